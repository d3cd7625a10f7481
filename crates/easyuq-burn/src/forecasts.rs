//! A batch of predictive distributions, queried as tensors.

use std::sync::Arc;

use burn::tensor::{DType, Device, Tensor, TensorData};
use easyuq::{CrossFit, Forecast, JointEasyUq, Predictive, check, derive_seed};
use rayon::prelude::*;

use crate::host::{Table, check_shape};
use crate::{Error, Result};

/// What turns one row of outputs into distributions.
#[derive(Debug, Clone)]
pub(crate) enum Source {
    /// One output per outcome.
    Columns(Arc<JointEasyUq>),
    /// One output per cross-fitted model, for a single outcome.
    Models(Arc<CrossFit>),
}

/// One predictive distribution per element of a `[n]` or `[n, d]` tensor of model outputs.
///
/// Results have the shape, device and type of those outputs, and no gradients. Distributions are
/// made as each query needs them, in parallel, so a large batch takes little memory.
///
/// # Errors
/// Queries fail on a level outside [0, 1], on a threshold that is NaN, and on targets that are not
/// finite or differ in shape from the outputs.
#[derive(Debug, Clone)]
pub struct Forecasts<const D: usize> {
    source: Source,
    outputs: Table,
    dims: [usize; D],
    device: Device,
    dtype: DType,
}

impl<const D: usize> Forecasts<D> {
    pub(crate) fn new(source: Source, outputs: Table, like: &Tensor<D>) -> Self {
        Self { source, outputs, dims: like.dims(), device: like.device(), dtype: like.dtype() }
    }

    fn columns(&self) -> usize {
        self.dims.get(1).copied().unwrap_or(1)
    }

    /// The full distribution of one element. The column is 0 for a `[n]` tensor.
    ///
    /// # Errors
    /// The row or the column does not exist.
    pub fn distribution(&self, row: usize, column: usize) -> Result<Forecast> {
        check::that("row", row as f64, row < self.dims[0], "below the number of rows")?;
        check::that(
            "column",
            column as f64,
            column < self.columns(),
            "below the number of columns",
        )?;
        let outputs = self.outputs.row(row);
        Ok(match &self.source {
            Source::Columns(fit) => fit.columns()[column].predict(outputs[column])?,
            Source::Models(fit) => fit.predict(outputs)?,
        })
    }

    /// Queries each element, given its index in row order.
    fn map<T: Send>(
        &self,
        query: impl Fn(usize, Forecast) -> easyuq::Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let element = |at: usize| {
            Ok(query(at, self.distribution(at / self.columns(), at % self.columns())?)?)
        };
        let results: Vec<Result<T>> =
            (0..self.dims[0] * self.columns()).into_par_iter().map(element).collect();
        results.into_iter().collect()
    }

    fn tensor<const E: usize>(&self, values: Vec<f64>, dims: [usize; E]) -> Tensor<E> {
        // Narrowed on the host, because the device may have no f64.
        Tensor::from_data(
            TensorData::new(values, dims).convert_dtype(self.dtype),
            (&self.device, self.dtype),
        )
    }

    fn elementwise(
        &self,
        query: impl Fn(usize, Forecast) -> easyuq::Result<f64> + Sync,
    ) -> Result<Tensor<D>> {
        Ok(self.tensor(self.map(query)?, self.dims))
    }

    fn targets<const T: usize>(&self, name: &'static str, targets: Tensor<T>) -> Result<Vec<f64>> {
        check_shape(name, &targets, self.dims[0], self.columns())?;
        Ok(Table::read(name, targets)?.values)
    }

    /// The means.
    pub fn mean(&self) -> Result<Tensor<D>> {
        self.elementwise(|_, forecast| Ok(forecast.mean()))
    }

    /// The quantiles at one level.
    pub fn quantile(&self, level: f64) -> Result<Tensor<D>> {
        self.elementwise(|_, forecast| forecast.quantile(level))
    }

    /// The lower and upper bounds of the equal-tailed intervals with probability `coverage`.
    pub fn interval(&self, coverage: f64) -> Result<(Tensor<D>, Tensor<D>)> {
        let intervals = self.map(|_, forecast| forecast.interval(coverage))?;
        let (lower, upper) =
            intervals.iter().map(|interval| (interval.lower, interval.upper)).unzip();
        Ok((self.tensor(lower, self.dims), self.tensor(upper, self.dims)))
    }

    /// The probabilities of an outcome at or below `threshold`.
    pub fn cdf(&self, threshold: f64) -> Result<Tensor<D>> {
        self.elementwise(|_, forecast| forecast.cdf(threshold))
    }

    /// As [`Self::cdf`], with a finite threshold for each element.
    pub fn cdf_at<const T: usize>(&self, thresholds: Tensor<T>) -> Result<Tensor<D>> {
        let thresholds = self.targets("thresholds", thresholds)?;
        self.elementwise(|at, forecast| forecast.cdf(thresholds[at]))
    }

    /// The CRPS of each element.
    pub fn crps<const T: usize>(&self, targets: Tensor<T>) -> Result<Tensor<D>> {
        let targets = self.targets("targets", targets)?;
        self.elementwise(|at, forecast| forecast.crps(targets[at]))
    }

    /// The logarithmic score of each element. It is an error if the head is not smoothed.
    pub fn log_score<const T: usize>(&self, targets: Tensor<T>) -> Result<Tensor<D>> {
        let targets = self.targets("targets", targets)?;
        let scores = self.map(|at, forecast| forecast.log_score(targets[at]))?;
        Ok(self
            .tensor(scores.into_iter().collect::<Option<_>>().ok_or(Error::NoDensity)?, self.dims))
    }

    fn quantile_values(&self, levels: &[f64]) -> Result<Vec<f64>> {
        let quantiles =
            |_, forecast: Forecast| levels.iter().map(|&level| forecast.quantile(level)).collect();
        Ok(self.map::<Vec<f64>>(quantiles)?.concat())
    }

    fn sample_values(&self, count: usize, seed: u64) -> Result<Vec<f64>> {
        let row = |row: usize| match (&self.source, derive_seed(seed, row as u64)) {
            (Source::Columns(fit), seed) => {
                let samples = fit.samples(self.outputs.row(row), count, seed)?;
                Ok((0..self.columns() * count).map(|at| samples[at % count][at / count]).collect())
            }
            (Source::Models(_), seed) => Ok(self.distribution(row, 0)?.samples(count, seed)),
        };
        Ok((0..self.dims[0]).into_par_iter().map(row).collect::<Result<Vec<Vec<f64>>>>()?.concat())
    }
}

impl Forecasts<1> {
    /// The quantiles at several levels, as `[n, levels]`.
    pub fn quantiles(&self, levels: &[f64]) -> Result<Tensor<2>> {
        Ok(self.tensor(self.quantile_values(levels)?, [self.dims[0], levels.len()]))
    }

    /// Random outcomes, as `[n, count]`; the same for the same `seed`.
    pub fn samples(&self, count: usize, seed: u64) -> Result<Tensor<2>> {
        Ok(self.tensor(self.sample_values(count, seed)?, [self.dims[0], count]))
    }
}

impl Forecasts<2> {
    /// The quantiles at several levels, as `[n, d, levels]`.
    pub fn quantiles(&self, levels: &[f64]) -> Result<Tensor<3>> {
        Ok(self.tensor(self.quantile_values(levels)?, [self.dims[0], self.dims[1], levels.len()]))
    }

    /// Random outcomes, as `[n, d, count]`; the same for the same `seed`.
    ///
    /// A row's columns are drawn jointly, as in [`JointEasyUq::samples`].
    pub fn samples(&self, count: usize, seed: u64) -> Result<Tensor<3>> {
        Ok(self.tensor(self.sample_values(count, seed)?, [self.dims[0], self.dims[1], count]))
    }
}
