//! The normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2, TAU};

use rand::{Rng, RngExt};

use super::{Discrete, Predictive, quadrature};
use crate::base::{Result, check};
use crate::distribution::Kernel;

/// A normal distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gaussian {
    mean: f64,
    standard_deviation: f64,
}

impl Gaussian {
    /// A normal distribution with the given mean and standard deviation.
    ///
    /// # Errors
    /// The mean is not finite, or the standard deviation is not positive and finite.
    pub fn new(mean: f64, standard_deviation: f64) -> Result<Self> {
        Ok(Self {
            mean: check::finite("mean", mean)?,
            standard_deviation: check::positive("standard deviation", standard_deviation)?,
        })
    }

    /// The standard deviation.
    pub fn standard_deviation(&self) -> f64 {
        self.standard_deviation
    }

    fn standardise(&self, value: f64) -> f64 {
        (value - self.mean) / self.standard_deviation
    }
}

impl Predictive for Gaussian {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        Ok(0.5 * libm::erfc(-self.standardise(check::threshold(threshold)?) * FRAC_1_SQRT_2))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        self.cdf(threshold)
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        Ok(0.5 * libm::erfc(self.standardise(check::threshold(threshold)?) * FRAC_1_SQRT_2))
    }

    fn log_density(&self, outcome: f64) -> Result<Option<f64>> {
        let z = self.standardise(check::finite("outcome", outcome)?);
        Ok(Some(-0.5 * (z * z + TAU.ln()) - self.standard_deviation.ln()))
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        let z =
            -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * check::probability("level", level)?);
        Ok(self.mean + self.standard_deviation * z)
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    fn variance(&self) -> f64 {
        self.standard_deviation.powi(2)
    }

    fn breakpoints(&self) -> Vec<f64> {
        quadrature::kernel_breakpoints(&[self.mean], self.standard_deviation)
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        if (lower, upper) != (f64::NEG_INFINITY, f64::INFINITY) {
            let dressed =
                Discrete::point(self.mean)?.smooth(Kernel::gaussian(self.standard_deviation)?);
            return dressed.threshold_weighted_crps(outcome, lower, upper);
        }
        let z = self.standardise(check::finite("outcome", outcome)?);
        let spread = FRAC_2_SQRT_PI * (FRAC_1_SQRT_2 * (-0.5 * z * z).exp() - 0.5);
        Ok((outcome - self.mean) * libm::erf(z * FRAC_1_SQRT_2) + self.standard_deviation * spread)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.mean + self.standard_deviation * rng.sample::<f64, _>(rand_distr::StandardNormal)
    }
}
