//! Each method's fit. A new method is added here, and to [`Method`].

use std::sync::Arc;

use easyuq::{
    Blend, BlendConfig, Calibrated, EasyUqConfig, Forecast, Forecaster, Kernel, OutcomeKind,
    Smoothing, check, silverman_bandwidth,
};
use easyuq_conformal::{Lspm, SmoothLspm, SplitConformal};
use easyuq_gaussian::SingleGaussian;
use easyuq_orders::{Order, VectorConfig, VectorEasyUq};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::{Sample, mean};

/// Among blends that were cross-validated on so many cases, one's weight falls by a factor of e for
/// each quarter by which its CRPS exceeds the best. With more cases it falls faster.
const REFERENCE_CASES: f64 = 56.0;

/// The fit to one column, or to all as one vector. The order of the variants is part of the file format.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Head {
    EasyUq(Calibrated),
    Cp(Arc<Calibrated<SplitConformal>>),
    Lspm(Calibrated<Lspm>),
    SmoothLspm(SmoothLspm),
    Gaussian(SingleGaussian),
    Blend(Box<Blend>),
    Vector(Box<VectorEasyUq>),
    /// A head for each column, and then perhaps one for their mean, with their weights.
    Pool(Vec<Head>, Vec<f64>),
}

/// Conformal atoms are smoothed by Silverman's rule, as in the paper's weather studies.
fn silverman(smoothing: Smoothing, sample: &Sample) -> Result<Option<Kernel>> {
    let rule = || {
        Kernel::gaussian(silverman_bandwidth(&check::residuals(
            &sample.forecasts,
            &sample.outcomes,
        )?)?)
    };
    smoothing.kernel(|| OutcomeKind::of(&sample.outcomes), rule).map_err(|error| match error {
        easyuq::Error::ConstantOutcome { value } => Error::ConstantErrors(value),
        other => other.into(),
    })
}

impl Head {
    pub fn new(recipe: Recipe, sample: &Sample) -> Result<Self> {
        if sample.columns > 1 && recipe.order.is_none() {
            return Self::pool(recipe, sample);
        }
        let Recipe { method, smoothing, direction, edges, bounds, order, subsampling } = recipe;
        let Sample { forecasts, outcomes, weights, columns } = sample;
        macro_rules! fit {
            ($config:expr) => {
                if weights.is_empty() {
                    $config.fit(forecasts, outcomes)?
                } else {
                    $config.fit_weighted(forecasts, outcomes, weights)?
                }
            };
        }
        Ok(match method {
            Method::Easyuq if recipe.is_vector_fit() => {
                let config = VectorConfig::new(order.unwrap_or(Order::Componentwise), *columns);
                let config = subsampling.into_iter().fold(config, VectorConfig::with_subsampling);
                let config = config.with_direction(direction).with_smoothing(smoothing);
                Self::Vector(Box::new(fit!(config)))
            }
            Method::Easyuq => {
                let config = EasyUqConfig::new().with_direction(direction).with_edges(edges);
                Self::EasyUq(smoothing.apply(fit!(config))?)
            }
            Method::Blend => {
                let config = BlendConfig::new()
                    .with_direction(direction)
                    .with_smoothing(smoothing)
                    .with_bounds(bounds.lower, bounds.upper);
                Self::Blend(Box::new(fit!(config)))
            }
            Method::Cp => Self::Cp(Arc::new(Calibrated::new(
                SplitConformal::fit(forecasts, outcomes)?,
                silverman(smoothing, sample)?,
            ))),
            Method::Lspm => {
                match (Lspm::fit(forecasts, outcomes)?, silverman(smoothing, sample)?) {
                    (fit, Some(_)) if !matches!(smoothing, Smoothing::Fixed(_)) => {
                        Self::SmoothLspm(fit.smooth())
                    }
                    (fit, kernel) => Self::Lspm(Calibrated::new(fit, kernel)),
                }
            }
            Method::Gaussian if forecasts == outcomes => return Err(Error::NoErrors),
            Method::Gaussian => Self::Gaussian(SingleGaussian::fit(forecasts, outcomes)?),
        })
    }

    /// Equal weights, but for the blend: there the columns' mean starts with as much as all of them
    /// together, and parts lose weight as their cross-validated CRPS falls behind.
    fn pool(recipe: Recipe, sample: &Sample) -> Result<Self> {
        let columns = sample.columns;
        let head = |part: usize| {
            let place = if part < columns {
                format!("forecast column {}", part + 1)
            } else {
                "the forecasts' mean".into()
            };
            Self::new(recipe, &sample.reduced(|row| input(row, part)))
                .map_err(|error| error.at(place))
        };
        let heads = (&() as &dyn Progress)
            .map(columns + usize::from(recipe.method == Method::Blend), head)?;
        let scores: Vec<_> = heads.iter().filter_map(Self::blend).map(Blend::validation).collect();
        let best =
            scores.iter().map(|score| score.crps).fold(f64::MAX, f64::min).max(f64::MIN_POSITIVE);
        let weight = |part: usize| {
            let behind = scores.get(part).map_or(0.0, |score| {
                (score.crps / best - 1.0).max(0.0) * (score.cases as f64 / REFERENCE_CASES).sqrt()
            });
            let kept = Some((-4.0 * behind).exp()).filter(|&kept| kept > 1e-3).unwrap_or(0.0);
            kept * if part == columns { columns as f64 } else { 1.0 }
        };
        let total: f64 = (0..heads.len()).map(weight).sum();
        let weights = (0..heads.len()).map(|part| weight(part) / total).collect();
        Ok(Self::Pool(heads, weights))
    }

    /// The distribution, which the model's bounds are still to censor.
    pub fn predict(&self, forecasts: &[f64]) -> easyuq::Result<Forecast> {
        let forecast = forecasts[0];
        match self {
            Self::EasyUq(head) => head.predict(forecast),
            Self::Cp(head) => head.predict(forecast),
            Self::Lspm(head) => head.predict(forecast),
            Self::SmoothLspm(head) => head.predict(forecast).map(Forecast::Smooth),
            Self::Gaussian(head) => head.predict(forecast).map(Forecast::Gaussian),
            Self::Blend(head) => head.predict(forecast).map(|forecast| match forecast {
                Forecast::Censored(censored) => censored.inner().clone(),
                open => open,
            }),
            Self::Vector(head) => head.predict(forecasts),
            Self::Pool(heads, weights) => {
                let parts = heads
                    .iter()
                    .enumerate()
                    .map(|(part, head)| head.predict(&[input(forecasts, part)]));
                Forecast::pool(parts.collect::<easyuq::Result<_>>()?, weights)
            }
        }
    }

    pub fn blend(&self) -> Option<&Blend> {
        if let Self::Blend(head) = self { Some(head) } else { None }
    }

    /// The kernel, if one serves all forecasts.
    pub fn kernel(&self) -> Option<Kernel> {
        match self {
            Self::EasyUq(head) => head.kernel(),
            Self::Cp(head) => head.kernel(),
            Self::Lspm(head) => head.kernel(),
            Self::Vector(head) => head.kernel(),
            Self::SmoothLspm(_) | Self::Gaussian(_) | Self::Blend(_) | Self::Pool(..) => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        match self {
            Self::SmoothLspm(_) | Self::Gaussian(_) => true,
            Self::Blend(head) => head.is_smooth(),
            Self::Pool(heads, _) => heads.iter().all(Self::is_smooth),
            _ => self.kernel().is_some(),
        }
    }
}

/// What one part of a pool sees of a row: its column, or after the last their mean.
fn input(forecasts: &[f64], part: usize) -> f64 {
    forecasts.get(part).copied().unwrap_or_else(|| mean(forecasts))
}
