//! The forecasts of a compiled head.

use burn::tensor::{DType, Tensor};
use easyuq::{check, derive_seed};

use super::arrays::{Flat, flat};
use super::places::{Argument, Places};
use crate::error::Result;
use crate::host::check_shape;
use crate::precision::Precision;

/// One predictive distribution per element of a tensor of model outputs, held on their device.
///
/// Results are `f32`, have the shape of the outputs, and are differentiable in them. Quantiles of a
/// discrete forecast are steps, so their gradient is 0 as the exact head's would be. An output or a
/// target that is not finite gives NaN for its element, and touches no other.
///
/// # Errors
/// Queries fail on a level outside [0, 1], on a threshold that is NaN, and on targets of another shape.
#[derive(Debug, Clone)]
pub struct CompiledForecasts<const D: usize> {
    pub(super) places: Places,
    pub(super) dims: [usize; D],
    pub(super) precision: Precision,
    pub(super) device: burn::tensor::Device,
}

/// A tensor as `[1, elements]` in `f32`.
pub(super) fn flattened<const D: usize>(tensor: Tensor<D>) -> Flat {
    let count = tensor.dims().iter().product::<usize>();
    if tensor.dtype() == DType::F32 { tensor } else { tensor.cast(DType::F32) }.reshape([1, count])
}

impl<const D: usize> CompiledForecasts<D> {
    fn like_outputs<const T: usize>(&self, name: &'static str, tensor: Tensor<T>) -> Result<Flat> {
        check_shape(name, &tensor.dims(), &self.dims)?;
        Ok(flattened(tensor))
    }

    /// The means.
    pub fn mean(&self) -> Tensor<D> {
        self.places.mean().reshape(self.dims)
    }

    /// The quantiles at one level. Smooth tails end at a probability of one in a million.
    pub fn quantile(&self, level: f64) -> Result<Tensor<D>> {
        let level = Argument::Shared(check::probability("level", level)? as f32);
        Ok(self.places.quantile(level).reshape(self.dims))
    }

    /// The lower and upper bounds of the equal-tailed intervals with probability `coverage`.
    pub fn interval(&self, coverage: f64) -> Result<(Tensor<D>, Tensor<D>)> {
        let tail = (1.0 - check::probability("coverage", coverage)?) / 2.0;
        Ok((self.quantile(tail)?, self.quantile(1.0 - tail)?))
    }

    /// The probabilities of an outcome at or below `threshold`.
    pub fn cdf(&self, threshold: f64) -> Result<Tensor<D>> {
        check::that("threshold", threshold, !threshold.is_nan(), "a number")?;
        let rounded = Some(self.precision.round(threshold)).filter(|rounded| rounded.is_finite());
        let thresholds = self.places.meant(threshold as f32, rounded.unwrap_or(threshold) as f32);
        Ok(self.places.cdf(thresholds).reshape(self.dims))
    }

    /// As [`Self::cdf`], with a threshold for each element.
    pub fn cdf_at<const T: usize>(&self, thresholds: Tensor<T>) -> Result<Tensor<D>> {
        Ok(self.places.cdf(self.like_outputs("thresholds", thresholds)?).reshape(self.dims))
    }

    /// The CRPS of each element, which can serve as a loss.
    pub fn crps<const T: usize>(&self, targets: Tensor<T>) -> Result<Tensor<D>> {
        Ok(self.places.crps(self.like_outputs("targets", targets)?).reshape(self.dims))
    }

    /// So many quantiles of each element along a new last axis; `level` gets their index in row order.
    fn with_axis<const E: usize>(
        &self,
        count: usize,
        level: impl Fn(usize) -> f32,
    ) -> Result<Tensor<E>> {
        check::that("the length of the new axis", count as f64, count > 0, "at least 1")?;
        let levels = flat(
            (0..count * self.dims.iter().product::<usize>()).map(level).collect(),
            &self.device,
        );
        let dims: [usize; E] =
            std::array::from_fn(|axis| self.dims.get(axis).copied().unwrap_or(count));
        Ok(self.places.repeated(count).quantile(Argument::Each(levels)).reshape(dims))
    }
}

macro_rules! queries_that_add_an_axis {
    ($($rank:literal $next:literal),*) => {$(
        impl CompiledForecasts<$rank> {
            /// The quantiles at one or more levels, along a new last axis. They never cross.
            pub fn quantiles(&self, levels: &[f64]) -> Result<Tensor<$next>> {
                levels.iter().try_for_each(|&level| check::probability("level", level).map(drop))?;
                self.with_axis(levels.len(), |at| levels[at % levels.len()] as f32)
            }

            /// Independent random outcomes, along a new last axis. The same `seed` gives the same on
            /// any backend, because their levels are drawn on the host.
            pub fn samples(&self, count: usize, seed: u64) -> Result<Tensor<$next>> {
                self.with_axis(count, |at| ((derive_seed(seed, at as u64) >> 41) as f32 + 0.5) / (1 << 23) as f32)
            }
        }
    )*};
}

queries_that_add_an_axis!(1 2, 2 3, 3 4, 4 5, 5 6);
