//! A head for a vector of outputs that forecasts one target.

use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq_orders::{VectorConfig, VectorEasyUq};

use crate::error::Result;
use crate::fits::{Fits, HeadFit};
use crate::forecasts::Forecasts;
use crate::frozen::Frozen;
use crate::host::{Table, check_shape};
use crate::precision::Precision;

/// EasyUQ on the outputs of several models or dropout passes at once, or averaged over subsamples.
///
/// It is saved and loaded as an [`EasyUqHead`](crate::EasyUqHead) is.
///
/// ```
/// use burn::tensor::{Device, Tensor};
/// use easyuq_burn::VectorHead;
/// use easyuq_burn::orders::{Order, VectorConfig};
///
/// let device = Device::flex();
/// // Three dropout passes for each of four rows.
/// let passes = Tensor::<2>::from_floats([[1., 2., 1.], [2., 3., 2.], [4., 3., 5.], [6., 5., 6.]], &device);
/// let targets = Tensor::<1>::from_floats([1.5, 2.0, 4.5, 5.0], &device);
/// let head = VectorHead::calibrate(&VectorConfig::new(Order::Convex, 3), passes.clone(), targets)?;
/// assert_eq!(head.forecast(passes)?.quantile(0.5)?.dims(), [4]);
/// # Ok::<(), easyuq_burn::Error>(())
/// ```
#[derive(Module, Debug)]
pub struct VectorHead {
    fit: Frozen<HeadFit>,
}

impl VectorHead {
    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { fit: Frozen::empty(Some(device)) }
    }

    /// Calibrates on rows that the models were not trained on.
    ///
    /// # Shapes
    /// - outputs: `[n, config.columns()]`
    /// - targets: `[n]` or `[n, 1]`
    ///
    /// # Errors
    /// Other shapes, or as [`VectorConfig::fit_rows`].
    pub fn calibrate<const T: usize>(
        config: &VectorConfig,
        outputs: Tensor<2>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        let ([rows, _], device) = (outputs.dims(), outputs.device());
        check_shape("outputs", &outputs.dims(), &[rows, config.columns()])?;
        check_shape("targets", &targets.dims(), &[rows])?;
        let (outputs, targets) =
            (Table::read("outputs", outputs)?.values, Table::read("targets", targets)?.values);
        let fit =
            config.fit_rows(&easyuq::Rows::of_vectors(&outputs, config.columns(), &targets)?)?;
        let fit = HeadFit::of_vectors(fit, Precision::judging_by(targets.iter()));
        Ok(Self { fit: Frozen::new(fit, Some(&device))? })
    }

    /// The fit on the host, which tells what share of pairs its order compares.
    ///
    /// # Errors
    /// The head is not calibrated.
    pub fn isotonic(&self) -> Result<&VectorEasyUq> {
        match &self.fit.get()?.fits {
            Fits::Vector(fit) => Ok(fit),
            other => Err(other.other_method()),
        }
    }

    /// One predictive distribution for each row of `[n, columns]` outputs.
    ///
    /// # Errors
    /// Another shape, a value that is not finite, or the head is not calibrated.
    pub fn forecast(&self, outputs: Tensor<2>) -> Result<Forecasts<1>> {
        let (head, [rows, _]) = (self.fit.get()?, outputs.dims());
        check_shape("outputs", &outputs.dims(), &[rows, self.isotonic()?.columns()])?;
        easyuq::check::that("the number of rows", rows as f64, rows > 0, "at least 1")?;
        let like = outputs.clone().narrow(1, 0, 1).reshape([rows]);
        Forecasts::new(head, Table::read("outputs", outputs)?, None, &like)
    }
}
