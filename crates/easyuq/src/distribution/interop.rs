//! The traits of `rand` and `statrs`.
//!
//! `statrs` has no way to report an error, so there a bad argument gives NaN.

use rand::Rng;
use statrs::distribution::{Continuous, ContinuousCDF};
use statrs::statistics::{Distribution, Max, Median, Min};

use super::{Censored, Discrete, Forecast, Gaussian, Mixture, Predictive, Smooth};

macro_rules! common_traits {
    ($($type:ident $(<$inner:ident>)?),*) => {$(
        impl$(<$inner: Predictive>)? rand::distr::Distribution<f64> for $type$(<$inner>)? {
            fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> f64 {
                self.draw(&mut rng)
            }
        }

        impl$(<$inner: Predictive>)? Min<f64> for $type$(<$inner>)? {
            fn min(&self) -> f64 {
                self.quantile(0.0).unwrap_or(f64::NAN)
            }
        }

        impl$(<$inner: Predictive>)? Max<f64> for $type$(<$inner>)? {
            fn max(&self) -> f64 {
                self.quantile(1.0).unwrap_or(f64::NAN)
            }
        }

        impl$(<$inner: Predictive>)? Median<f64> for $type$(<$inner>)? {
            fn median(&self) -> f64 {
                self.quantile(0.5).unwrap_or(f64::NAN)
            }
        }

        impl$(<$inner: Predictive>)? Distribution<f64> for $type$(<$inner>)? {
            fn mean(&self) -> Option<f64> {
                Some(Predictive::mean(self))
            }

            fn variance(&self) -> Option<f64> {
                Some(Predictive::variance(self))
            }
        }
    )*};
}

common_traits!(Discrete, Smooth, Gaussian, Forecast, Censored<D>, Mixture<D>);

macro_rules! continuous_traits {
    ($($type:ty),*) => {$(
        impl ContinuousCDF<f64, f64> for $type {
            fn cdf(&self, threshold: f64) -> f64 {
                Predictive::cdf(self, threshold).unwrap_or(f64::NAN)
            }

            fn sf(&self, threshold: f64) -> f64 {
                self.survival(threshold).unwrap_or(f64::NAN)
            }

            fn inverse_cdf(&self, level: f64) -> f64 {
                self.quantile(level).unwrap_or(f64::NAN)
            }
        }

        impl Continuous<f64, f64> for $type {
            fn pdf(&self, outcome: f64) -> f64 {
                self.ln_pdf(outcome).exp()
            }

            fn ln_pdf(&self, outcome: f64) -> f64 {
                if outcome.is_infinite() {
                    return f64::NEG_INFINITY;
                }
                self.log_density(outcome).ok().flatten().unwrap_or(f64::NAN)
            }
        }
    )*};
}

continuous_traits!(Smooth, Gaussian);
