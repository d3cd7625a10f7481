//! The numbers that a table of predictions has for each row.

use easyuq::{Predictive, derive_seed};

use crate::error::Result;
use crate::prediction::Prediction;
use crate::text::exact;

/// The mean, and whatever else is asked. Start from the default, which asks for nothing else.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// Levels of quantiles.
    pub quantiles: Vec<f64>,
    /// Thresholds of the CDF.
    pub cdf: Vec<f64>,
    /// Probabilities of central intervals.
    pub intervals: Vec<f64>,
    /// The number of random outcomes.
    pub samples: usize,
    /// Their seed.
    pub seed: u64,
}

impl Query {
    /// The name of each number.
    pub fn names(&self) -> Vec<String> {
        let label = |prefix: &str, value: &f64| format!("{prefix}_{}", exact(*value));
        let mut names = vec!["mean".to_owned()];
        names.extend(self.quantiles.iter().map(|level| label("q", level)));
        names.extend(self.cdf.iter().map(|threshold| label("cdf", threshold)));
        names.extend(
            self.intervals.iter().flat_map(|level| [label("lower", level), label("upper", level)]),
        );
        names.extend((1..=self.samples).map(|number| format!("sample_{number}")));
        names
    }

    /// The numbers for one prediction. Each `row` gets samples of its own.
    ///
    /// # Errors
    /// A level outside [0, 1], or a threshold that is NaN.
    pub fn answer(&self, prediction: &Prediction, row: usize) -> Result<Vec<f64>> {
        self.answer_with(
            prediction,
            prediction.samples(self.samples, derive_seed(self.seed, row as u64)),
        )
    }

    /// The same with `samples` from elsewhere, such as [`Model::samples`](crate::Model::samples).
    ///
    /// # Errors
    /// As [`Self::answer`].
    pub fn answer_with(&self, prediction: &Prediction, samples: Vec<f64>) -> Result<Vec<f64>> {
        let mut results = vec![prediction.mean()];
        for &level in &self.quantiles {
            results.push(prediction.quantile(level)?);
        }
        for &threshold in &self.cdf {
            results.push(prediction.cdf(threshold)?);
        }
        for &level in &self.intervals {
            let interval = prediction.interval(level)?;
            results.extend([interval.lower, interval.upper]);
        }
        results.extend(samples);
        Ok(results)
    }

    /// Where the lower bound of the `interval`-th interval is among the numbers.
    pub(crate) fn place_of(&self, interval: usize) -> usize {
        1 + self.quantiles.len() + self.cdf.len() + 2 * interval
    }
}
