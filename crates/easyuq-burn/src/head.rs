//! The calibration head.

use burn::data::dataloader::DataLoader;
use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::{EasyUqConfig, JointEasyUq, Smoothing};

use crate::forecasts::Source;
use crate::frozen::Frozen;
use crate::host::{Pairs, Table, check_shape};
use crate::{Error, Forecasts, Result};

/// How an [`EasyUqHead`] is calibrated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HeadConfig {
    fit: EasyUqConfig,
    smoothing: Smoothing,
}

impl Default for HeadConfig {
    fn default() -> Self {
        Self { fit: EasyUqConfig::new(), smoothing: Smoothing::Off }
    }
}

impl HeadConfig {
    /// Basic EasyUQ, increasing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the direction and the treatment of the edges. Default: [`EasyUqConfig::new`].
    pub fn with_fit(self, fit: EasyUqConfig) -> Self {
        Self { fit, ..self }
    }

    /// Sets whether to smooth, which a density and the LogS need. Default: [`Smoothing::Off`].
    ///
    /// One bandwidth serves all outputs, so where errors are smallest it widens intervals too much.
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing, ..self }
    }

    /// Calibrates on a model's outputs and their targets, best on rows it was not trained on.
    ///
    /// # Shapes
    /// Both `[n]` or `[n, 1]`, or both `[n, d]` for one fit per column.
    ///
    /// # Errors
    /// Other shapes, no rows, or a value that is not finite.
    pub fn calibrate<const D: usize, const T: usize>(
        &self,
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<EasyUqHead> {
        self.calibrate_batches([Ok((outputs, targets))])
    }

    /// Calibrates batch by batch. `step` turns a batch into outputs and targets.
    ///
    /// `step` gets the model in evaluation mode, and batches on the model's device without
    /// automatic differentiation: dropout is off, batch norm is fixed, and no graph is built.
    ///
    /// # Errors
    /// As [`Self::calibrate`], or the loader fails.
    pub fn calibrate_model<M: Module, B, const D: usize, const T: usize>(
        &self,
        model: &M,
        loader: &dyn DataLoader<B>,
        mut step: impl FnMut(&M, B) -> (Tensor<D>, Tensor<T>),
    ) -> Result<EasyUqHead> {
        let model = model.valid();
        let moved = model
            .devices()
            .first()
            .map(|device| loader.to_device(&device.clone().without_autodiff()));
        let batches = moved.as_deref().unwrap_or(loader).iter().enumerate();
        self.calibrate_batches(batches.map(|(index, batch)| {
            Ok(step(&model, batch.map_err(Error::during(format!("loading batch {index}")))?))
        }))
    }

    fn calibrate_batches<const D: usize, const T: usize>(
        &self,
        batches: impl IntoIterator<Item = Result<(Tensor<D>, Tensor<T>)>>,
    ) -> Result<EasyUqHead> {
        let (mut pairs, mut device) = (Pairs::default(), None);
        for batch in batches {
            let (outputs, targets) = batch?;
            device = Some(outputs.device());
            pairs.append(outputs, targets)?;
        }
        let device = device.ok_or(easyuq::Error::Empty { name: "batches" })?;
        let (outputs, targets) = (pairs.outputs.split_columns(), pairs.targets.split_columns());
        EasyUqHead::from_fit(
            JointEasyUq::fit(&outputs, &targets, self.fit, self.smoothing)?,
            &device,
        )
    }
}

/// Turns a model's outputs into calibrated predictive distributions.
///
/// It is a Burn module without trainable parameters. As a field of your own module it is saved and
/// loaded with it, and optimisers and `unfreeze` leave it alone. The statistics run on the host in
/// `f64`; the device needs only its usual floats.
#[derive(Module, Debug)]
pub struct EasyUqHead {
    fit: Frozen<JointEasyUq>,
}

impl EasyUqHead {
    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { fit: Frozen::empty(Some(device)) }
    }

    /// [`HeadConfig::calibrate`] with the default options.
    ///
    /// # Errors
    /// Shapes that differ, no rows, or a value that is not finite.
    pub fn calibrate<const D: usize, const T: usize>(
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        HeadConfig::new().calibrate(outputs, targets)
    }

    /// Wraps a [`Calibrated`](easyuq::Calibrated) or [`JointEasyUq`] fit made on the host.
    ///
    /// # Errors
    /// The fit takes more than 4 GiB to store.
    pub fn from_fit(fit: impl Into<JointEasyUq>, device: &Device) -> Result<Self> {
        Self::new(fit.into(), Some(device))
    }

    pub(crate) fn new(fit: JointEasyUq, device: Option<&Device>) -> Result<Self> {
        Ok(Self { fit: Frozen::new(fit, device)? })
    }

    /// The fit on the host.
    ///
    /// # Errors
    /// The head is not calibrated.
    pub fn fit(&self) -> Result<&JointEasyUq> {
        Ok(self.fit.get()?)
    }

    /// The predictive distributions for a batch of outputs.
    ///
    /// # Shapes
    /// `[n, d]` with as many columns as at calibration, or `[n]` for one.
    ///
    /// # Errors
    /// Another shape, a value that is not finite, or the head is not calibrated.
    pub fn forecast<const D: usize>(&self, outputs: Tensor<D>) -> Result<Forecasts<D>> {
        let fit = self.fit.get()?;
        check_shape("outputs", &outputs, outputs.dims()[0], fit.columns().len())?;
        let table = Table::read("outputs", outputs.clone())?;
        Ok(Forecasts::new(Source::Columns(fit.clone()), table, &outputs))
    }
}
