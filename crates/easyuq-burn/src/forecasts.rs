//! A batch of predictive distributions, queried as tensors.

use std::sync::Arc;

use burn::tensor::kind::Basic;
use burn::tensor::{DType, Device, Tensor, TensorData};
use easyuq::{Forecast, Predictive, check, derive_seed};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::fits::HeadFit;
use crate::host::{Table, check_shape};
use crate::precision::result_type;

/// One predictive distribution per element of a tensor of model outputs.
///
/// Results have the shape and device of those outputs, and no gradients. They are `f64` if the
/// outputs are, and otherwise `f32`. Distributions are made on the host as each query needs them, in
/// parallel, so a large batch takes little memory.
///
/// # Errors
/// Queries fail on a level outside [0, 1], on a threshold that is NaN, and on targets that are not
/// finite or differ in shape from the outputs.
#[derive(Debug, Clone)]
pub struct Forecasts<const D: usize> {
    head: Arc<HeadFit>,
    /// Each element's fit, and its place among that fit's elements.
    elements: Vec<(usize, usize)>,
    /// Each element has one, or one for each of several models.
    outputs: Table,
    /// A row for each row of the outputs, with no columns if the head needs none.
    features: Table,
    /// One for each row, or none.
    times: Vec<f64>,
    dims: [usize; D],
    device: Device,
    dtype: DType,
}

impl<const D: usize> Forecasts<D> {
    /// For results with the shape, the type and the device of `like`.
    pub(crate) fn new(
        head: &Arc<HeadFit>,
        outputs: Table,
        features: Option<Tensor<2>>,
        like: &Tensor<D>,
    ) -> Result<Self> {
        let dims = like.dims();
        head.layout.check(&dims)?;
        let features = match (head.fits.features(), features) {
            (0, _) => Table::default(),
            (_, None) => return Err(Error::NeedsFeatures { method: "forecast_with" }),
            (columns, Some(all)) => {
                check_shape("features", &all.dims(), &[dims[0], columns])?;
                Table { values: all.try_into_vec_as()?, columns }
            }
        };
        let (elements, dtype) = (head.layout.elements(&dims), result_type(like.dtype()));
        Ok(Self {
            head: head.clone(),
            elements,
            outputs,
            features,
            times: Vec::new(),
            dims,
            device: like.device(),
            dtype,
        })
    }

    /// Says which time each row is for. Only an [online](crate::HeadConfig::with_online) head looks at that, and
    /// otherwise forecasts its next time.
    ///
    /// # Errors
    /// Another shape than `[n]` or `[n, 1]`.
    pub fn with_times<const T: usize, K: Basic>(self, times: Tensor<T, K>) -> Result<Self> {
        check_shape("times", &times.dims(), &self.dims[..1])?;
        Ok(Self { times: times.try_into_vec_as()?, ..self })
    }

    fn columns(&self) -> usize {
        self.elements.len()
    }

    /// The full distribution of one element. The column counts through all axes but the first in row
    /// order, and is 0 for a `[n]` tensor.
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
        let each = self.outputs.columns / self.columns();
        Ok(self.head.fits.predict(
            self.elements[column].0,
            &self.outputs.row(row)[column * each..][..each],
            self.features.row(row),
            self.times.get(row).copied(),
        )?)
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
        check_shape(name, &targets.dims(), &self.dims)?;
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
    ///
    /// A point mass counts if it is the threshold in the targets' type, as 0.1 in `f32` is 0.1.
    pub fn cdf(&self, threshold: f64) -> Result<Tensor<D>> {
        let precision = self.head.precision;
        self.elementwise(|_, forecast| precision.cdf(&forecast, threshold))
    }

    /// As [`Self::cdf`], with a finite threshold for each element.
    pub fn cdf_at<const T: usize>(&self, thresholds: Tensor<T>) -> Result<Tensor<D>> {
        let thresholds = self.targets("thresholds", thresholds)?;
        let precision = self.head.precision;
        self.elementwise(|at, forecast| precision.cdf(&forecast, thresholds[at]))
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
        let row = |row: usize| {
            let Self { head, elements, .. } = self;
            if elements.len() == 1 {
                return Ok(self
                    .distribution(row, 0)?
                    .samples(count, derive_seed(seed, row as u64)));
            }
            let (fits, places) = (head.fits.count(), elements.len() / head.fits.count());
            let mut outputs = vec![0.0; elements.len()];
            for (&(fit, place), &output) in elements.iter().zip(self.outputs.row(row)) {
                outputs[place * fits + fit] = output;
            }
            let draw = |(place, outputs): (usize, &[f64])| {
                let margin = |(fit, &output): (usize, &f64)| {
                    head.fits.predict(
                        fit,
                        &[output],
                        self.features.row(row),
                        self.times.get(row).copied(),
                    )
                };
                let margins =
                    outputs.iter().enumerate().map(margin).collect::<easyuq::Result<Vec<_>>>()?;
                head.fits.samples(&margins, count, derive_seed(seed, (row * places + place) as u64))
            };
            let joint =
                outputs.chunks(fits).enumerate().map(draw).collect::<easyuq::Result<Vec<_>>>()?;
            let of_element =
                |&(fit, place): &(usize, usize)| joint[place].iter().map(move |sample| sample[fit]);
            Ok(elements.iter().flat_map(of_element).collect())
        };
        Ok((0..self.dims[0]).into_par_iter().map(row).collect::<Result<Vec<Vec<f64>>>>()?.concat())
    }

    fn with_axis<const E: usize>(&self, values: Vec<f64>, size: usize) -> Tensor<E> {
        self.tensor(
            values,
            std::array::from_fn(|axis| self.dims.get(axis).copied().unwrap_or(size)),
        )
    }
}

macro_rules! queries_that_add_an_axis {
    ($($rank:literal $next:literal),*) => {$(
        impl Forecasts<$rank> {
            /// The quantiles at several levels, along a new last axis.
            pub fn quantiles(&self, levels: &[f64]) -> Result<Tensor<$next>> {
                Ok(self.with_axis(self.quantile_values(levels)?, levels.len()))
            }

            /// Random outcomes, along a new last axis; the same for the same `seed`.
            ///
            /// Elements with fits of their own are drawn jointly, as in [`easyuq::joint::Joint::samples`].
            /// Along shared axes they are independent.
            pub fn samples(&self, count: usize, seed: u64) -> Result<Tensor<$next>> {
                Ok(self.with_axis(self.sample_values(count, seed)?, count))
            }
        }
    )*};
}

queries_that_add_an_axis!(1 2, 2 3, 3 4, 4 5, 5 6);
