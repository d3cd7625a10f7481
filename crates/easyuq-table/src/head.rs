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
use crate::pool;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::{Sample, mean};

/// A pool's width is judged on every other row, or on so many evenly spaced ones.
const NARROWING_ROWS: usize = 200;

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
    /// The same for blends whose quantiles are averaged, with the stretch of that average.
    Average(Vec<Head>, Vec<f64>, f64),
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
    /// Blends keep the choices of an `earlier` head of the same recipe, and of nearly the same rows.
    pub fn new(recipe: Recipe, sample: &Sample, earlier: Option<&Self>) -> Result<Self> {
        if sample.columns > 1 && recipe.order.is_none() {
            return Self::pool(recipe, sample, earlier);
        }
        let Recipe { method, smoothing, direction, edges, bounds, order, subsampling } = recipe;
        let Sample { forecasts, outcomes, weights, columns, .. } = sample;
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
                Self::Blend(Box::new(
                    config.refit_rows(
                        &sample.to_rows(|row| row[0])?,
                        earlier.and_then(Self::blend),
                    )?,
                ))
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

    /// Equal weights, but for the blend, which also fits the columns' mean.
    fn pool(recipe: Recipe, sample: &Sample, earlier: Option<&Self>) -> Result<Self> {
        let columns = sample.columns;
        let head = |part: usize| {
            let place = if part < columns {
                format!("forecast column {}", part + 1)
            } else {
                "the forecasts' mean".into()
            };
            Self::new(
                recipe,
                &sample.reduced(|row| input(row, part)),
                earlier.and_then(|all| all.heads().get(part)),
            )
            .map_err(|error| error.at(place))
        };
        let heads = (&() as &dyn Progress)
            .map(columns + usize::from(recipe.method == Method::Blend), head)?;
        if recipe.method != Method::Blend {
            return Ok(Self::Pool(heads, vec![1.0 / columns as f64; columns]));
        }
        if let Some(Self::Average(_, weights, stretch)) = earlier {
            return Ok(Self::Average(heads, weights.clone(), *stretch));
        }
        let scores: Vec<_> = heads.iter().filter_map(Self::blend).map(Blend::validation).collect();
        let (weights, rows) = (pool::weights(&scores), sample.sorted_rows());
        let case =
            |&row: &usize| Ok((Self::parts(&heads, sample.forecasts(row))?, sample.outcomes[row]));
        let cases = rows.iter().step_by(rows.len().div_ceil(NARROWING_ROWS).max(2)).map(case);
        let stretch = pool::narrowing(cases, &weights)?;
        Ok(Self::Average(heads, weights, stretch))
    }

    /// The forecast of each head of a pool.
    fn parts(heads: &[Self], forecasts: &[f64]) -> easyuq::Result<Vec<Forecast>> {
        heads
            .iter()
            .enumerate()
            .map(|(part, head)| head.predict(&[input(forecasts, part)]))
            .collect()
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
            Self::Pool(heads, weights) => Forecast::pool(Self::parts(heads, forecasts)?, weights),
            Self::Average(heads, weights, stretch) => {
                Forecast::average(Self::parts(heads, forecasts)?, weights, *stretch)
            }
        }
    }

    /// Itself, or each head of its pool.
    fn heads(&self) -> &[Self] {
        match self {
            Self::Pool(heads, _) | Self::Average(heads, ..) => heads,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn blends(&self) -> impl Iterator<Item = &Blend> {
        self.heads().iter().filter_map(Self::blend)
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
            Self::SmoothLspm(_) | Self::Gaussian(_) | Self::Blend(_) => None,
            Self::Pool(..) | Self::Average(..) => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        match self {
            Self::SmoothLspm(_) | Self::Gaussian(_) => true,
            Self::Blend(head) => head.is_smooth(),
            Self::Pool(heads, _) | Self::Average(heads, ..) => heads.iter().all(Self::is_smooth),
            _ => self.kernel().is_some(),
        }
    }
}

/// What one part of a pool sees of a row: its column, or after the last their mean.
fn input(forecasts: &[f64], part: usize) -> f64 {
    forecasts.get(part).copied().unwrap_or_else(|| mean(forecasts))
}
