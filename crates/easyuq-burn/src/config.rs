//! Fitting a head.

use burn::tensor::Tensor;
#[cfg(feature = "dataset")]
use burn::{data::dataloader::DataLoader, module::Module};
use easyuq::joint::{JointBlend, JointColumn, JointEasyUq};
use easyuq::paper::EasyUqConfig;
use easyuq::{BlendConfig, Rows, Smoothing, Store};

use crate::error::{Error, Result};
use crate::fits::{Fits, HeadFit, log_warnings};
use crate::gathered::{Gathered, Sampling};
use crate::head::EasyUqHead;
use crate::layout::Layout;
use crate::observed::Observed;
use crate::routine::for_each;

/// How an [`EasyUqHead`] is calibrated.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HeadConfig {
    fit: EasyUqConfig,
    smoothing: Option<Smoothing>,
    blend: Option<BlendConfig>,
    /// A bit for each axis.
    shared_axes: u64,
    sampling: Sampling,
    /// The gap of an online head.
    online: Option<usize>,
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

    /// Makes it a blend that [keeps learning](easyuq::Online), through [`EasyUqHead::update`]. Default: no.
    ///
    /// Rows then need [times](Observed::with_times). `gap` is how many times before its own a forecast does not know
    /// the targets of: 0 if each is made once the time before it has its target.
    pub fn with_online(self, gap: usize) -> Self {
        Self { online: Some(gap), blend: self.blend.or(Some(BlendConfig::new())), ..self }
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
    /// Gathering then takes at most 240 bytes times `size` for each fit, besides one batch and any cases and times. The sample
    /// depends on `seed` and on the order of the rows, but not on the batch size.
    pub fn with_sample(self, size: usize, seed: u64) -> Self {
        Self { sampling: Some((size, seed)), ..self }
    }

    /// Fits a head to one [`Observed`] or to batches of them, best of rows that the model was not trained on.
    ///
    /// # Errors
    /// Batches that differ in shape, a value that is not finite, or a fit that is left without rows.
    pub fn fit(&self, batches: impl IntoIterator<Item = Observed>) -> Result<EasyUqHead> {
        self.gather(batches.into_iter().map(Ok))
    }

    /// Fits a head batch by batch. `step` runs the model on one.
    ///
    /// `step` gets the model in evaluation mode, and batches on the model's device without
    /// automatic differentiation: dropout is off, batch norm is fixed, and no graph is built.
    ///
    /// # Errors
    /// As [`Self::fit`], or the loader or `step` fails.
    #[cfg(feature = "dataset")]
    pub fn fit_model<M: Module, B>(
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
        if self.online.is_some() && self.sampling.is_some() {
            return Err(easyuq::Error::Unsupported {
                method: "an online head",
                needed: "all rows, not a sample",
            }
            .into());
        }
        let mut batches = batches.into_iter();
        let first = batches.next().ok_or(easyuq::Error::Empty { name: "batches" })??;
        if self.blend.is_none() && first.features.0 > 0 {
            return Err(easyuq::Error::Unsupported {
                method: "a head with features",
                needed: "the blend",
            }
            .into());
        }
        let (device, precision) = (first.device.clone(), first.precision);
        let mut gathered =
            Gathered::new(Layout::new(&first.dims, self.shared_axes)?, self.sampling)?;
        std::iter::once(Ok(first)).chain(batches).try_for_each(|batch| gathered.add(&batch?))?;
        let (layout, (rows, origins)) =
            (gathered.layout.clone(), gathered.finish(self.online.is_some())?);
        let checked = |(index, rows)| {
            Rows::checked(Store { gap: self.online.unwrap_or(0), ..rows })
                .map_err(Error::in_fit(index))
        };
        let rows = rows.into_iter().enumerate().map(checked).collect::<Result<Vec<Rows>>>()?;
        let column =
            |index: usize| JointColumn::from(&rows[index]).with_cases(&origins[index].cases);
        let columns: Vec<JointColumn> = (0..rows.len()).map(column).collect();
        let fits = match self
            .blend
            .map(|blend| self.smoothing.map_or(blend, |smoothing| blend.with_smoothing(smoothing)))
        {
            Some(blend) if self.online.is_some() => {
                let fit = |index: usize| {
                    let online =
                        blend.fit_online(&rows[index], None).map_err(Error::in_fit(index))?;
                    log_warnings(index, online.warnings(), |element| origins[index].rows[element]);
                    Ok(online)
                };
                Fits::Online(for_each(rows.len(), true, fit).into_iter().collect::<Result<_>>()?)
            }
            Some(blend) => {
                let joint = JointBlend::fit_columns(&columns, blend)?;
                for (index, (blend, origins)) in joint.columns().iter().zip(&origins).enumerate() {
                    log_warnings(index, blend.warnings(), |element| origins.rows[element]);
                }
                Fits::Blend(joint)
            }
            None => {
                let smoothing = self.smoothing.unwrap_or(Smoothing::Off);
                Fits::EasyUq(JointEasyUq::fit_columns(&columns, self.fit, smoothing)?)
            }
        };
        let offered = rows[0].features.describe();
        EasyUqHead::new(HeadFit { fits, layout, precision, offered }, Some(&device))
    }
}

impl EasyUqHead {
    /// Calibrates the [blend](easyuq::Blend), which we recommend: [`HeadConfig::blend`] with no other option.
    ///
    /// # Errors
    /// Shapes that differ, fewer than five rows, or a value that is not finite.
    pub fn blend<const D: usize, const T: usize>(
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        HeadConfig::blend().fit(Observed::new(outputs, targets)?)
    }
}
