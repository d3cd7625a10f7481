//! The forecasts of a compiled head.

use std::sync::Arc;

use burn::tensor::{DType, Tensor};
use easyuq::{check, derive_seed};
use easyuq_compile::graph::{Graph, Kind, Value};
use easyuq_runtime::Forecast;
use easyuq_runtime::formulas::{Place, Query};

use super::Loaded;
use super::tensors::{Matrix, Resident, needs_gradient};
use crate::error::Result;
use crate::host::check_shape;

/// A smaller jump of the CDF from one `f32` to the next is no point mass.
const LEAST_MASS: f32 = 1e-5;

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
    pub(super) head: Arc<Loaded>,
    pub(super) resident: Arc<Resident>,
    pub(super) outputs: Tensor<D>,
    /// `[n, d]`, if the head needs them.
    pub(super) features: Option<Tensor<2>>,
}

/// The arguments of a query.
#[allow(clippy::large_enum_variant, reason = "there are a few for each query")]
enum Arguments {
    /// The same for all elements.
    Shared(Vec<f32>),
    /// A row for each element.
    Each(Tensor<2>),
}

/// A tensor in `f32`, with so many rows.
fn matrix<const D: usize>(tensor: Tensor<D>, rows: usize) -> Tensor<2> {
    let columns = tensor.dims().iter().product::<usize>() / rows;
    if tensor.dtype() == DType::F32 { tensor } else { tensor.cast(DType::F32) }
        .reshape([rows, columns])
}

impl<const D: usize> CompiledForecasts<D> {
    fn count(&self) -> usize {
        self.outputs.dims().iter().product()
    }

    /// The fit of each element of one row.
    fn fits(&self) -> Vec<u32> {
        let (layout, dims) = (&self.head.table.record.layout, self.outputs.dims());
        match layout.fits() {
            1 => vec![0; self.count() / dims[0]],
            _ => layout.elements(&dims).iter().map(|element| element.0 as u32).collect(),
        }
    }

    /// Through the runtime, which takes a fraction of the time of tensor operations. It is `None` if
    /// gradients are needed, or the tensors are not in the host's memory.
    fn on_host<const K: usize>(&self, query: Query, all: &[Arguments; K]) -> Option<[Vec<f32>; K]> {
        let is_tracked = |arguments: &Arguments| matches!(arguments, Arguments::Each(each) if needs_gradient(each));
        if !self.resident.is_host || needs_gradient(&self.outputs) || all.iter().any(is_tracked) {
            return None;
        }
        let outputs: Vec<f32> = self.outputs.clone().try_into_vec_as().ok()?;
        let features: Vec<f32> =
            self.features.clone().map_or(Ok(Vec::new()), Tensor::try_into_vec_as).ok()?;
        let mut lists = [const { (Vec::new(), 0, 0) }; K];
        for (list, arguments) in lists.iter_mut().zip(all) {
            *list = match arguments {
                Arguments::Shared(shared) => (shared.clone(), 0, shared.len()),
                Arguments::Each(each) => {
                    (each.clone().try_into_vec_as().ok()?, each.dims()[1], each.dims()[1])
                }
            };
        }
        let (table, fits) = (self.head.table.arrays(), self.fits());
        let (width, mut answers) = (
            table.shape.features as usize,
            lists.each_ref().map(|list| Vec::with_capacity(outputs.len() * list.2)),
        );
        for (row, outputs) in outputs.chunks(fits.len()).enumerate() {
            for (at, (output, &fit)) in (row * fits.len()..).zip(outputs.chunks(1).zip(&fits)) {
                let forecast =
                    Forecast::new(&table, fit, output, &features[row * width..][..width]);
                for (answers, (values, stride, count)) in answers.iter_mut().zip(&lists) {
                    values[at * stride..][..*count]
                        .iter()
                        .for_each(|&argument| answers.push(forecast.answer(query, argument)));
                }
            }
        }
        Some(answers)
    }

    fn on_device<const K: usize>(&self, query: Query, all: [Arguments; K]) -> Vec<Tensor<2>> {
        let (table, count, fits) = (self.head.table.arrays(), self.count(), self.fits());
        let features = self.features.clone().map(|all| {
            let [rows, width] = all.dims();
            matrix(all.detach().reshape([rows, 1, width]).repeat_dim(1, fits.len()), count)
        });
        let mut inputs = vec![
            Matrix::Numbers(matrix(self.outputs.clone(), count)),
            features.map_or(Matrix::Number(0.0), Matrix::Numbers),
        ];
        let mut input = |matrix: Matrix, kind: Kind| {
            inputs.push(matrix);
            Value::input(inputs.len() - 1, kind)
        };
        let fit = match table.shape.fits {
            1 => Value::from(0_u32),
            _ => input(
                self.resident.indexes(fits.iter().copied().cycle().take(count), [count, 1]),
                Kind::Index,
            ),
        };
        let graph = Graph { table, features: Value::input(1, Kind::Number) };
        let place = Place::new(&graph, fit, Value::input(0, Kind::Number));
        let roots = all.map(|arguments| match arguments {
            Arguments::Shared(shared) => place.answer(&graph, query, Value::numbers(shared)),
            Arguments::Each(each) => {
                place.answer(&graph, query, input(Matrix::Numbers(each), Kind::Number))
            }
        });
        self.resident.evaluate(&table, &roots, &inputs)
    }

    /// The answers for each of some lists of arguments, in the shape `dims`.
    fn ask<const E: usize, const K: usize>(
        &self,
        query: Query,
        all: [Arguments; K],
        dims: [usize; E],
    ) -> [Tensor<E>; K] {
        if let Some(answers) = self.on_host(query, &all) {
            return answers.map(|values| self.resident.numbers(values, dims));
        }
        let answers = self.on_device(query, all);
        std::array::from_fn(|at| answers[at].clone().reshape(dims))
    }

    fn shared<const K: usize>(&self, query: Query, arguments: [f32; K]) -> [Tensor<D>; K] {
        self.ask(
            query,
            arguments.map(|argument| Arguments::Shared(vec![argument])),
            self.outputs.dims(),
        )
    }

    fn each<const T: usize>(
        &self,
        query: Query,
        name: &'static str,
        tensor: Tensor<T>,
    ) -> Result<Tensor<D>> {
        check_shape(name, &tensor.dims(), &self.outputs.dims())?;
        let [answers] =
            self.ask(query, [Arguments::Each(matrix(tensor, self.count()))], self.outputs.dims());
        Ok(answers)
    }

    /// The means.
    pub fn mean(&self) -> Tensor<D> {
        let [means] = self.shared(Query::Mean, [0.0]);
        means
    }

    /// The quantiles at one level. Smooth tails end at a probability of one in a million.
    pub fn quantile(&self, level: f64) -> Result<Tensor<D>> {
        let [quantiles] =
            self.shared(Query::Quantile, [check::probability("level", level)? as f32]);
        Ok(quantiles)
    }

    /// The lower and upper bounds of the equal-tailed intervals with probability `coverage`.
    pub fn interval(&self, coverage: f64) -> Result<(Tensor<D>, Tensor<D>)> {
        let tail = (1.0 - check::probability("coverage", coverage)?) / 2.0;
        Ok(self.shared(Query::Quantile, [tail as f32, (1.0 - tail) as f32]).into())
    }

    /// The probabilities of an outcome at or below `threshold`.
    pub fn cdf(&self, threshold: f64) -> Result<Tensor<D>> {
        check::that("threshold", threshold, !threshold.is_nan(), "a number")?;
        let (rounded, threshold) =
            (self.head.table.record.precision.round(threshold) as f32, threshold as f32);
        if rounded <= threshold || rounded.is_infinite() {
            let [cdf] = self.shared(Query::Cdf, [threshold]);
            return Ok(cdf);
        }
        // Targets that were the threshold were rounded up, so a point mass there counts.
        let [cdf, before, at] = self.shared(Query::Cdf, [threshold, rounded.next_down(), rounded]);
        Ok(cdf.mask_where((at.clone() - before).greater_elem(LEAST_MASS), at))
    }

    /// As [`Self::cdf`], with a threshold for each element.
    pub fn cdf_at<const T: usize>(&self, thresholds: Tensor<T>) -> Result<Tensor<D>> {
        self.each(Query::Cdf, "thresholds", thresholds)
    }

    /// The CRPS of each element, which can serve as a loss.
    pub fn crps<const T: usize>(&self, targets: Tensor<T>) -> Result<Tensor<D>> {
        self.each(Query::Crps, "targets", targets)
    }

    /// So many quantiles of each element, along a new last axis.
    fn with_axis<const E: usize>(
        &self,
        query: Query,
        count: usize,
        levels: impl FnOnce() -> Arguments,
    ) -> Result<Tensor<E>> {
        check::that("the length of the new axis", count as f64, count > 0, "at least 1")?;
        let dims: [usize; E] =
            std::array::from_fn(|axis| self.outputs.dims().get(axis).copied().unwrap_or(count));
        let [quantiles] = self.ask(query, [levels()], dims);
        Ok(quantiles)
    }

    /// So many random levels for each element.
    fn levels(&self, count: usize, seed: u64) -> Arguments {
        let level =
            |at: usize| ((derive_seed(seed, at as u64) >> 41) as f32 + 0.5) / (1 << 23) as f32;
        Arguments::Each(
            self.resident
                .numbers((0..self.count() * count).map(level).collect(), [self.count(), count]),
        )
    }
}

macro_rules! queries_that_add_an_axis {
    ($($rank:literal $next:literal),*) => {$(
        impl CompiledForecasts<$rank> {
            /// The quantiles at one or more levels, along a new last axis. They never cross.
            pub fn quantiles(&self, levels: &[f64]) -> Result<Tensor<$next>> {
                levels.iter().try_for_each(|&level| check::probability("level", level).map(drop))?;
                self.with_axis(Query::Quantile, levels.len(), || Arguments::Shared(levels.iter().map(|&level| level as f32).collect()))
            }

            /// Independent random outcomes, along a new last axis. The same `seed` gives the same on
            /// any backend, because their levels are drawn on the host.
            pub fn samples(&self, count: usize, seed: u64) -> Result<Tensor<$next>> {
                self.with_axis(Query::Draw, count, || self.levels(count, seed))
            }
        }
    )*};
}

queries_that_add_an_axis!(1 2, 2 3, 3 4, 4 5, 5 6);
