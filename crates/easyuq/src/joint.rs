//! Several outcomes: one fit each, joined by an empirical copula.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use crate::{
    Calibrated, EasyUqConfig, Error, Forecast, Forecaster, Predictive, Result, Smoothing, Stored,
    check, seeded_rng,
};

/// The most training rows whose ranks a [`JointEasyUq`] keeps.
const HISTORY: usize = 2048;

fn check_rows<R: AsRef<[f64]>>(name: &'static str, rows: &[R], columns: usize) -> Result<()> {
    if rows.is_empty() {
        return Err(Error::Empty { name });
    }
    rows.iter().enumerate().try_for_each(|(index, row)| {
        check::length("a row", row.as_ref().len(), columns)
            .and_then(|()| check::values(name, row.as_ref()))
            .map_err(|error| error.in_case(index))
    })
}

/// Cuts each margin into equally likely strata, takes the quantile at `offset` within each, and
/// hands those to the rows of `template` in their rank order.
fn reorder<D: Predictive>(
    margins: &[D],
    template: &[&[f64]],
    rng: &mut impl Rng,
    mut offset: impl FnMut() -> f64,
) -> Result<Vec<Vec<f64>>> {
    let mut samples = vec![Vec::with_capacity(margins.len()); template.len()];
    let mut order: Vec<usize> = (0..template.len()).collect();
    for (column, margin) in margins.iter().enumerate() {
        // Shuffling before a stable sort breaks ties at random.
        order.shuffle(rng);
        order.sort_by(|&a, &b| (template[a][column] + 0.0).total_cmp(&(template[b][column] + 0.0)));
        for (rank, &row) in order.iter().enumerate() {
            samples[row].push(margin.quantile((rank as f64 + offset()) / template.len() as f64)?);
        }
    }
    Ok(samples)
}

/// Ensemble copula coupling: one joint sample per member of a raw ensemble, ranked as it is.
///
/// Each of the m members has one value per margin. A margin's samples are its quantiles at the
/// levels (i − ½) / m. `seed` breaks ties.
///
/// # Errors
/// No members, a member of the wrong length, or a value that is not finite.
pub fn ensemble_copula_coupling<D: Predictive, R: AsRef<[f64]>>(
    margins: &[D],
    members: &[R],
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    check_rows("members", members, margins.len())?;
    let template: Vec<&[f64]> = members.iter().map(AsRef::as_ref).collect();
    reorder(margins, &template, &mut seeded_rng(seed), || 0.5)
}

/// The Schaake shuffle: `count` joint samples, ranked as rows drawn at random from `history` are.
///
/// Each margin is sampled once from each of `count` equally likely strata. Rows of the history
/// repeat only if `count` exceeds their number. A single sample has no ranks, so no dependence.
///
/// # Errors
/// No history, a row of the wrong length, or a value that is not finite.
pub fn schaake_shuffle<D: Predictive, R: AsRef<[f64]>>(
    margins: &[D],
    history: &[R],
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    check_rows("rows of history", history, margins.len())?;
    let mut rng = seeded_rng(seed);
    let drawn =
        rand::seq::index::sample(&mut rng, history.len(), count.min(history.len())).into_vec();
    let template: Vec<&[f64]> =
        drawn.iter().cycle().take(count).map(|&row| history[row].as_ref()).collect();
    let mut offsets = seeded_rng(rng.next_u64());
    reorder(margins, &template, &mut rng, || offsets.random_range(1e-6..1.0 - 1e-6))
}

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
