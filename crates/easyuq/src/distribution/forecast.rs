//! Distributions whose type is known only at run time.

use rand::Rng;

use super::{Censored, Discrete, Gaussian, Guaranteed, Mixture, Predictive, Smooth, newton};
use crate::base::{Result, check};
use crate::distribution::Kernel;

/// A discrete, smooth, normal, censored or pooled distribution.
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
    /// Several forecasts that are not all discrete; see [`Forecast::pool`].
    Pool(Box<Mixture<Forecast>>),
    /// With conformal bounds as its quantiles.
    Guaranteed(Box<Guaranteed>),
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
            Self::Pool(inner) => &**inner,
            Self::Guaranteed(inner) => &**inner,
        }
    }

    /// The weighted average of the CDFs of `parts`. It is discrete if they all are.
    ///
    /// # Errors
    /// No parts, unequal lengths, or weights that are negative, not finite or all zero.
    pub fn pool(parts: Vec<Self>, weights: &[f64]) -> Result<Self> {
        let (mut flat, mut shares) = (Vec::new(), Vec::new());
        for (part, weight) in Mixture::new(parts, weights)?.into_components() {
            let inner = if let Self::Pool(pool) = part {
                pool.into_components()
            } else {
                vec![(part, 1.0)]
            };
            for (part, share) in inner {
                flat.push(part);
                shares.push(weight * share);
            }
        }
        let discrete: Option<Vec<&Discrete>> = flat
            .iter()
            .map(|part| if let Self::Discrete(atoms) = part { Some(atoms) } else { None })
            .collect();
        match discrete {
            _ if flat.len() == 1 => Ok(flat.remove(0)),
            Some(parts) => Ok(Self::Discrete(Discrete::pool(&parts, &shares))),
            None => Ok(Self::Pool(Box::new(Mixture::new(flat, &shares)?))),
        }
    }

    /// The parts with their weights, if this is a pool of smooth forecasts alone.
    fn smooth_parts(&self) -> Option<Vec<(&Smooth, f64)>> {
        let Self::Pool(pool) = self else { return None };
        pool.components()
            .map(
                |(part, weight)| {
                    if let Self::Smooth(part) = part { Some((part, weight)) } else { None }
                },
            )
            .collect()
    }
}

macro_rules! delegate {
    ($inner:ident) => {
        delegate! { $inner;
            cdf(threshold: f64) -> Result<f64>;
            cdf_below(threshold: f64) -> Result<f64>;
            survival(threshold: f64) -> Result<f64>;
            log_density(outcome: f64) -> Result<Option<f64>>;
            mean() -> f64;
            mean_within(lower: f64, upper: f64) -> Result<f64>;
            variance() -> f64;
            breakpoints() -> Vec<f64>;
            draw(rng: &mut dyn Rng) -> f64;
        }
    };
    ($inner:ident; $($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        $(fn $name(&self, $($argument: $kind),*) -> $output {
            self.$inner().$name($($argument),*)
        })*
    };
}

impl Predictive for Forecast {
    delegate!(as_dyn);

    fn drawn_at(&self, level: f64) -> Result<f64> {
        match self {
            Self::Guaranteed(inner) => inner.atoms().quantile(level),
            Self::Censored(inner) => inner.drawn_at(level),
            _ => self.quantile(level),
        }
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        let Some(parts) = self.smooth_parts().filter(|_| 0.0 < level && level < 1.0) else {
            return self.as_dyn().quantile(level);
        };
        let start =
            parts.iter().map(|(part, weight)| weight * part.discrete().value_at(level)).sum();
        let scale = parts.iter().map(|part| part.0.kernel().bandwidth()).fold(f64::MAX, f64::min);
        newton::quantile(level, start, scale, |at, side| {
            let tail = if side > 0.0 { self.cdf(at) } else { self.survival(at) };
            Ok((tail?, self.log_density(at)?.unwrap_or(f64::NAN)))
        })
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        match self.smooth_parts() {
            Some(parts) => {
                Smooth::integrated_crps(&parts, outcome.clamp(lower, upper), lower, upper)
            }
            None => self.as_dyn().threshold_weighted_crps(outcome, lower, upper),
        }
    }
}

impl Predictive for Box<dyn Predictive> {
    delegate!(as_ref);
    delegate! { as_ref;
        quantile(level: f64) -> Result<f64>;
        drawn_at(level: f64) -> Result<f64>;
        threshold_weighted_crps(outcome: f64, lower: f64, upper: f64) -> Result<f64>;
    }
}
