//! One query or score, put to many rows.

use easyuq::{Predictive, Store, derive_seed};
use easyuq_table::{Error, Fitted, Grouped, Model, Prediction, Progress, Result};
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
    /// The `row`-th of its own numbers.
    fn own(&self, row: usize) -> f64 {
        self.each.as_ref().map_or(0.0, |each| each.get(row).copied().unwrap_or(f64::NAN))
    }

    fn answer(&self, prediction: &Prediction, own: f64) -> Result<Vec<f64>> {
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
            ("wis", levels) => for_each(&|level| prediction.quantile_score(own, level))
                .map(|all: Vec<f64>| vec![2.0 * all.iter().sum::<f64>() / levels.len() as f64])?,
            ("interval_score", _) => for_each(&|level| prediction.interval_score(own, level))?,
            ("brier_score", _) => for_each(&|threshold| prediction.brier_score(own, threshold))?,
            (name, _) => {
                return Err(Error::Options(format!(
                    "there is no query '{name}' with these arguments"
                )));
            }
        })
    }

    /// The answers for the `members` among some rows, one after the other. A row with a NaN gets NaN.
    ///
    /// Rows with scenarios are sampled together, as parts of the `joint` model's group with that key.
    pub fn ask(
        &self,
        fitted: &Fitted,
        joint: Option<(&Model, &str)>,
        (rows, members): (&Store, &[usize]),
        progress: &dyn Progress,
    ) -> Result<Vec<f64>> {
        self.each
            .iter()
            .try_for_each(|each| easyuq::check::length("the outcomes", each.len(), rows.rows()))?;
        let features = rows.features_of(members.iter().copied()).aligned(fitted.features())?;
        let answer = |at: usize, row: usize| {
            if self.own(row).is_nan() || !rows.has_outputs(row) {
                return Ok(vec![f64::NAN; self.width]);
            } else if self.name == "band" {
                return fitted.band(rows.outputs(row)[0], &self.shared);
            }
            let prediction = fitted.predict_at(
                rows.outputs(row),
                features.row(at),
                rows.times.get(row).copied(),
            )?;
            match joint.zip(rows.scenarios.get(row)).filter(|_| self.name == "sample") {
                Some(((model, key), &scenario)) => {
                    model.samples((key, &prediction), scenario, self.width, self.seed)
                }
                None => self.answer(&prediction, self.own(row)),
            }
        };
        let step = |step: usize| {
            let own = members.iter().enumerate().skip(step * STEP).take(STEP);
            Ok(own
                .map(|(at, &row)| answer(at, row).map_err(|error| error.at(format!("row {row}"))))
                .collect::<Result<Vec<_>>>()?
                .concat())
        };
        Ok(progress.map(members.len().div_ceil(STEP), step)?.concat())
    }

    /// The answers for each scenario's total.
    pub fn ask_totals(
        &self,
        model: &Model,
        rows: &Grouped,
        progress: &dyn Progress,
    ) -> Result<Matrix> {
        let answers = model.totals(rows, progress, |at, _, total| {
            match total.filter(|_| !self.own(at).is_nan()) {
                Some(total) => self.answer(&total, self.own(at)),
                None => Ok(vec![f64::NAN; self.width]),
            }
        })?;
        Ok(Matrix { rows: answers.len(), columns: self.width, values: answers.concat() })
    }

    /// Puts each group's answers into its rows. The rows of no group get NaN.
    pub fn gather<'a>(
        &self,
        rows: usize,
        members: impl IntoIterator<Item = &'a Vec<usize>>,
        answers: Vec<Vec<f64>>,
    ) -> Matrix {
        let mut values = vec![f64::NAN; rows * self.width];
        for (&row, answer) in members
            .into_iter()
            .zip(&answers)
            .flat_map(|(rows, answers)| rows.iter().zip(answers.chunks(self.width.max(1))))
        {
            values[row * self.width..][..answer.len()].copy_from_slice(answer);
        }
        Matrix { values, rows, columns: self.width }
    }
}
