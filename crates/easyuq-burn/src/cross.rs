//! Cross-fitting: one model per fold, and EasyUQ on the outputs that each had not seen.

use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::paper::{CrossFit, CrossFitConfig};
use easyuq::{Blend, BlendConfig, Features, Rows, check};

use crate::error::{BoxError, Error, Result};
use crate::fits::{Fits, HeadFit, log_warnings};
use crate::folds::Folds;
use crate::forecasts::Forecasts;
use crate::frozen::Frozen;
use crate::host::{Outputs, Table, check_shape};
use crate::routine::{checked_outputs, for_each};

/// Cross-fitting for any model.
///
/// Algorithm 1 calibrates on a model's own training outputs, so a model that overfits gets
/// distributions that are too narrow. Here every output comes from a model that did not see its
/// row, and every row still serves for both training and calibration.
///
/// ```
/// use easyuq::Predictive;
/// use easyuq_burn::{CrossFitting, Folds};
///
/// let x: Vec<f64> = (1..=200).map(f64::from).collect();
/// let y: Vec<f64> = x.iter().map(|x| 2.0 * x + 9.0 * (x * x).sin()).collect();
/// // The "model" is a slope.
/// let sum = |column: &[f64], rows: &[usize]| rows.iter().map(|&row| column[row]).sum::<f64>();
/// let fitted = CrossFitting::blend(Folds::random(200, 10, 0)?).run(
///     &y,
///     |_fold, rows| Ok(sum(&y, rows) / sum(&x, rows)),
///     |slope, rows| Ok(rows.iter().map(|&row| slope * x[row]).collect::<Vec<_>>()),
/// )?;
/// let mean_output = fitted.models.iter().map(|slope| slope * 100.0).sum::<f64>() / 10.0;
/// assert!(fitted.head.blended()?.predict(mean_output)?.interval(0.9)?.contains(200.0));
/// # Ok::<(), easyuq_burn::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct CrossFitting {
    folds: Folds,
    config: CrossFitConfig,
    blend: Option<BlendConfig>,
    features: Features,
    is_parallel: bool,
    device: Option<Device>,
}

impl CrossFitting {
    /// Cross-fits the [blend](Blend) over `folds`, which we recommend.
    pub fn blend(folds: Folds) -> Self {
        Self::new(folds).with_blend(BlendConfig::new())
    }

    /// Cross-fits the paper's EasyUQ over `folds`.
    pub fn new(folds: Folds) -> Self {
        Self {
            folds,
            config: CrossFitConfig::new(),
            blend: None,
            features: Features::default(),
            is_parallel: false,
            device: None,
        }
    }

    /// Sets the options of the fit. Default: [`CrossFitConfig::new`].
    pub fn with_config(self, config: CrossFitConfig) -> Self {
        Self { config, ..self }
    }

    /// Calibrates the [blend](Blend) instead of EasyUQ, and forecasts from the models' mean output.
    /// The groups or labels of the folds are its cases.
    /// Options in [`Self::with_config`] are then an error. Default: EasyUQ.
    pub fn with_blend(self, blend: BlendConfig) -> Self {
        Self { blend: Some(blend), ..self }
    }

    /// Gives the blend `[n, d]` features of all rows; see [`Observed::with_features`](crate::Observed::with_features).
    ///
    /// # Errors
    /// Another shape.
    pub fn with_features(self, features: Tensor<2>) -> Result<Self> {
        let width = features.dims()[1];
        check_shape("features", &features.dims(), &[self.folds.labels().len(), width.max(1)])?;
        Ok(Self { features: Features::new(&features.try_into_vec_as::<f32>()?, width)?, ..self })
    }

    /// Sets whether folds are trained at the same time; see [`Tuning::with_parallel`](crate::Tuning::with_parallel).
    pub fn with_parallel(self, is_parallel: bool) -> Self {
        Self { is_parallel, ..self }
    }

    /// Sets the device through which the head is saved. Default: Burn's default device.
    pub fn with_device(self, device: &Device) -> Self {
        Self { device: Some(device.clone()), ..self }
    }

    /// Trains the models and calibrates their head.
    ///
    /// `train` gets a fold's number and the rows outside it. `predict` gives a model's outputs for
    /// the given rows.
    ///
    /// # Errors
    /// Not one finite outcome per row; a fold fails to train or gives outputs that are not finite;
    /// options for EasyUQ beside the blend.
    pub fn run<M: Send, O: Outputs, Y: Copy + Into<f64>>(
        &self,
        outcomes: &[Y],
        train: impl Fn(usize, &[usize]) -> Result<M, BoxError> + Sync,
        predict: impl Fn(&M, &[usize]) -> Result<O, BoxError>,
    ) -> Result<CrossFitted<M>> {
        if self.blend.is_some() && self.config != CrossFitConfig::new() {
            let needed = "its options in `with_blend`, not in `with_config`";
            return Err(easyuq::Error::Unsupported { method: "the blend", needed }.into());
        }
        if self.blend.is_some_and(|blend| blend.has_guarantee()) {
            let needed =
                "held-out outputs of the very model that will forecast, and cross-fitting has none";
            return Err(easyuq::Error::Unsupported { method: "a guarantee", needed }.into());
        }
        if self.blend.is_none() && self.features.width() > 0 {
            return Err(easyuq::Error::Unsupported {
                method: "a head with features",
                needed: "the blend",
            }
            .into());
        }
        let outcomes: Vec<f64> = outcomes.iter().map(|&outcome| outcome.into()).collect();
        check::length("outcomes", outcomes.len(), self.folds.labels().len())?;
        check::values("outcomes", &outcomes)?;
        let models = for_each(self.folds.count(), self.is_parallel, |fold| {
            train(fold, &self.folds.split(fold).0)
                .map_err(Error::during(format!("training fold {fold}")))
        });
        let models = models.into_iter().collect::<Result<Vec<M>>>()?;
        let rows = Rows::new(&self.out_of_fold(&models, predict)?, &outcomes)?
            .with_features(&self.features)?;
        let fit = match self.blend {
            Some(config) => {
                let blend = config
                    .fit_rows(&self.folds.cases().into_iter().try_fold(rows, Rows::with_cases)?)?;
                log_warnings(0, blend.warnings(), |row| row);
                Fits::Blend(blend.into())
            }
            None => {
                Fits::Cross(Box::new(self.config.fit_rows(&rows.with_cases(self.folds.labels())?)?))
            }
        };
        let fit = HeadFit { offered: self.features.describe(), ..fit.into() };
        let head = CrossHead { fit: Frozen::new(fit, self.device.as_ref())? };
        Ok(CrossFitted { models, head })
    }

    /// Each row's output from the model that was not trained on it.
    ///
    /// # Errors
    /// Not one model per fold, or `predict` fails or gives outputs that are not finite.
    pub fn out_of_fold<M, O: Outputs>(
        &self,
        models: &[M],
        predict: impl Fn(&M, &[usize]) -> Result<O, BoxError>,
    ) -> Result<Vec<f64>> {
        check::length("the list of models", models.len(), self.folds.count())?;
        let mut outputs = vec![0.0; self.folds.labels().len()];
        for (fold, model) in models.iter().enumerate() {
            let rows = self.folds.split(fold).1;
            let predicted =
                predict(model, &rows).and_then(|outputs| checked_outputs(outputs, rows.len()));
            let predicted = predicted.map_err(Error::during(format!("predicting fold {fold}")))?;
            rows.into_iter().zip(predicted).for_each(|(row, output)| outputs[row] = output);
        }
        Ok(outputs)
    }
}

/// Turns the outputs of cross-fitted models into one forecast. It is saved as an
/// [`EasyUqHead`](crate::EasyUqHead) is.
#[derive(Module, Debug)]
pub struct CrossHead {
    pub(crate) fit: Frozen<HeadFit>,
}

impl CrossHead {
    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { fit: Frozen::empty(Some(device)) }
    }

    /// The EasyUQ fit on the host.
    ///
    /// # Errors
    /// The head is not calibrated, or is a blend.
    pub fn isotonic(&self) -> Result<&CrossFit> {
        match &self.fit.get()?.fits {
            Fits::Cross(fit) => Ok(fit),
            other => Err(other.other_method()),
        }
    }

    /// The blend on the host, which forecasts from the models' mean output.
    ///
    /// # Errors
    /// The head is not calibrated, or is no blend.
    pub fn blended(&self) -> Result<&Blend> {
        match &self.fit.get()?.fits {
            Fits::Blend(joint) => Ok(&joint.columns()[0]),
            other => Err(other.other_method()),
        }
    }

    /// The predictive distributions for a batch, from each model's outputs.
    ///
    /// # Shapes
    /// Each tensor is `[n]` or `[n, 1]`.
    ///
    /// # Errors
    /// No tensors, another shape, a value that is not finite, or the head is not calibrated.
    pub fn forecast<const D: usize>(&self, outputs: &[Tensor<D>]) -> Result<Forecasts<D>> {
        self.forecasts(outputs, None)
    }

    /// The same with `[n, d]` features, for a head that was fitted [with them](CrossFitting::with_features).
    ///
    /// # Errors
    /// As [`Self::forecast`], or features of another shape.
    pub fn forecast_with<const D: usize>(
        &self,
        outputs: &[Tensor<D>],
        features: Tensor<2>,
    ) -> Result<Forecasts<D>> {
        self.forecasts(outputs, Some(features))
    }

    fn forecasts<const D: usize>(
        &self,
        outputs: &[Tensor<D>],
        features: Option<Tensor<2>>,
    ) -> Result<Forecasts<D>> {
        let first = outputs.first().ok_or(easyuq::Error::Empty { name: "model outputs" })?;
        let rows = first.dims()[0];
        let read = |tensor: &Tensor<D>| {
            check_shape("outputs", &tensor.dims(), &[rows])
                .and_then(|()| tensor.clone().into_outputs())
        };
        let columns = outputs.iter().map(read).collect::<Result<Vec<_>>>()?;
        let values =
            (0..rows).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
        Forecasts::new(self.fit.get()?, Table { values, columns: outputs.len() }, features, first)
    }
}

/// The result of [`CrossFitting`]. If the models are Burn modules, so is this.
#[derive(Module, Debug)]
pub struct CrossFitted<M> {
    /// One model per fold.
    pub models: Vec<M>,
    /// Their common head.
    pub head: CrossHead,
}

impl<M> CrossFitted<M> {
    /// A placeholder to load a saved result into, from one untrained model per fold.
    pub fn uncalibrated(models: Vec<M>, device: &Device) -> Self {
        Self { models, head: CrossHead::uncalibrated(device) }
    }

    /// The predictive distributions for a batch. `forward` runs one model on it.
    ///
    /// # Errors
    /// As [`CrossHead::forecast`].
    pub fn forecast<const D: usize>(
        &self,
        forward: impl FnMut(&M) -> Tensor<D>,
    ) -> Result<Forecasts<D>> {
        self.head.forecast(&self.models.iter().map(forward).collect::<Vec<_>>())
    }

    /// The same with `[n, d]` features.
    ///
    /// # Errors
    /// As [`CrossHead::forecast_with`].
    pub fn forecast_with<const D: usize>(
        &self,
        forward: impl FnMut(&M) -> Tensor<D>,
        features: Tensor<2>,
    ) -> Result<Forecasts<D>> {
        self.head.forecast_with(&self.models.iter().map(forward).collect::<Vec<_>>(), features)
    }
}
