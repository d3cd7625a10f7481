//! One query or score, put to many rows.

use easyuq::{Features, Predictive, derive_seed};
use easyuq_table::{Error, Fitted, Progress, Result};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::rows::{Matrix, copied};

/// Interrupts are noticed after so many rows.
const STEP: usize = 64;

/// The attributes of the package's `Question`.
#[derive(FromPyObject)]
pub struct Asked<'py> {
    name: String,
    shared: Vec<f64>,
    each: Option<PyReadonlyArray1<'py, f64>>,
    width: usize,
    seed: u64,
}

pub struct Question {
    name: String,
    /// Levels, thresholds or bounds, for all rows.
    shared: Vec<f64>,
    /// An outcome or a threshold for each row; for samples, its number.
    each: Option<Vec<f64>>,
    /// The number of answers for each row.
    width: usize,
    seed: u64,
}

impl From<Asked<'_>> for Question {
    fn from(Asked { name, shared, each, width, seed }: Asked) -> Self {
        Self { name, shared, each: each.as_ref().map(copied), width, seed }
    }
}

impl Question {
    fn answer(
        &self,
        fitted: &Fitted,
        forecasts: &[f64],
        features: &[f32],
        own: f64,
    ) -> Result<Vec<f64>> {
        if self.name == "band" {
            return fitted.band(forecasts[0], &self.shared);
        }
        let prediction = fitted.predict_with(forecasts, features)?;
        let for_each = |ask: &dyn Fn(f64) -> easyuq::Result<f64>| {
            self.shared.iter().map(|&value| ask(value)).collect::<easyuq::Result<_>>()
        };
        let dense = |value: Option<f64>| {
            value.ok_or(easyuq::Error::Unsupported {
                method: "a density or a log score",
                needed: "smooth forecasts without bounds; fit with smooth=True",
            })
        };
        Ok(match (self.name.as_str(), &self.shared[..]) {
            ("mean", _) => vec![prediction.mean()],
            ("variance", _) => vec![prediction.variance()],
            ("quantile", _) => for_each(&|level| prediction.quantile(level))?,
            ("cdf", _) => for_each(&|threshold| prediction.cdf(threshold))?,
            ("survival", _) => for_each(&|threshold| prediction.survival(threshold))?,
            ("mass", _) => for_each(&|outcome| prediction.mass(outcome))?,
            ("density", _) => for_each(&|outcome| dense(prediction.density(outcome)?))?,
            ("interval", &[level]) => {
                prediction.interval(level).map(|interval| vec![interval.lower, interval.upper])?
            }
            ("sample", _) => prediction.samples(self.width, derive_seed(self.seed, own as u64)),
            ("cdf_at", _) => vec![prediction.cdf(own)?],
            ("crps", &[lower, upper]) => {
                vec![prediction.threshold_weighted_crps(own, lower, upper)?]
            }
            ("log_score", _) => vec![dense(prediction.log_score(own)?)?],
            ("quantile_score", _) => for_each(&|level| prediction.quantile_score(own, level))?,
            ("interval_score", _) => for_each(&|level| prediction.interval_score(own, level))?,
            ("brier_score", _) => for_each(&|threshold| prediction.brier_score(own, threshold))?,
            (name, _) => {
                return Err(Error::Options(format!(
                    "there is no query '{name}' with these arguments"
                )));
            }
        })
    }

    /// The answers for some `rows` of `forecasts`, one after the other. A row with a NaN gets NaN.
    pub fn ask(
        &self,
        fitted: &Fitted,
        (forecasts, features): (&Matrix, &Features),
        rows: &[usize],
        progress: &dyn Progress,
    ) -> Result<Vec<f64>> {
        self.each.iter().try_for_each(|each| {
            easyuq::check::length("the outcomes", each.len(), forecasts.rows)
        })?;
        let features = features.select(rows)?.aligned(fitted.features())?;
        let step = |step: usize| {
            let mut answers = Vec::new();
            for (at, &row) in rows.iter().enumerate().skip(step * STEP).take(STEP) {
                let (forecasts, own) =
                    (forecasts.row(row), self.each.as_ref().map_or(0.0, |each| each[row]));
                match own.is_nan() || forecasts.iter().any(|forecast| forecast.is_nan()) {
                    true => answers.resize(answers.len() + self.width, f64::NAN),
                    false => answers.extend(
                        self.answer(fitted, forecasts, features.row(at), own)
                            .map_err(|error| error.at(format!("row {row}")))?,
                    ),
                }
            }
            Ok(answers)
        };
        Ok(progress.map(rows.len().div_ceil(STEP), step)?.concat())
    }

    /// Puts each group's answers into its rows. The rows of no group get NaN.
    pub fn gather(&self, rows: usize, members: &[Vec<usize>], answers: Vec<Vec<f64>>) -> Matrix {
        let mut values = vec![f64::NAN; rows * self.width];
        for (&row, answer) in members
            .iter()
            .zip(&answers)
            .flat_map(|(rows, answers)| rows.iter().zip(answers.chunks(self.width.max(1))))
        {
            values[row * self.width..][..answer.len()].copy_from_slice(answer);
        }
        Matrix { values, rows, columns: self.width }
    }
}
