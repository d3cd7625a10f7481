//! Several outcomes: one fit each, joined by an empirical copula.

use serde::{Deserialize, Serialize};

use crate::copula::check_rows;
use crate::{
    Calibrated, EasyUqConfig, Error, Forecast, Forecaster, Predictive, Result, Smoothing, Stored,
    check, schaake_shuffle,
};

/// The most training rows whose ranks a [`JointEasyUq`] keeps.
const HISTORY: usize = 2048;

/// One EasyUQ fit for each of several outcomes, and their dependence.
///
/// ```
/// use easyuq::{EasyUqConfig, JointEasyUq, Smoothing};
///
/// let outputs = [[1.0, 2.0, 3.0], [5.0, 6.0, 7.0]];
/// let outcomes = [[1.5, 3.5, 2.5], [5.5, 7.5, 6.5]];
/// let fit = JointEasyUq::fit(&outputs, &outcomes, EasyUqConfig::new(), Smoothing::Off)?;
/// let samples = fit.samples(&[2.5, 6.5], 10, 0)?;
/// assert_eq!((samples.len(), samples[0].len()), (10, 2));
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "Record")]
pub struct JointEasyUq {
    columns: Vec<Calibrated>,
    /// Where training outcomes fell in their own forecasts. Unlike the outcomes themselves, these
    /// leave out the dependence that the model outputs already explain.
    history: Vec<Vec<f64>>,
}

impl JointEasyUq {
    /// Fits each column of `outcomes` on the same column of `outputs`.
    ///
    /// # Errors
    /// No columns, columns that differ in number or length, or as [`EasyUqConfig::fit`] and
    /// [`Smoothing::apply`], with the column.
    pub fn fit<C: AsRef<[f64]>>(
        outputs: &[C],
        outcomes: &[C],
        config: EasyUqConfig,
        smoothing: Smoothing,
    ) -> Result<Self> {
        check::length("the list of outcome columns", outcomes.len(), outputs.len())?;
        let rows = outputs.first().ok_or(Error::Empty { name: "columns" })?.as_ref().len();
        let kept = if outputs.len() == 1 { 1 } else { rows.min(HISTORY) };
        let mut joint = Self { columns: Vec::new(), history: vec![Vec::new(); kept] };
        for (index, (outputs, outcomes)) in outputs.iter().zip(outcomes).enumerate() {
            check::length("outputs", outputs.as_ref().len(), rows)
                .and_then(|()| smoothing.apply(config.fit(outputs.as_ref(), outcomes.as_ref())?))
                .and_then(|column| joint.push(column, outputs.as_ref(), outcomes.as_ref()))
                .map_err(|cause| Error::Column { index, cause: Box::new(cause) })?;
        }
        Ok(joint)
    }

    fn push(&mut self, column: Calibrated, outputs: &[f64], outcomes: &[f64]) -> Result<()> {
        let kept = self.history.len();
        let row = |index: usize| index * outputs.len() / kept;
        let spaced: Vec<f64> = (0..kept).map(|index| outputs[row(index)]).collect();
        let levels = column.fit().map_forecasts(&spaced, |index, forecast| {
            let outcome = outcomes[row(index)];
            Ok(forecast.cdf_below(outcome)?.midpoint(forecast.cdf(outcome)?))
        })?;
        self.history.iter_mut().zip(levels).for_each(|(row, level)| row.push(level));
        self.columns.push(column);
        Ok(())
    }

    /// The fit of each column.
    pub fn columns(&self) -> &[Calibrated] {
        &self.columns
    }

    /// The marginal forecasts for one model output per column.
    ///
    /// # Errors
    /// The wrong number of outputs, or one that is not finite.
    pub fn predict(&self, outputs: &[f64]) -> Result<Vec<Forecast>> {
        check::length("outputs", outputs.len(), self.columns.len())?;
        check::values("outputs", outputs)?;
        self.columns.iter().zip(outputs).map(|(column, &output)| column.predict(output)).collect()
    }

    /// `count` joint samples by the [`schaake_shuffle`], ranked as past forecast errors were.
    ///
    /// With one column they are independent random draws.
    ///
    /// # Errors
    /// As [`Self::predict`].
    pub fn samples(&self, outputs: &[f64], count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        match self.predict(outputs)?.as_slice() {
            [only] => {
                Ok(only.samples(count, seed).into_iter().map(|sample| vec![sample]).collect())
            }
            margins => schaake_shuffle(margins, &self.history, count, seed),
        }
    }
}

impl From<Calibrated> for JointEasyUq {
    fn from(column: Calibrated) -> Self {
        Self { columns: vec![column], history: vec![vec![0.5]] }
    }
}

#[derive(Deserialize)]
struct Record {
    columns: Vec<Calibrated>,
    history: Vec<Vec<f64>>,
}

impl TryFrom<Record> for JointEasyUq {
    type Error = Error;

    fn try_from(Record { columns, history }: Record) -> Result<Self> {
        check_rows("rows of history", &history, columns.len())?;
        Ok(Self { columns, history })
    }
}

impl Stored for JointEasyUq {
    const KIND: &'static str = "joint fit";
    const VERSION: u32 = 1;
}
