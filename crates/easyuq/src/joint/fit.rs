//! Several outcomes: one fit each, joined by an empirical copula.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::copula::check_rows;
use crate::base::parallel::for_each_case;
use crate::base::{Error, Result, Stored, check, derive_seed};
use crate::blend::{Blend, BlendConfig};
use crate::distribution::{Forecast, Predictive};
use crate::input::{Rows, Smoothing};
use crate::joint::schaake_shuffle;
use crate::paper::{Calibrated, EasyUqConfig};
use crate::scoring::Forecaster;

/// The most training rows whose ranks a [`Joint`] keeps.
const HISTORY: usize = 2048;

/// One fit for each of several outcomes, and their dependence.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "Record<F>")]
pub struct Joint<F> {
    columns: Vec<F>,
    /// Where training outcomes fell in their own forecasts. Unlike the outcomes themselves, these
    /// leave out the dependence that the model outputs already explain.
    history: Vec<Vec<f64>>,
}

/// One EasyUQ fit for each of several outcomes.
///
/// ```
/// use easyuq::paper::EasyUqConfig;
/// use easyuq::{Rows, Smoothing};
///
/// let near = Rows::new(&[1.0, 2.0, 3.0], &[1.5, 3.5, 2.5])?;
/// let far = Rows::new(&[5.0, 6.0, 7.0], &[5.5, 7.5, 6.5])?;
/// let fit = EasyUqConfig::new().fit_joint(&[near, far], Smoothing::Off)?;
/// let samples = fit.samples(&[2.5, 6.5], 10, 0)?;
/// assert_eq!((samples.len(), samples[0].len()), (10, 2));
/// # Ok::<(), easyuq::Error>(())
/// ```
pub type JointEasyUq = Joint<Calibrated>;

/// One [`Blend`] for each of several outcomes.
pub type JointBlend = Joint<Blend>;

/// The training rows of one outcome, where outcomes may have weights or gaps of their own.
#[derive(Debug, Clone, Copy)]
pub struct JointColumn<'a> {
    outputs: &'a [f64],
    outcomes: &'a [f64],
    weights: Option<&'a [f64]>,
    cases: Option<&'a [u64]>,
    /// The rows that it was made from, whose cases, times and features the blend uses.
    source: Option<&'a Rows>,
}

impl<'a> From<&'a Rows> for JointColumn<'a> {
    fn from(rows: &'a Rows) -> Self {
        let (weights, source) = (rows.given_weights(), Some(rows));
        Self { weights, source, ..Self::new(&rows.outputs, &rows.outcomes) }
    }
}

impl<'a> JointColumn<'a> {
    /// Equally weighted rows, which belong to the cases 0, 1, 2 and so on.
    pub fn new(outputs: &'a [f64], outcomes: &'a [f64]) -> Self {
        Self { outputs, outcomes, weights: None, cases: None, source: None }
    }

    /// Sets a weight for each row.
    pub fn with_weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Sets the case of each row, ascending. Rows of one case show how the columns depend on each other.
    pub fn with_cases(self, cases: &'a [u64]) -> Self {
        Self { cases: Some(cases), ..self }
    }

    /// The columns, if all have as many rows.
    pub(crate) fn complete(columns: impl Iterator<Item = Self>) -> Result<Vec<Self>> {
        let columns: Vec<Self> = columns.collect();
        for (index, column) in columns.iter().enumerate() {
            check::length("outputs", column.outcomes.len(), columns[0].outcomes.len())
                .map_err(|cause| Error::Column { index, cause: Box::new(cause) })?;
        }
        Ok(columns)
    }

    fn case(&self, row: usize) -> u64 {
        self.cases.and_then(|cases| cases.get(row).copied()).unwrap_or(row as u64)
    }

    fn row(&self, case: u64) -> Option<usize> {
        let row = self.cases.map_or(Some(case as usize), |cases| cases.binary_search(&case).ok());
        row.filter(|&row| row < self.outcomes.len())
    }
}

impl EasyUqConfig {
    /// Fits each of several outcomes to its own rows. Their k-th rows belong together.
    ///
    /// # Errors
    /// No outcomes, unequal numbers of rows, or as [`Self::fit_rows`] and [`Smoothing::apply`], with the column.
    pub fn fit_joint(&self, columns: &[Rows], smoothing: Smoothing) -> Result<JointEasyUq> {
        JointEasyUq::fit_columns(
            &JointColumn::complete(columns.iter().map(JointColumn::from))?,
            *self,
            smoothing,
        )
    }
}

impl BlendConfig {
    /// Fits each of several outcomes to its own rows. Their k-th rows belong together.
    ///
    /// # Errors
    /// No outcomes, unequal numbers of rows, or as [`Self::fit_rows`], with the column.
    pub fn fit_joint(&self, columns: &[Rows]) -> Result<JointBlend> {
        JointBlend::fit_columns(
            &JointColumn::complete(columns.iter().map(JointColumn::from))?,
            *self,
        )
    }
}

#[doc(hidden)]
impl JointEasyUq {
    /// For columns with gaps, whose cases must ascend.
    pub fn fit_columns(
        columns: &[JointColumn],
        config: EasyUqConfig,
        smoothing: Smoothing,
    ) -> Result<Self> {
        let fit = |rows: &JointColumn| {
            smoothing.apply(config.fit_slices(rows.outputs, rows.outcomes, rows.weights)?)
        };
        Self::fit_each(columns, fit, |fit, column, row| {
            fit.unsmoothed().predict(column.outputs[row])
        })
    }
}

#[doc(hidden)]
impl JointBlend {
    /// For columns with gaps, whose cases must ascend.
    pub fn fit_columns(columns: &[JointColumn], config: BlendConfig) -> Result<Self> {
        let fit = |column: &JointColumn| {
            let rows = column
                .source
                .cloned()
                .map_or_else(|| Rows::new(column.outputs, column.outcomes), Ok)?;
            config.fit_rows(&column.weights.into_iter().try_fold(rows, Rows::with_weights)?)
        };
        let ranking = |blend: &Blend, column: &JointColumn, row: usize| {
            let features = column.source.iter().flat_map(|rows| &rows.features.columns);
            blend.predict_from(
                column.source.map_or(&column.outputs[row..=row], |rows| rows.outputs(row)),
                &features.map(|each| each.values[row]).collect::<Vec<_>>(),
            )
        };
        Self::fit_each(columns, fit, ranking)
    }
}

impl<F: Forecaster<Forecast = Forecast> + Send> Joint<F> {
    /// `ranking` gives the forecast within which a training outcome is ranked.
    fn fit_each<D: Predictive>(
        columns: &[JointColumn],
        fit: impl Fn(&JointColumn) -> Result<F> + Sync,
        ranking: impl Fn(&F, &JointColumn, usize) -> Result<D> + Sync,
    ) -> Result<Self> {
        let longest = columns.iter().max_by_key(|column| column.outcomes.len());
        let longest = longest.ok_or(Error::Empty { name: "columns" })?;
        let rows = longest.outcomes.len();
        let kept = if columns.len() == 1 { 1 } else { rows.min(HISTORY) };
        let fit_column = |index: usize, column: &JointColumn| {
            if let Some(cases) = column.cases {
                check::length("cases", cases.len(), column.outcomes.len())?;
                check::that("column", index as f64, cases.is_sorted(), "one whose cases ascend")?;
            }
            let fitted = fit(column)?;
            let levels = for_each_case(kept, |at| {
                let case = longest.case(at * rows / kept);
                let Some(row) = column.row(case) else {
                    // A gap says nothing of the dependence, and neither does a random rank.
                    return Ok(derive_seed(index as u64, case) as f64 / u64::MAX as f64);
                };
                let (forecast, outcome) = (ranking(&fitted, column, row)?, column.outcomes[row]);
                Ok(forecast.cdf_below(outcome)?.midpoint(forecast.cdf(outcome)?))
            })?;
            Ok((fitted, levels))
        };
        let in_place = |(index, column)| {
            fit_column(index, column)
                .map_err(|cause| Error::Column { index, cause: Box::new(cause) })
        };
        let fits: Vec<Result<_>> = columns.par_iter().enumerate().map(in_place).collect();
        let (columns, levels): (Vec<F>, Vec<Vec<f64>>) = fits.into_iter().collect::<Result<_>>()?;
        let history = (0..kept).map(|at| levels.iter().map(|column| column[at]).collect());
        Ok(Self { columns, history: history.collect() })
    }

    /// The fit of each column.
    pub fn columns(&self) -> &[F] {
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
        self.samples_of(&self.predict(outputs)?, count, seed)
    }

    /// The same from the forecast of each column, as blends with features need.
    ///
    /// # Errors
    /// Not one forecast for each column.
    pub fn samples_of(
        &self,
        margins: &[Forecast],
        count: usize,
        seed: u64,
    ) -> Result<Vec<Vec<f64>>> {
        check::length("forecasts", margins.len(), self.columns.len())?;
        match margins {
            [only] => {
                Ok(only.samples(count, seed).into_iter().map(|sample| vec![sample]).collect())
            }
            margins => schaake_shuffle(margins, &self.history, count, seed),
        }
    }
}

impl<F: Forecaster<Forecast = Forecast>> From<F> for Joint<F> {
    fn from(column: F) -> Self {
        Self { columns: vec![column], history: vec![vec![0.5]] }
    }
}

#[derive(Deserialize)]
struct Record<F> {
    columns: Vec<F>,
    history: Vec<Vec<f64>>,
}

impl<F> TryFrom<Record<F>> for Joint<F> {
    type Error = Error;

    fn try_from(Record { columns, history }: Record<F>) -> Result<Self> {
        check_rows("rows of history", &history, columns.len())?;
        Ok(Self { columns, history })
    }
}

impl Stored for JointEasyUq {
    const KIND: &'static str = "joint fit";
    const VERSION: u32 = 1;
}

impl Stored for JointBlend {
    const KIND: &'static str = "joint blend";
    const VERSION: u32 = 3;
}
