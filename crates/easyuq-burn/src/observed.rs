//! One batch of outputs and targets, with its mask, weights, cases, times and features.

use burn::tensor::kind::Basic;
use burn::tensor::{Bool, Device, Int, Tensor};

use crate::error::{Error, Result};
use crate::host::{at_least_two, check_shape};
use crate::precision::Precision;

/// A model's outputs with their targets, to calibrate on. It holds a copy on the host.
///
/// ```
/// use burn::tensor::{Device, Int, Tensor};
/// use easyuq_burn::{HeadConfig, Observed};
///
/// let device = Device::flex();
/// let outputs = Tensor::<1>::from_floats([0.4, 1.1, 2.7, 3.0, 4.2, 6.0], &device);
/// let counts = Tensor::<1, Int>::from_ints([0, 2, -1, 3, 5, 6], &device);
/// let observed = Observed::new(outputs, counts.clone())?.with_mask(counts.greater_equal_elem(0))?;
/// let head = HeadConfig::blend().fit(observed)?;
/// assert_eq!(head.blended()?.columns()[0].rows(), 5);
/// # Ok::<(), easyuq_burn::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Observed {
    pub(crate) dims: Vec<usize>,
    pub(crate) device: Device,
    pub(crate) precision: Precision,
    pub(crate) outputs: Vec<f64>,
    pub(crate) targets: Vec<f64>,
    pub(crate) mask: Option<Vec<bool>>,
    /// One per row, or one per element.
    pub(crate) weights: Option<Vec<f64>>,
    /// One per row, as are the times.
    pub(crate) cases: Option<Vec<i64>>,
    pub(crate) times: Option<Vec<f64>>,
    /// The number of columns, and their values row after row.
    pub(crate) features: (usize, Vec<f32>),
}

impl Observed {
    /// Outputs of any rank, and float or integer targets.
    ///
    /// # Shapes
    /// The same for both, where `[n]` counts as `[n, 1]`.
    ///
    /// # Errors
    /// The shapes differ, or a tensor cannot be read.
    pub fn new<const D: usize, const T: usize, K: Basic>(
        outputs: Tensor<D>,
        targets: Tensor<T, K>,
    ) -> Result<Self> {
        check_shape("targets", &targets.dims(), &outputs.dims())?;
        Ok(Self {
            dims: outputs.dims().to_vec(),
            device: outputs.device(),
            precision: Precision::of(targets.dtype()),
            outputs: outputs.try_into_vec_as()?,
            targets: targets.try_into_vec_as()?,
            mask: None,
            weights: None,
            cases: None,
            times: None,
            features: Default::default(),
        })
    }

    /// Keeps only the elements where `is_present`. The others may hold anything, NaN too.
    ///
    /// # Errors
    /// It has another shape than the outputs.
    pub fn with_mask<const M: usize>(self, is_present: Tensor<M, Bool>) -> Result<Self> {
        check_shape("the mask's values", &is_present.dims(), &self.dims)?;
        let flags: Vec<u8> = is_present.int().try_into_vec_as()?;
        Ok(Self { mask: Some(flags.into_iter().map(|flag| flag != 0).collect()), ..self })
    }

    /// Sets a weight for each row, as `[n]`, or for each element. Those of weight zero drop out.
    ///
    /// # Errors
    /// Another shape, or a weight that is negative or not finite.
    pub fn with_weights<const W: usize>(self, weights: Tensor<W>) -> Result<Self> {
        let found = weights.dims().to_vec();
        if ![&self.dims[..1], &self.dims]
            .iter()
            .any(|dims| at_least_two(dims) == at_least_two(&found))
        {
            let expected = format!("[{}] or {:?}", self.dims[0], self.dims);
            return Err(Error::Shape { name: "weights", found, expected });
        }
        let weights: Vec<f64> = weights.try_into_vec_as()?;
        if weights.iter().any(|&weight| weight != 0.0) {
            easyuq::check::weights(&weights, weights.len())?;
        }
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Numbers each row's case, such as its patient, alike in all batches; see [`easyuq::Rows::with_cases`].
    ///
    /// Without them, the elements of one row along shared axes are one case.
    ///
    /// # Errors
    /// Another shape than `[n]` or `[n, 1]`.
    pub fn with_cases<const C: usize>(self, cases: Tensor<C, Int>) -> Result<Self> {
        check_shape("cases", &cases.dims(), &self.dims[..1])?;
        Ok(Self { cases: Some(cases.try_into_vec_as()?), ..self })
    }

    /// Sets each row's time; see [`easyuq::Rows::with_times`]. Integers keep large times apart, as `f32` does not.
    ///
    /// # Errors
    /// Another shape than `[n]` or `[n, 1]`, or a time that is not finite.
    pub fn with_times<const T: usize, K: Basic>(self, times: Tensor<T, K>) -> Result<Self> {
        check_shape("times", &times.dims(), &self.dims[..1])?;
        let times: Vec<f64> = times.try_into_vec_as()?;
        if !times.is_empty() {
            easyuq::check::values("times", &times)?;
        }
        Ok(Self { times: Some(times), ..self })
    }

    /// Sets each row's features, such as the model's inputs or activations; see [`easyuq::Features`].
    ///
    /// NaN is a missing value. All elements of a row share its features. Only the blend takes them.
    ///
    /// # Errors
    /// Another shape than `[n, d]`.
    pub fn with_features(self, features: Tensor<2>) -> Result<Self> {
        let width = features.dims()[1];
        check_shape("features", &features.dims(), &[self.dims[0], width.max(1)])?;
        Ok(Self { features: (width, features.try_into_vec_as()?), ..self })
    }
}

/// One batch is also a list of batches.
impl IntoIterator for Observed {
    type Item = Self;
    type IntoIter = std::iter::Once<Self>;

    fn into_iter(self) -> Self::IntoIter {
        std::iter::once(self)
    }
}
