//! Single Gaussian: a normal distribution around the model output, with one spread for all cases.
//!
//! ```
//! use easyuq::{Forecaster, Predictive};
//! use easyuq_gaussian::SingleGaussian;
//!
//! let fit = SingleGaussian::fit(&[1.0, 2.0, 3.0], &[3.0, 0.0, 5.0])?;
//! assert_eq!(fit.standard_deviation(), 2.0);
//! assert_eq!(fit.predict(7.0)?.cdf(7.0)?, 0.5);
//! # Ok::<(), easyuq::Error>(())
//! ```

use std::f64::consts::FRAC_1_SQRT_2;

use easyuq::distribution::Gaussian;
use easyuq::paper::Criterion;
use easyuq::{Forecaster, Result, check};
use serde::{Deserialize, Serialize};

/// A normal distribution whose mean is the model output.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SingleGaussian {
    standard_deviation: f64,
}

impl SingleGaussian {
    /// Minimises the logarithmic score: σ² is the mean squared residual.
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite, or every residual is 0.
    pub fn fit<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
    ) -> Result<Self> {
        Self::fit_by(outputs, outcomes, Criterion::LogScore)
    }

    /// Chooses σ by the mean of either score on the given pairs.
    ///
    /// # Errors
    /// As [`Self::fit`]. The CRPS is lowest at σ = 0 already when 71% of the residuals are 0.
    pub fn fit_by<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
        criterion: Criterion,
    ) -> Result<Self> {
        let residuals = check::residuals(outputs, outcomes)?;
        let largest =
            residuals.iter().fold(0.0, |largest: f64, residual| largest.max(residual.abs()));
        check::positive("the largest residual", largest)?;
        let mean = |term: &dyn Fn(f64) -> f64| {
            residuals.iter().map(|residual| term(residual / largest)).sum::<f64>()
                / residuals.len() as f64
        };
        let relative = match criterion {
            Criterion::LogScore => mean(&|residual| residual * residual).sqrt(),
            Criterion::Crps => {
                // The mean CRPS is convex in σ, and flat where exp(−z² / 2) averages 1 / √2.
                let is_too_wide = |log: f64| {
                    mean(&|residual| (-0.5 * (residual / log.exp()).powi(2)).exp()) > FRAC_1_SQRT_2
                };
                let (mut low, mut high) = (-700.0_f64, 1.0);
                for _ in 0..60 {
                    let middle = low.midpoint(high);
                    *(if is_too_wide(middle) { &mut high } else { &mut low }) = middle;
                }
                if low == -700.0 { 0.0 } else { low.exp() }
            }
        };
        Ok(Self {
            standard_deviation: check::positive("the best standard deviation", relative * largest)?,
        })
    }

    /// σ.
    pub fn standard_deviation(&self) -> f64 {
        self.standard_deviation
    }
}

impl Forecaster for SingleGaussian {
    type Forecast = Gaussian;

    fn predict(&self, output: f64) -> Result<Gaussian> {
        Gaussian::new(check::finite("output", output)?, self.standard_deviation)
    }
}

#[cfg(test)]
mod tests {
    use easyuq::Predictive;

    use super::*;

    #[test]
    fn each_criterion_minimises_its_score() {
        let outcomes = [0.3, -1.0, 0.0, 8.0, 0.5, -0.2];
        for criterion in [Criterion::LogScore, Criterion::Crps] {
            let best = SingleGaussian::fit_by(&[0.0; 6], &outcomes, criterion)
                .unwrap()
                .standard_deviation();
            let total = |factor: f64| -> f64 {
                let forecast = Gaussian::new(0.0, best * factor).unwrap();
                let score = |y| match criterion {
                    Criterion::LogScore => forecast.log_score(y).unwrap().unwrap(),
                    Criterion::Crps => forecast.crps(y).unwrap(),
                };
                outcomes.into_iter().map(score).sum()
            };
            assert!(total(1.0) < total(0.9999).min(total(1.0001)));
        }
    }

    #[test]
    fn a_spread_of_zero_is_an_error() {
        assert!(SingleGaussian::fit(&[1.0, 2.0], &[1.0, 2.0]).is_err());
        assert!(SingleGaussian::fit_by(&[0.0; 4], &[0.0, 0.0, 0.0, 1.0], Criterion::Crps).is_err());
    }
}
