//! The kinds of [`Forecast`], and the kernel that smooths them. All are [`Predictive`].

mod censored;
mod discrete;
mod forecast;
mod gaussian;
mod guaranteed;
mod indexed;
mod interop;
mod kernel;
mod list;
mod members;
mod mixture;
mod newton;
mod points;
mod proxies;
mod quadrature;
mod smooth;
mod source;

use rand::{Rng, RngExt};

pub use censored::Censored;
pub use discrete::Discrete;
pub use forecast::Forecast;
pub use gaussian::Gaussian;
pub use guaranteed::Guaranteed;
pub use kernel::Kernel;
pub use mixture::Mixture;
pub use smooth::Smooth;
pub(crate) use {list::List, members::Members, source::Source};

use crate::base::{Result, check, seeded_rng};

/// A closed interval. A bound may be infinite.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Interval {
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

impl Interval {
    /// Whether `value` lies between the bounds or on one.
    pub fn contains(&self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// The upper bound minus the lower.
    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }
}

/// A predictive distribution on the real line, and its scores. Lower scores are better.
///
/// # Errors
/// A method fails only on its arguments: a threshold that is NaN, an outcome that is not finite,
/// a level outside [0, 1], or bounds in the wrong order.
pub trait Predictive: Send + Sync {
    /// The probability of an outcome at or below `threshold`.
    fn cdf(&self, threshold: f64) -> Result<f64>;

    /// The probability of an outcome strictly below `threshold`.
    fn cdf_below(&self, threshold: f64) -> Result<f64>;

    /// The probability of an outcome above `threshold`.
    fn survival(&self, threshold: f64) -> Result<f64>;

    /// The logarithm of the density, or `None` if the distribution has atoms.
    fn log_density(&self, outcome: f64) -> Result<Option<f64>>;

    /// The lower quantile: the smallest value whose CDF reaches `level`.
    ///
    /// Levels 0 and 1 give the ends of the support, which may be infinite.
    fn quantile(&self, level: f64) -> Result<f64>;

    /// The mean.
    fn mean(&self) -> f64;

    /// The mean of the outcome clamped to `lower..=upper`. A bound may be infinite.
    fn mean_within(&self, lower: f64, upper: f64) -> Result<f64> {
        quadrature::mean_within(self, lower, upper)
    }

    /// The variance; infinite under a kernel with two degrees of freedom.
    fn variance(&self) -> f64;

    /// Ascending points between which the CDF is smooth, and beyond which it is all but 0 or 1.
    ///
    /// Integrals over the CDF use eight Gauss–Legendre nodes from each point to the next.
    fn breakpoints(&self) -> Vec<f64>;

    /// The threshold-weighted CRPS that counts only thresholds from `lower` to `upper`.
    ///
    /// # Formula
    /// The integral of (F(z) − 1{z ≥ outcome})² over z from `lower` to `upper`.
    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        quadrature::crps(self, outcome, lower, upper)
    }

    /// The continuous ranked probability score, in the unit of the outcome.
    ///
    /// It is exact for discrete distributions, and has a relative error below 1e-6 otherwise.
    fn crps(&self, outcome: f64) -> Result<f64> {
        self.threshold_weighted_crps(outcome, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The logarithmic score (LogS), or `None` if the distribution has atoms.
    fn log_score(&self, outcome: f64) -> Result<Option<f64>> {
        Ok(self.log_density(outcome)?.map(|log_density| -log_density))
    }

    /// The quantile (pinball) score at `level`: (1{outcome < q} − level)(q − outcome).
    fn quantile_score(&self, outcome: f64, level: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        let quantile = self.quantile(level)?;
        let slope = f64::from(outcome < quantile) - level;
        Ok(if slope == 0.0 { 0.0 } else { slope * (quantile - outcome) })
    }

    /// The Brier score for the event that the outcome is at or below `threshold`.
    fn brier_score(&self, outcome: f64, threshold: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        Ok((self.cdf(threshold)? - f64::from(outcome <= threshold)).powi(2))
    }

    /// The interval (Winkler) score: the width, plus 2 / (1 − coverage) times any miss.
    fn interval_score(&self, outcome: f64, coverage: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        let interval = self.interval(coverage)?;
        let miss = (interval.lower - outcome).max(outcome - interval.upper);
        Ok(interval.width() + if miss > 0.0 { 2.0 * miss / (1.0 - coverage) } else { 0.0 })
    }

    /// The density, or `None` if the distribution has atoms.
    fn density(&self, outcome: f64) -> Result<Option<f64>> {
        Ok(self.log_density(outcome)?.map(f64::exp))
    }

    /// The probability of exactly `outcome`.
    fn mass(&self, outcome: f64) -> Result<f64> {
        Ok(self.cdf(outcome)? - self.cdf_below(outcome)?)
    }

    /// The equal-tailed interval with probability `coverage`.
    fn interval(&self, coverage: f64) -> Result<Interval> {
        check::probability("coverage", coverage)?;
        // (1 − 0.7) / 2 is just above 0.15, and would step over an atom that ends there.
        let level = |sign: f64| ((1.0 + sign * coverage) * 0.5e15).round() / 1e15;
        Ok(Interval { lower: self.quantile(level(-1.0))?, upper: self.quantile(level(1.0))? })
    }

    /// The outcome that a draw with this level gives. It is the quantile, unless that is a conformal bound.
    #[doc(hidden)]
    fn drawn_at(&self, level: f64) -> Result<f64> {
        self.quantile(level)
    }

    /// One random outcome.
    fn draw(&self, rng: &mut dyn Rng) -> f64;

    /// `count` random outcomes, the same for the same `seed`.
    fn samples(&self, count: usize, seed: u64) -> Vec<f64> {
        let mut rng = seeded_rng(seed);
        (0..count).map(|_| self.draw(&mut rng)).collect()
    }

    /// The distribution of the outcome clamped to `lower..=upper`. A bound may be infinite.
    fn censored(self, lower: f64, upper: f64) -> Result<Censored<Self>>
    where
        Self: Sized,
    {
        Censored::new(self, lower, upper)
    }
}

/// A level strictly between 0 and 1.
fn random_level(rng: &mut dyn Rng) -> f64 {
    rng.sample(rand::distr::Open01)
}
