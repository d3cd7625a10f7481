//! Each method's fit, and its forecasts. A new method is added here, and to [`Method`](crate::Method).

mod fitting;

use std::sync::Arc;

use easyuq::distribution::Kernel;
use easyuq::features::Feature;
use easyuq::paper::Calibrated;
use easyuq::{Blend, Forecast, Forecaster, Online};
use easyuq_conformal::{Lspm, SmoothLspm, SplitConformal};
use easyuq_gaussian::SingleGaussian;
use easyuq_orders::VectorEasyUq;
use serde::{Deserialize, Serialize};

use crate::sample::mean;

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
    /// The same for blends whose quantiles are averaged, with the stretch of that average. Only older files have it.
    Average(Vec<Head>, Vec<f64>, f64),
    Online(Box<Online>),
}

impl Head {
    /// The forecast of each head of a pool.
    fn parts(heads: &[Self], outputs: &[f64], features: &[f32]) -> easyuq::Result<Vec<Forecast>> {
        heads
            .iter()
            .enumerate()
            .map(|(part, head)| head.predict(&[input(outputs, part)], features, None))
            .collect()
    }

    /// The distribution, which the model's bounds are still to censor.
    pub fn predict(
        &self,
        outputs: &[f64],
        features: &[f32],
        time: Option<f64>,
    ) -> easyuq::Result<Forecast> {
        let output = outputs[0];
        match self {
            Self::EasyUq(head) => head.predict(output),
            Self::Cp(head) => head.predict(output),
            Self::Lspm(head) => head.predict(output),
            Self::SmoothLspm(head) => head.predict(output).map(Forecast::Smooth),
            Self::Gaussian(head) => head.predict(output).map(Forecast::Gaussian),
            Self::Blend(head) => head.predict_uncensored(outputs, features),
            Self::Online(head) => head.predict_uncensored(outputs, features, time),
            Self::Vector(head) => head.predict(outputs),
            Self::Pool(heads, weights) => {
                Forecast::pool(Self::parts(heads, outputs, features)?, weights)
            }
            Self::Average(heads, weights, stretch) => {
                Forecast::average(Self::parts(heads, outputs, features)?, weights, *stretch)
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

    /// The features that it needs, or any head of its pool.
    pub fn features(&self) -> &[Feature] {
        self.blends().map(Blend::features).find(|all| !all.is_empty()).unwrap_or_default()
    }

    pub fn blend(&self) -> Option<&Blend> {
        match self {
            Self::Blend(head) => Some(head),
            _ => self.online()?.blend().ok(),
        }
    }

    pub fn online(&self) -> Option<&Online> {
        if let Self::Online(head) = self { Some(head) } else { None }
    }

    /// The kernel, if one serves all forecasts.
    pub fn kernel(&self) -> Option<Kernel> {
        match self {
            Self::EasyUq(head) => head.kernel(),
            Self::Cp(head) => head.kernel(),
            Self::Lspm(head) => head.kernel(),
            Self::Vector(head) => head.kernel(),
            Self::SmoothLspm(_) | Self::Gaussian(_) | Self::Blend(_) => None,
            Self::Pool(..) | Self::Average(..) | Self::Online(_) => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        match self {
            Self::SmoothLspm(_) | Self::Gaussian(_) => true,
            Self::Blend(_) | Self::Online(_) => self.blend().is_some_and(Blend::is_smooth),
            Self::Pool(heads, _) | Self::Average(heads, ..) => heads.iter().all(Self::is_smooth),
            _ => self.kernel().is_some(),
        }
    }
}

/// What one part of a pool sees of a row: its column, or after the last their mean.
fn input(outputs: &[f64], part: usize) -> f64 {
    outputs.get(part).copied().unwrap_or_else(|| mean(outputs))
}
