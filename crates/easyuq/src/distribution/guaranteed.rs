//! Distributions whose quantiles are conformal bounds.

use rand::Rng;

use super::{Discrete, Predictive};
use crate::base::{Result, check};

/// A forecast of a blend [with a guarantee](crate::BlendConfig::with_guarantee).
///
/// It has one equally likely value for each of k held-out rows. A new outcome is as likely to fall in any of the
/// k + 1 gaps that they leave. So a quantile below the median is the ⌊level (k + 1)⌋-th value, and any other the
/// ⌈level (k + 1)⌉-th. Where there is no such value, the quantile is infinite. The median itself is an upper bound.
#[derive(Debug, Clone, PartialEq)]
pub struct Guaranteed {
    /// Ascending. There may be none.
    bounds: Vec<f64>,
    atoms: Discrete,
}

impl Guaranteed {
    /// Without any bounds it is the distribution `instead`, but for its quantiles.
    pub(crate) fn new(bounds: Vec<f64>, instead: Discrete) -> Self {
        let atoms = if bounds.is_empty() {
            instead
        } else {
            Discrete::from_sorted(bounds.iter().map(|&at| (at, 1.0)))
        };
        Self { bounds, atoms }
    }

    pub(super) fn atoms(&self) -> &Discrete {
        &self.atoms
    }
}

macro_rules! delegate {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        $(fn $name(&self, $($argument: $kind),*) -> $output {
            self.atoms.$name($($argument),*)
        })*
    };
}

impl Predictive for Guaranteed {
    delegate! {
        cdf(threshold: f64) -> Result<f64>;
        cdf_below(threshold: f64) -> Result<f64>;
        survival(threshold: f64) -> Result<f64>;
        log_density(outcome: f64) -> Result<Option<f64>>;
        mean() -> f64;
        mean_within(lower: f64, upper: f64) -> Result<f64>;
        variance() -> f64;
        breakpoints() -> Vec<f64>;
        threshold_weighted_crps(outcome: f64, lower: f64, upper: f64) -> Result<f64>;
        drawn_at(level: f64) -> Result<f64>;
        draw(rng: &mut dyn Rng) -> f64;
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        // The margin keeps 0.95 · 120 on its rank.
        let rank = check::probability("level", level)? * (self.bounds.len() + 1) as f64;
        let (rank, beyond) = if level < 0.5 {
            ((rank + 1e-9).floor(), f64::NEG_INFINITY)
        } else {
            ((rank - 1e-9).ceil(), f64::INFINITY)
        };
        Ok((rank as usize)
            .checked_sub(1)
            .and_then(|at| self.bounds.get(at))
            .copied()
            .unwrap_or(beyond))
    }
}
