//! What is compiled: an exact fit.

use easyuq::distribution::Discrete;
use easyuq::features::Feature;
use easyuq::paper::{Calibrated, CrossFit};
use easyuq::{Blend, Forecast, Forecaster, Interval, Predictive, Result};

#[derive(Debug, Clone, Copy)]
enum Method<'a> {
    Blend(&'a Blend),
    EasyUq(&'a Calibrated),
    Cross(&'a CrossFit),
}

/// An exact fit to compile, which is one group of the head.
#[derive(Debug, Clone)]
pub struct Fit<'a> {
    method: Method<'a>,
    pub(crate) name: String,
    bounds: Option<Interval>,
    /// The training outputs, ascending.
    pub(crate) outputs: Vec<f64>,
    /// The distinct training outcomes, ascending.
    pub(crate) outcomes: &'a [f64],
}

/// The nearest `f32`, with room to take differences.
pub(crate) fn narrowed(value: f64) -> f64 {
    (value as f32).clamp(-1e37, 1e37).into()
}

impl<'a> Fit<'a> {
    fn new(
        method: Method<'a>,
        pairs: impl Iterator<Item = (f64, f64)>,
        outcomes: &'a [f64],
    ) -> Self {
        let mut outputs: Vec<f64> = pairs.map(|pair| pair.0).collect();
        outputs.sort_unstable_by(f64::total_cmp);
        Self { method, name: String::new(), bounds: None, outputs, outcomes }
    }

    /// A blend, with its bounds, its columns, and any features or guarantee.
    pub fn blend(blend: &'a Blend) -> Self {
        Self::new(Method::Blend(blend), blend.training_pairs(), blend.thresholds())
    }

    /// The paper's method, basic or smooth, with probability beyond the `bounds` moved onto them.
    pub fn easyuq(fit: &'a Calibrated, bounds: Option<Interval>) -> Self {
        let bounds = bounds.filter(|bounds| bounds.lower.is_finite() || bounds.upper.is_finite());
        Self {
            bounds,
            ..Self::new(
                Method::EasyUq(fit),
                fit.unsmoothed().training_pairs(),
                fit.unsmoothed().thresholds(),
            )
        }
    }

    /// Cross-fitted EasyUQ, for the models' mean output.
    pub fn cross(fit: &'a CrossFit) -> Self {
        Self::new(
            Method::Cross(fit),
            fit.unsmoothed().training_pairs(),
            fit.unsmoothed().thresholds(),
        )
    }

    /// Names its group. Default: no name.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    pub(crate) fn as_blend(&self) -> Option<&'a Blend> {
        if let Method::Blend(blend) = self.method { Some(blend) } else { None }
    }

    pub(crate) fn features(&self) -> &'a [Feature] {
        self.as_blend().map_or(&[], Blend::features)
    }

    /// Whether a table of CDFs can hold it.
    pub(crate) fn is_plain(&self) -> bool {
        self.as_blend().is_none_or(|blend| blend.columns() == 1 && blend.guarantee().is_none())
    }

    /// A row of outputs that stands for about this `output`, with so many times their usual `spread`.
    pub(crate) fn row(&self, output: f64, spread: f64) -> Vec<f64> {
        let Some(all) = self.as_blend().and_then(|blend| blend.blueprint()?.combination) else {
            return vec![output];
        };
        let usual = if all.rate > 0.0 { all.trust / all.rate } else { 0.0 };
        (0..all.columns())
            .map(|at| output - all.offset + spread * if at % 2 == 0 { usual } else { -usual })
            .collect()
    }

    pub(crate) fn predict(&self, output: f64, features: &[f32]) -> Result<Forecast> {
        self.predict_from(&[output], features)
    }

    pub(crate) fn predict_from(&self, outputs: &[f64], features: &[f32]) -> Result<Forecast> {
        let output = outputs[0];
        let forecast = match self.method {
            Method::Blend(blend) => blend.predict_from(outputs, features),
            Method::EasyUq(fit) => Forecaster::predict(fit, output),
            Method::Cross(fit) => fit.predict(&[output]),
        };
        let Some(Interval { lower, upper }) = self.bounds else { return forecast };
        Ok(match forecast? {
            Forecast::Discrete(atoms) => {
                let (values, masses): (Vec<f64>, Vec<f64>) =
                    atoms.atoms().map(|(value, mass)| (value.clamp(lower, upper), mass)).unzip();
                Forecast::Discrete(Discrete::new(&values, &masses)?)
            }
            smooth => Forecast::Censored(Box::new(smooth.censored(lower, upper)?)),
        })
    }
}
