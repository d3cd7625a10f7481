//! A head for a vector of outputs that forecasts one target.

use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::{Blend, BlendConfig, Rows};
use easyuq_orders::{VectorConfig, VectorEasyUq};

use crate::error::Result;
use crate::fits::{Fits, HeadFit, log_warnings};
use crate::forecasts::Forecasts;
use crate::frozen::Frozen;
use crate::host::{Table, check_shape};
use crate::precision::Precision;

/// A head for the outputs of several models, quantiles or dropout passes at once: the [blend](Self::blend), or EasyUQ.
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
    pub(crate) fit: Frozen<HeadFit>,
}

fn rows<const T: usize>(outputs: Tensor<2>, targets: Tensor<T>) -> Result<(Rows, Precision)> {
    let [rows, columns] = outputs.dims();
    check_shape("targets", &targets.dims(), &[rows])?;
    let (outputs, targets) =
        (Table::read("outputs", outputs)?.values, Table::read("targets", targets)?.values);
    Ok((Rows::of_vectors(&outputs, columns, &targets)?, Precision::judging_by(targets.iter())))
}

impl VectorHead {
    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { fit: Frozen::empty(Some(device)) }
    }

    /// Calibrates the [blend](Blend), which we recommend. It learns how far the outputs' spread tells the size of the error.
    ///
    /// # Shapes
    /// - outputs: `[n, k]`
    /// - targets: `[n]` or `[n, 1]`
    ///
    /// # Errors
    /// Other shapes, or as [`BlendConfig::fit_rows`].
    pub fn blend<const T: usize>(outputs: Tensor<2>, targets: Tensor<T>) -> Result<Self> {
        Self::blend_with(BlendConfig::new(), outputs, targets)
    }

    /// The same with options.
    ///
    /// # Errors
    /// As [`Self::blend`].
    pub fn blend_with<const T: usize>(
        config: BlendConfig,
        outputs: Tensor<2>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        let device = outputs.device();
        let blend = config.fit_rows(&rows(outputs, targets)?.0)?;
        log_warnings(0, blend.warnings(), |row| row);
        Ok(Self { fit: Frozen::new(Fits::Blend(blend.into()).into(), Some(&device))? })
    }

    /// The blend on the host, which tells the columns' weights and its cross-validated scores.
    ///
    /// # Errors
    /// The head is not calibrated, or is no blend.
    pub fn blended(&self) -> Result<&Blend> {
        match &self.fit.get()?.fits {
            Fits::Blend(joint) => Ok(&joint.columns()[0]),
            other => Err(other.other_method()),
        }
    }

    /// Calibrates EasyUQ under a partial order, on rows that the models were not trained on.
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
        let device = outputs.device();
        check_shape("outputs", &outputs.dims(), &[outputs.dims()[0], config.columns()])?;
        let (rows, precision) = rows(outputs, targets)?;
        let fit = HeadFit::of_vectors(config.fit_rows(&rows)?, precision);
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
        let columns = self
            .blended()
            .map(Blend::columns)
            .or_else(|_| self.isotonic().map(VectorEasyUq::columns))?;
        check_shape("outputs", &outputs.dims(), &[rows, columns])?;
        easyuq::check::that("the number of rows", rows as f64, rows > 0, "at least 1")?;
        let like = outputs.clone().narrow(1, 0, 1).reshape([rows]);
        Forecasts::new(head, Table::read("outputs", outputs)?, None, &like)
    }
}
