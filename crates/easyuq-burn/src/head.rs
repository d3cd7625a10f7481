//! The calibration head.

use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::joint::{JointBlend, JointEasyUq};

use crate::error::Result;
use crate::fits::{Fits, HeadFit};
use crate::forecasts::Forecasts;
use crate::frozen::Frozen;
use crate::host::Table;

/// Turns a model's outputs into calibrated predictive distributions.
///
/// It is a Burn module without trainable parameters. As a field of your own module it is saved and
/// loaded with it, and optimisers and `unfreeze` leave it alone. The statistics run on the host in
/// `f64`; the device needs only its usual floats.
#[derive(Module, Debug)]
pub struct EasyUqHead {
    pub(crate) fit: Frozen<HeadFit>,
}

impl EasyUqHead {
    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { fit: Frozen::empty(Some(device)) }
    }

    /// Wraps a [`Calibrated`](easyuq::paper::Calibrated) or [`JointEasyUq`] fit made on the host.
    ///
    /// # Errors
    /// The fit takes more than 4 GiB to store.
    pub fn from_fit(fit: impl Into<JointEasyUq>, device: &Device) -> Result<Self> {
        Self::new(Fits::EasyUq(fit.into()).into(), Some(device))
    }

    /// Wraps a [`Blend`](easyuq::Blend) or a [`JointBlend`] made on the host.
    ///
    /// # Errors
    /// The fit takes more than 4 GiB to store.
    pub fn from_blend(fit: impl Into<JointBlend>, device: &Device) -> Result<Self> {
        Self::new(Fits::Blend(fit.into()).into(), Some(device))
    }

    pub(crate) fn new(fit: HeadFit, device: Option<&Device>) -> Result<Self> {
        Ok(Self { fit: Frozen::new(fit, device)? })
    }

    /// The EasyUQ fits on the host, in row order over the axes that are not shared.
    ///
    /// # Errors
    /// The head is not calibrated, or is a blend.
    pub fn isotonic(&self) -> Result<&JointEasyUq> {
        match &self.fit.get()?.fits {
            Fits::EasyUq(fit) => Ok(fit),
            other => Err(other.other_method()),
        }
    }

    /// The blends on the host, which tell their weights, their cross-validated scores and their
    /// [warnings](easyuq::Blend::warnings). Calibration also sends those to the `log` crate.
    ///
    /// # Errors
    /// The head is not calibrated, or is no blend.
    pub fn blended(&self) -> Result<&JointBlend> {
        match &self.fit.get()?.fits {
            Fits::Blend(fit) => Ok(fit),
            other => Err(other.other_method()),
        }
    }

    /// The predictive distributions for a batch of outputs.
    ///
    /// # Shapes
    /// As at calibration, but for the sizes of the first axis and of shared ones.
    ///
    /// # Errors
    /// Another shape, a value that is not finite, or the head is not calibrated or needs features.
    pub fn forecast<const D: usize>(&self, outputs: Tensor<D>) -> Result<Forecasts<D>> {
        self.forecasts(outputs, None)
    }

    /// The same for a head that was calibrated [with features](crate::Observed::with_features). If they
    /// did not help, it ignores them.
    ///
    /// # Shapes
    /// The features are `[n, d]`, as at calibration.
    ///
    /// # Errors
    /// As [`Self::forecast`], or features of another shape.
    pub fn forecast_with<const D: usize>(
        &self,
        outputs: Tensor<D>,
        features: Tensor<2>,
    ) -> Result<Forecasts<D>> {
        self.forecasts(outputs, Some(features))
    }

    fn forecasts<const D: usize>(
        &self,
        outputs: Tensor<D>,
        features: Option<Tensor<2>>,
    ) -> Result<Forecasts<D>> {
        let head = self.fit.get()?;
        head.layout.check(&outputs.dims())?;
        Forecasts::new(head, Table::read("outputs", outputs.clone())?, features, &outputs)
    }
}
