//! One group of a model.

use std::sync::{Arc, OnceLock};

use easyuq::diagnostics::OutcomeKind;
use easyuq::distribution::Kernel;
use easyuq::{Interval, Smoothing};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::text::{GROUP_SEPARATOR, rounded};

/// A group's fit, and what can be told without unpacking it. The fields and their order are the file format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Group {
    /// Its cells, joined by [`GROUP_SEPARATOR`]; empty in a model without groups.
    pub key: String,
    /// The number of training rows.
    pub rows: usize,
    /// From the smallest to the largest training forecast in any column.
    pub forecasts: Interval,
    /// Whether its distributions have densities, before any censoring.
    pub is_smooth: bool,
    /// The kernel, if one serves all forecasts.
    pub kernel: Option<Kernel>,
    /// What the outcomes looked like, if that decided the smoothing.
    pub kind: Option<OutcomeKind>,
    #[serde(with = "serde_bytes")]
    pub(super) packed: Vec<u8>,
    #[serde(skip)]
    pub(super) unpacked: OnceLock<Result<Arc<Fitted>>>,
}

impl Group {
    pub(super) fn new(
        key: String,
        recipe: Recipe,
        fitted: &Fitted,
        sample: &Sample,
    ) -> Result<Self> {
        let extreme =
            |pick: fn(f64, f64) -> f64| sample.outputs.iter().copied().fold(f64::NAN, pick);
        let is_automatic = recipe.smoothing == Smoothing::Auto
            && recipe.method != Method::Gaussian
            && !recipe.has_guarantee;
        let fixed =
            if let Smoothing::Fixed(kernel) = recipe.smoothing { Some(kernel) } else { None };
        let kind = || fitted.outcome_kind().map_or_else(|| OutcomeKind::of(&sample.outcomes), Ok);
        Ok(Self {
            key,
            rows: sample.rows(),
            forecasts: Interval { lower: extreme(f64::min), upper: extreme(f64::max) },
            is_smooth: fitted.body.head.is_smooth(),
            kernel: fitted.body.head.kernel().or(fixed),
            kind: is_automatic.then(kind).transpose()?,
            packed: fitted.pack()?,
            unpacked: OnceLock::new(),
        })
    }

    /// The cell of each group column.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.key.split(GROUP_SEPARATOR)
    }

    /// Whether any of a row's forecasts lies outside the fitted range.
    pub fn is_outside(&self, forecasts: &[f64]) -> bool {
        forecasts.iter().any(|&forecast| !self.forecasts.contains(forecast))
    }

    /// Whether it is smooth under the model's `method`, and why.
    pub fn describe(&self, method: Method) -> String {
        let shape = match (self.kernel, method) {
            (Some(kernel), _) => format!(
                "smooth (nu {}, bandwidth {})",
                kernel.degrees_of_freedom(),
                rounded(kernel.bandwidth())
            ),
            _ if !self.is_smooth => "discrete".into(),
            (_, Method::Gaussian) => "normal distributions".into(),
            (_, Method::Blend) => "smooth (a bandwidth for each forecast)".into(),
            (_, Method::Lspm) => "smooth (Silverman's rule for each forecast)".into(),
            _ => "smooth (a kernel for each column)".into(),
        };
        self.kind.map_or(shape.clone(), |kind| format!("{shape}, because {kind}"))
    }
}
