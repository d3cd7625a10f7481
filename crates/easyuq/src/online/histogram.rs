//! The shape of standardised errors, in bins that widen into the tails.

use serde::{Deserialize, Serialize};

use crate::blend::{LEVELS, Quantiles};

/// So many bins are even in the inverse hyperbolic sine of an error, from minus this to this: 27 mean errors.
const BINS: (usize, f64) = (96, 4.0);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Histogram(Vec<f64>);

fn edge(bin: f64) -> f64 {
    libm::sinh(BINS.1 * (2.0 * bin / BINS.0 as f64 - 1.0))
}

/// A logistic distribution whose mean absolute value is 1, with the weight of ten rows.
impl Default for Histogram {
    fn default() -> Self {
        let below =
            |bin: usize| 10.0 / (1.0 + libm::exp(-2.0 * std::f64::consts::LN_2 * edge(bin as f64)));
        Self((0..BINS.0).map(|bin| below(bin + 1) - below(bin)).collect())
    }
}

impl Histogram {
    pub fn add(&mut self, error: f64, weight: f64) {
        let bin = (libm::asinh(error) / BINS.1 + 1.0) / 2.0 * BINS.0 as f64;
        self.0.resize(BINS.0, 0.0);
        self.0[(bin as usize).min(BINS.0 - 1)] += weight;
    }

    pub fn fade(&mut self, kept: f64) {
        self.0.iter_mut().for_each(|count| *count *= kept);
    }

    pub fn quantiles(&self) -> Quantiles {
        let (total, mut bin, mut below) = (self.0.iter().sum::<f64>(), 0, 0.0);
        LEVELS.middles.map(|level| {
            while bin + 1 < self.0.len() && below + self.0[bin] < level * total {
                (below, bin) = (below + self.0[bin], bin + 1);
            }
            edge(
                bin as f64
                    + self
                        .0
                        .get(bin)
                        .map_or(0.0, |count| ((level * total - below) / count).min(1.0)),
            )
        })
    }
}
