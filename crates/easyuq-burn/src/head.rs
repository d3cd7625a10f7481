//! The calibration head, and how it is calibrated.

use burn::data::dataloader::DataLoader;
use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::{BlendConfig, EasyUqConfig, JointBlend, JointColumn, JointEasyUq, Smoothing};

use crate::fits::{Fits, HeadFit, log_warnings};
use crate::frozen::Frozen;
use crate::gathered::{Gathered, Sampling};
use crate::layout::Layout;
use crate::{Error, Forecasts, Observed, Result};

/// How an [`EasyUqHead`] is calibrated.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HeadConfig {
    fit: EasyUqConfig,
    smoothing: Option<Smoothing>,
    blend: Option<BlendConfig>,
    /// A bit for each axis.
    shared_axes: u64,
    sampling: Sampling,
}

impl HeadConfig {
    /// Basic EasyUQ, increasing: the paper's method.
    pub fn new() -> Self {
        Self::default()
    }

    /// The [blend](easyuq::Blend), which is calibrated in small samples too.
    pub fn blend() -> Self {
        Self::new().with_blend(BlendConfig::new())
    }

    /// Fits the blend instead of EasyUQ, with its direction, bounds and smoothing. Default: EasyUQ.
    pub fn with_blend(self, blend: BlendConfig) -> Self {
        Self { blend: Some(blend), ..self }
    }

    /// Sets EasyUQ's direction and its treatment of the edges. Default: [`EasyUqConfig::new`].
    pub fn with_fit(self, fit: EasyUqConfig) -> Self {
        Self { fit, ..self }
    }

    /// Sets whether to smooth, which a density and the LogS need. Default: [`Smoothing::Off`] for
    /// EasyUQ, and for the blend what its own options say.
    ///
    /// EasyUQ has one bandwidth for all outputs, so where errors are smallest it widens intervals too much.
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing: Some(smoothing), ..self }
    }

    /// Sets the axes along which all elements share a fit, such as `[2, 3]` for one fit per channel of
    /// `[n, c, h, w]`. They may have another size later. Default: only the first.
    pub fn with_shared_axes(self, axes: &[usize]) -> Self {
        Self { shared_axes: axes.iter().fold(0, |all, &axis| all | 1 << axis.min(63)), ..self }
    }

    /// Keeps a random sample of at most `size` elements for each fit. Default: all.
    ///
    /// Gathering then takes at most 240 bytes times `size` for each fit, besides one batch. The sample
    /// depends on `seed` and on the order of the rows, but not on the batch size.
    pub fn with_sample(self, size: usize, seed: u64) -> Self {
        Self { sampling: Some((size, seed)), ..self }
    }

    /// Calibrates on a model's outputs and their targets, best on rows it was not trained on.
    ///
    /// # Shapes
    /// The same for both, of any rank, with the rows first. `[n]` counts as `[n, 1]`.
    ///
    /// # Errors
    /// Shapes that differ, no rows, or a value that is not finite.
    pub fn calibrate<const D: usize, const T: usize>(
        &self,
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<EasyUqHead> {
        self.gather([Observed::new(outputs, targets)])
    }

    /// Calibrates on batches, which may have integer targets, masks, weights, cases and times.
    ///
    /// # Errors
    /// As [`Self::calibrate`]; a fit is left without rows.
    pub fn calibrate_batches(
        &self,
        batches: impl IntoIterator<Item = Observed>,
    ) -> Result<EasyUqHead> {
        self.gather(batches.into_iter().map(Ok))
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
        self.calibrate_loader(model, loader, |model, batch| {
            let (outputs, targets) = step(model, batch);
            Observed::new(outputs, targets)
        })
    }

    /// [`Self::calibrate_model`] for batches with integer targets, masks or weights.
    ///
    /// # Errors
    /// As [`Self::calibrate_batches`], or the loader or `step` fails.
    pub fn calibrate_loader<M: Module, B>(
        &self,
        model: &M,
        loader: &dyn DataLoader<B>,
        mut step: impl FnMut(&M, B) -> Result<Observed>,
    ) -> Result<EasyUqHead> {
        let model = model.valid();
        let moved = model
            .devices()
            .first()
            .map(|device| loader.to_device(&device.clone().without_autodiff()));
        let batches = moved.as_deref().unwrap_or(loader).iter().enumerate();
        self.gather(batches.map(|(index, batch)| {
            step(&model, batch.map_err(Error::during(format!("loading batch {index}")))?)
        }))
    }

    fn gather(&self, batches: impl IntoIterator<Item = Result<Observed>>) -> Result<EasyUqHead> {
        if self.blend.is_some() && self.fit != EasyUqConfig::new() {
            let needed = "its options in `with_blend`, not in `with_fit`";
            return Err(easyuq::Error::Unsupported { method: "the blend", needed }.into());
        }
        let mut batches = batches.into_iter();
        let first = batches.next().ok_or(easyuq::Error::Empty { name: "batches" })??;
        let (device, precision) = (first.device.clone(), first.precision);
        let mut gathered =
            Gathered::new(Layout::new(&first.dims, self.shared_axes)?, self.sampling)?;
        std::iter::once(Ok(first)).chain(batches).try_for_each(|batch| gathered.add(&batch?))?;
        let (layout, (rows, origins)) = (gathered.layout.clone(), gathered.finish()?);
        let column =
            |index: usize| JointColumn::from(&rows[index]).with_cases(&origins[index].cases);
        let columns: Vec<JointColumn> = (0..rows.len()).map(column).collect();
        let fits = match self.blend {
            Some(blend) => {
                let blend =
                    self.smoothing.map_or(blend, |smoothing| blend.with_smoothing(smoothing));
                let joint = JointBlend::fit_columns(&columns, blend)?;
                for (index, (blend, origins)) in joint.columns().iter().zip(&origins).enumerate() {
                    log_warnings(index, blend, |element| origins.rows[element]);
                }
                Fits::Blend(joint)
            }
            None => {
                let smoothing = self.smoothing.unwrap_or(Smoothing::Off);
                Fits::EasyUq(JointEasyUq::fit_columns(&columns, self.fit, smoothing)?)
            }
        };
        EasyUqHead::new(HeadFit { fits, layout, precision }, Some(&device))
    }
}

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

    /// Calibrates the [blend](easyuq::Blend), which we recommend: [`HeadConfig::blend`] with no other option.
    ///
    /// # Errors
    /// Shapes that differ, fewer than five rows, or a value that is not finite.
    pub fn blend<const D: usize, const T: usize>(
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        HeadConfig::blend().calibrate(outputs, targets)
    }

    /// Calibrates basic EasyUQ: [`HeadConfig::calibrate`] with the default options.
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
    pub fn fit(&self) -> Result<&JointEasyUq> {
        match &self.fit.get()?.fits {
            Fits::EasyUq(fit) => Ok(fit),
            Fits::Blend(_) => Err(Error::IS_BLEND),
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
            Fits::EasyUq(_) => Err(Error::IS_NO_BLEND),
        }
    }

    /// The predictive distributions for a batch of outputs.
    ///
    /// # Shapes
    /// As at calibration, but for the sizes of the first axis and of shared ones.
    ///
    /// # Errors
    /// Another shape, a value that is not finite, or the head is not calibrated.
    pub fn forecast<const D: usize>(&self, outputs: Tensor<D>) -> Result<Forecasts<D>> {
        Forecasts::of_elements(self.fit.get()?.clone(), outputs)
    }
}
