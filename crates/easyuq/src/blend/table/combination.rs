//! How several outputs become one, and how far their spread widens the forecast.

use serde::{Deserialize, Serialize};

use crate::base::{Result, check};
use crate::input::Store;

/// The one output is `offset` plus each output times its `coefficient`. The forecast is widened about it by
/// 1 - `trust` plus `rate` times the outputs' mean distance from their mean.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the type explains its fields")]
pub struct Combination {
    /// Of each column, and last of their mean.
    pub weights: Vec<f64>,
    pub offset: f64,
    pub trust: f64,
    pub rate: f64,
}

impl Combination {
    /// The number of outputs.
    pub fn columns(&self) -> usize {
        self.weights.len().saturating_sub(1)
    }

    /// A column's own weight, and its share of that of the mean.
    pub fn coefficient(&self, column: usize) -> f64 {
        self.weights[column] + self.weights[self.columns()] / self.columns() as f64
    }

    pub(in crate::blend) fn spread(outputs: &[f64]) -> f64 {
        let mean = Store::mean(outputs);
        outputs.iter().map(|output| (output - mean).abs() / outputs.len() as f64).sum()
    }

    /// The one output, and the factor on its forecast's width.
    pub(in crate::blend) fn at(&self, outputs: &[f64]) -> [f64; 2] {
        let sum: f64 =
            outputs.iter().enumerate().map(|(at, output)| self.coefficient(at) * output).sum();
        [
            sum + self.offset,
            if self.trust > 0.0 {
                1.0 - self.trust + self.rate * Self::spread(outputs)
            } else {
                1.0
            },
        ]
    }

    /// Checks what a file could have got wrong.
    pub(in crate::blend) fn check(&self) -> Result<()> {
        let is_sound = self.columns() > 1
            && self.weights.iter().all(|weight| (0.0..=1.0).contains(weight))
            && (0.0..1.0).contains(&self.trust)
            && self.rate >= 0.0
            && (self.offset + self.rate).is_finite();
        check::that(
            "the number of columns",
            self.columns() as f64,
            is_sound,
            "that of finite weights",
        )
        .map(drop)
    }
}
