//! One group's fitted method.

use easyuq::{
    Calibrated, Discrete, EasyUqConfig, Forecast, Forecaster, Interval, Kernel, OutcomeKind,
    Result, Smoothing, Stored, check, silverman_bandwidth,
};
use easyuq_conformal::{Lspm, SmoothLspm, SplitConformal};
use easyuq_gaussian::SingleGaussian;
use serde::{Deserialize, Serialize};

use crate::observations::Sample;

/// How forecasts become distributions. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Isotonic distributional regression: spread and shape follow the forecast.
    Easyuq,
    /// Split conformal prediction: the forecast plus past errors; intervals carry a guarantee.
    Cp,
    /// Conformal prediction around a least-squares line.
    Lspm,
    /// A normal distribution around the forecast, with one spread.
    Gaussian,
}

/// The order of the variants is part of the file format.
#[derive(Debug, Serialize, Deserialize)]
enum Head {
    EasyUq(Calibrated),
    Cp(Calibrated<SplitConformal>),
    Lspm(Calibrated<Lspm>),
    SmoothLspm(SmoothLspm),
    Gaussian(SingleGaussian),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Fitted {
    head: Head,
    /// The training outcomes, unless the head holds them as they were.
    outcomes: Vec<f64>,
    /// Their weights, if any.
    weights: Vec<f64>,
}

impl Stored for Fitted {
    const KIND: &'static str = "table group";
    const VERSION: u32 = 1;
}

impl Fitted {
    pub fn new(
        method: Method,
        config: EasyUqConfig,
        smoothing: Smoothing,
        sample: &Sample,
    ) -> Result<Self> {
        let Sample { forecasts, outcomes, weights } = sample;
        // Conformal atoms are smoothed by Silverman's rule, as in the paper's weather studies.
        let silverman = || {
            let rule =
                || Kernel::gaussian(silverman_bandwidth(&check::residuals(forecasts, outcomes)?)?);
            smoothing.kernel(|| OutcomeKind::of(outcomes), rule)
        };
        let head = match method {
            Method::Easyuq if weights.is_empty() => {
                Head::EasyUq(smoothing.apply(config.fit(forecasts, outcomes)?)?)
            }
            Method::Easyuq => {
                Head::EasyUq(smoothing.apply(config.fit_weighted(forecasts, outcomes, weights)?)?)
            }
            Method::Cp => {
                Head::Cp(Calibrated::new(SplitConformal::fit(forecasts, outcomes)?, silverman()?))
            }
            Method::Lspm => match (Lspm::fit(forecasts, outcomes)?, silverman()?) {
                (fit, Some(_)) if !matches!(smoothing, Smoothing::Fixed(_)) => {
                    Head::SmoothLspm(fit.smooth())
                }
                (fit, kernel) => Head::Lspm(Calibrated::new(fit, kernel)),
            },
            Method::Gaussian => Head::Gaussian(SingleGaussian::fit(forecasts, outcomes)?),
        };
        let is_held = method == Method::Easyuq && config == config.with_edges(easyuq::Edges::Clamp);
        let keep = |values: &[f64]| if is_held { Vec::new() } else { values.to_vec() };
        let fitted = Self { head, outcomes: keep(outcomes), weights: keep(weights) };
        // What cannot forecast should fail now, not at prediction.
        fitted.predict(forecasts[0])?;
        Ok(fitted)
    }

    pub fn predict(&self, forecast: f64) -> Result<Forecast> {
        match &self.head {
            Head::EasyUq(head) => head.predict(forecast),
            Head::Cp(head) => head.predict(forecast),
            Head::Lspm(head) => head.predict(forecast),
            Head::SmoothLspm(head) => head.predict(forecast).map(Forecast::Smooth),
            Head::Gaussian(head) => head.predict(forecast).map(Forecast::Gaussian),
        }
    }

    /// The interval with a finite-sample guarantee, if the method has one.
    pub fn conformal_interval(&self, forecast: f64, coverage: f64) -> Option<Result<Interval>> {
        let Head::Cp(head) = &self.head else { return None };
        Some(head.fit().interval(forecast, coverage))
    }

    /// The kernel, if one serves all forecasts.
    pub fn kernel(&self) -> Option<Kernel> {
        match &self.head {
            Head::EasyUq(head) => head.kernel(),
            Head::Cp(head) => head.kernel(),
            Head::Lspm(head) => head.kernel(),
            Head::SmoothLspm(_) | Head::Gaussian(_) => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        self.kernel().is_some() || matches!(self.head, Head::SmoothLspm(_) | Head::Gaussian(_))
    }

    /// The distribution of the training outcomes.
    pub fn climatology(&self) -> Result<Discrete> {
        match &self.head {
            Head::EasyUq(head) if self.outcomes.is_empty() => Ok(head.fit().climatology()),
            _ if self.weights.is_empty() => Discrete::ensemble(&self.outcomes),
            _ => Discrete::new(&self.outcomes, &self.weights),
        }
    }
}
