//! Distributions whose type is known only at run time.

use rand::Rng;

use super::{Censored, Discrete, Gaussian, Predictive, Smooth};
use crate::{Kernel, Result};

/// A discrete, smooth, normal or censored distribution.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Forecast {
    /// Without a kernel.
    Discrete(Discrete),
    /// With a kernel.
    Smooth(Smooth),
    /// A normal distribution.
    Gaussian(Gaussian),
    /// Another forecast within bounds.
    Censored(Box<Censored<Forecast>>),
}

impl Forecast {
    /// `atoms`, smoothed if there is a kernel.
    pub fn new(atoms: Discrete, kernel: Option<Kernel>) -> Self {
        match kernel {
            Some(kernel) => Self::Smooth(atoms.smooth(kernel)),
            None => Self::Discrete(atoms),
        }
    }

    fn as_dyn(&self) -> &dyn Predictive {
        match self {
            Self::Discrete(inner) => inner,
            Self::Smooth(inner) => inner,
            Self::Gaussian(inner) => inner,
            Self::Censored(inner) => &**inner,
        }
    }
}

macro_rules! delegate {
    ($type:ty, $inner:ident) => {
        delegate! { $type, $inner;
            cdf(threshold: f64) -> Result<f64>;
            cdf_below(threshold: f64) -> Result<f64>;
            survival(threshold: f64) -> Result<f64>;
            log_density(outcome: f64) -> Result<Option<f64>>;
            quantile(level: f64) -> Result<f64>;
            mean() -> f64;
            mean_within(lower: f64, upper: f64) -> Result<f64>;
            variance() -> f64;
            breakpoints() -> Vec<f64>;
            threshold_weighted_crps(outcome: f64, lower: f64, upper: f64) -> Result<f64>;
            draw(rng: &mut dyn Rng) -> f64;
        }
    };
    ($type:ty, $inner:ident; $($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        impl Predictive for $type {
            $(fn $name(&self, $($argument: $kind),*) -> $output {
                self.$inner().$name($($argument),*)
            })*
        }
    };
}

delegate!(Forecast, as_dyn);
delegate!(Box<dyn Predictive>, as_ref);
