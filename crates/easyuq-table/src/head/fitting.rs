//! From a recipe and rows to a head.

use std::sync::Arc;

use easyuq::diagnostics::OutcomeKind;
use easyuq::distribution::Kernel;
use easyuq::paper::{Calibrated, EasyUqConfig, silverman_bandwidth};
use easyuq::{Smoothing, check};
use easyuq_conformal::{Lspm, SplitConformal};
use easyuq_gaussian::SingleGaussian;
use easyuq_orders::{Order, VectorConfig};

use super::Head;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;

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
        if sample.columns > 1 && recipe.order.is_none() && recipe.method != Method::Blend {
            return Self::pool(recipe, sample);
        }
        let Recipe { method, smoothing, direction, edges, order, subsampling, .. } = recipe;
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
            Method::Blend if recipe.is_online => Self::Online(Box::new(
                recipe.blend().fit_online(&sample.to_rows()?, recipe.window)?,
            )),
            Method::Blend => Self::Blend(Box::new(
                recipe.blend().refit_rows(&sample.to_rows()?, earlier.and_then(Self::blend))?,
            )),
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

    /// A head for each column, with equal weights.
    fn pool(recipe: Recipe, sample: &Sample) -> Result<Self> {
        let (columns, place) =
            (sample.columns, |part: usize| format!("forecast column {}", part + 1));
        let head = |part: usize| {
            Self::new(recipe, &sample.reduced(|row| row[part]), None)
                .map_err(|error| error.at(place(part)))
        };
        Ok(Self::Pool(
            (&() as &dyn Progress).map(columns, head)?,
            vec![1.0 / columns as f64; columns],
        ))
    }
}
