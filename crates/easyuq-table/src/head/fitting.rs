//! From a recipe and rows to a head.

use std::sync::Arc;

use easyuq::diagnostics::{OutcomeKind, Validation};
use easyuq::distribution::Kernel;
use easyuq::paper::{Calibrated, EasyUqConfig, silverman_bandwidth};
use easyuq::{Blend, BlendConfig, Smoothing, check};
use easyuq_conformal::{Lspm, SplitConformal};
use easyuq_gaussian::SingleGaussian;
use easyuq_orders::{Order, VectorConfig};

use super::{Head, input};
use crate::error::{Error, Result};
use crate::pool;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;

/// A pool's width is judged on every other row, or on so many evenly spaced ones.
const NARROWING_ROWS: usize = 200;

/// Conformal atoms are smoothed by Silverman's rule, as in the paper's weather studies.
fn silverman(smoothing: Smoothing, sample: &Sample) -> Result<Option<Kernel>> {
    let rule = || {
        Kernel::gaussian(silverman_bandwidth(&check::residuals(
            &sample.outputs,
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
        let easyuq::Store { outputs, outcomes, columns, .. } = &sample.0;
        Ok(match method {
            Method::Easyuq if recipe.is_vector_fit() => {
                let config = VectorConfig::new(order.unwrap_or(Order::Componentwise), *columns);
                let config = subsampling.into_iter().fold(config, VectorConfig::with_subsampling);
                let config = config.with_direction(direction).with_smoothing(smoothing);
                Self::Vector(Box::new(config.fit_rows(&sample.to_rows()?)?))
            }
            Method::Easyuq => {
                let config = EasyUqConfig::new().with_direction(direction).with_edges(edges);
                Self::EasyUq(smoothing.apply(config.fit_rows(&sample.to_rows()?)?)?)
            }
            Method::Blend => {
                let config = BlendConfig::new()
                    .with_direction(direction)
                    .with_smoothing(smoothing)
                    .with_bounds(bounds.lower, bounds.upper);
                Self::Blend(Box::new(
                    config.refit_rows(&sample.to_rows()?, earlier.and_then(Self::blend))?,
                ))
            }
            Method::Cp => Self::Cp(Arc::new(Calibrated::new(
                SplitConformal::fit(outputs, outcomes)?,
                silverman(smoothing, sample)?,
            ))),
            Method::Lspm => match (Lspm::fit(outputs, outcomes)?, silverman(smoothing, sample)?) {
                (fit, Some(_)) if !matches!(smoothing, Smoothing::Fixed(_)) => {
                    Self::SmoothLspm(fit.smooth())
                }
                (fit, kernel) => Self::Lspm(Calibrated::new(fit, kernel)),
            },
            Method::Gaussian if outputs == outcomes => return Err(Error::NoErrors),
            Method::Gaussian => Self::Gaussian(SingleGaussian::fit(outputs, outcomes)?),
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
        let (weights, rows) = (Validation::pool_weights(&scores), sample.sorted_rows());
        let rows: Vec<usize> =
            rows.iter().copied().step_by(rows.len().div_ceil(NARROWING_ROWS).max(2)).collect();
        let features = sample.features_of(rows.iter().copied()).aligned(Self::features(&heads))?;
        let case = |(at, &row): (usize, &usize)| {
            Ok((Self::parts(&heads, sample.outputs(row), features.row(at))?, sample.outcomes[row]))
        };
        let cases = rows.iter().enumerate().map(case);
        let stretch = pool::narrowing(cases, &weights)?;
        Ok(Self::Average(heads, weights, stretch))
    }
}
