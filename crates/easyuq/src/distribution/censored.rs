//! Distributions censored at bounds.

use rand::Rng;

use super::{Predictive, quadrature};
use crate::base::{Result, check};

/// A distribution whose mass beyond two bounds is moved onto them; see [`Predictive::censored`].
///
/// With a finite bound it has an atom there, so it has no density and no logarithmic score.
///
/// ```
/// use easyuq::distribution::Gaussian;
/// use easyuq::Predictive;
///
/// let rain = Gaussian::new(0.0, 2.0)?.censored(0.0, f64::INFINITY)?;
/// assert_eq!(rain.mass(0.0)?, 0.5);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Censored<D> {
    inner: D,
    lower: f64,
    upper: f64,
}

impl<D: Predictive> Censored<D> {
    pub(super) fn new(inner: D, lower: f64, upper: f64) -> Result<Self> {
        check::bounds(lower, upper)?;
        Ok(Self { inner, lower, upper })
    }

    /// The distribution before censoring.
    pub fn inner(&self) -> &D {
        &self.inner
    }

    fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.lower, self.upper)
    }

    fn is_unbounded(&self) -> bool {
        self.lower.is_infinite() && self.upper.is_infinite()
    }

    fn integrate(&self, cut: f64, integrand: impl Fn(f64, f64) -> f64) -> f64 {
        quadrature::integrate_tails(&self.inner, cut, (self.lower, self.upper), integrand)
            .expect("nodes between finite breakpoints are numbers")
    }
}

impl<D: Predictive> Predictive for Censored<D> {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        match threshold {
            _ if threshold < self.lower => Ok(0.0),
            _ if threshold >= self.upper => Ok(1.0),
            _ => self.inner.cdf(threshold),
        }
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        match threshold {
            _ if threshold <= self.lower => Ok(0.0),
            _ if threshold > self.upper => Ok(1.0),
            _ => self.inner.cdf_below(threshold),
        }
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        if threshold < self.lower || threshold >= self.upper {
            return Ok(1.0 - self.cdf(threshold)?);
        }
        self.inner.survival(threshold)
    }

    fn log_density(&self, outcome: f64) -> Result<Option<f64>> {
        Ok(self.inner.log_density(outcome)?.filter(|_| self.is_unbounded()))
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        Ok(self.clamp(self.inner.quantile(level)?))
    }

    fn drawn_at(&self, level: f64) -> Result<f64> {
        Ok(self.clamp(self.inner.drawn_at(level)?))
    }

    fn mean(&self) -> f64 {
        if self.is_unbounded() {
            return self.inner.mean();
        }
        self.inner.mean_within(self.lower, self.upper).expect("the bounds were checked")
    }

    fn variance(&self) -> f64 {
        let is_open = self.lower.is_infinite() || self.upper.is_infinite();
        if self.is_unbounded() || (is_open && self.inner.variance().is_infinite()) {
            return self.inner.variance();
        }
        let mean = self.mean();
        self.integrate(mean, |z, tail| 2.0 * (z - mean).abs() * tail)
    }

    fn breakpoints(&self) -> Vec<f64> {
        let mut points: Vec<f64> =
            self.inner.breakpoints().into_iter().map(|point| self.clamp(point)).collect();
        points.dedup();
        points
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        // Between a bound and an outcome beyond it, the forecast is wrong with certainty.
        let beyond = outcome.clamp(lower, upper) - self.clamp(outcome).clamp(lower, upper);
        let (from, to) = (self.clamp(lower), self.clamp(upper));
        Ok(beyond.abs() + self.inner.threshold_weighted_crps(outcome, from, to)?)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.clamp(self.inner.draw(rng))
    }
}
