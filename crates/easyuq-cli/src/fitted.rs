//! One group's fitted method.

use std::sync::OnceLock;

use anyhow::{Result, bail};
use easyuq::{
    Blend, BlendConfig, Calibrated, ConformalBand, Direction, Discrete, EasyUqConfig, Edges, Error,
    Forecast, Forecaster, Interval, Kernel, OutcomeKind, Smoothing, Stored, check,
    silverman_bandwidth,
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
    /// EasyUQ mixed with conformal prediction: calibrated from a few dozen rows on. Recommended.
    Blend,
}

/// A method with its options.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Recipe {
    pub method: Method,
    pub smoothing: Smoothing,
    pub direction: Direction,
    pub edges: Edges,
    pub bounds: Interval,
}

impl Recipe {
    /// What to try for a group that has too few rows or too little spread for this.
    pub fn simpler(self) -> Option<Self> {
        let method = match (self.method, self.smoothing) {
            (Method::Easyuq, Smoothing::Off) => return None,
            (Method::Gaussian, _) | (_, Smoothing::Off) => Method::Easyuq,
            (method, _) => method,
        };
        Some(Self { method, smoothing: Smoothing::Off, ..self })
    }
}

/// The order of the variants is part of the file format.
#[derive(Debug, Serialize, Deserialize)]
enum Head {
    EasyUq(Calibrated),
    Cp(Calibrated<SplitConformal>),
    Lspm(Calibrated<Lspm>),
    SmoothLspm(SmoothLspm),
    Gaussian(SingleGaussian),
    Blend(Box<Blend>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Fitted {
    head: Head,
    /// The training outcomes, unless the head holds them as they were.
    outcomes: Vec<f64>,
    /// Their weights, if any.
    weights: Vec<f64>,
    #[serde(skip)]
    band: OnceLock<easyuq::Result<ConformalBand>>,
}

impl Stored for Fitted {
    const KIND: &'static str = "table group";
    /// Version 2 adds the blend, and is otherwise version 1.
    const VERSION: u32 = 2;
}

impl Fitted {
    pub fn new(recipe: Recipe, sample: &Sample) -> Result<Self> {
        let Recipe { method, smoothing, direction, edges, bounds } = recipe;
        let Sample { forecasts, outcomes, weights } = sample;
        // Conformal atoms are smoothed by Silverman's rule, as in the paper's weather studies.
        let silverman = || {
            let rule =
                || Kernel::gaussian(silverman_bandwidth(&check::residuals(forecasts, outcomes)?)?);
            match smoothing.kernel(|| OutcomeKind::of(outcomes), rule) {
                Err(Error::ConstantOutcome { value }) => bail!(
                    "every forecast error is {value}, so there is no spread to choose a bandwidth from; \
                     pass --smooth off"
                ),
                kernel => Ok(kernel?),
            }
        };
        let head = match method {
            Method::Easyuq => {
                let config = EasyUqConfig::new().with_direction(direction).with_edges(edges);
                Head::EasyUq(smoothing.apply(match weights.is_empty() {
                    true => config.fit(forecasts, outcomes)?,
                    false => config.fit_weighted(forecasts, outcomes, weights)?,
                })?)
            }
            Method::Blend => {
                let config = BlendConfig::new().with_direction(direction).with_smoothing(smoothing);
                let config = config.with_bounds(bounds.lower, bounds.upper);
                Head::Blend(Box::new(match weights.is_empty() {
                    true => config.fit(forecasts, outcomes)?,
                    false => config.fit_weighted(forecasts, outcomes, weights)?,
                }))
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
            Method::Gaussian if forecasts == outcomes => {
                bail!("every forecast error is 0, so a normal distribution would have no spread")
            }
            Method::Gaussian => Head::Gaussian(SingleGaussian::fit(forecasts, outcomes)?),
        };
        let is_held = method == Method::Blend || (method, edges) == (Method::Easyuq, Edges::Clamp);
        let keep = |values: &[f64]| if is_held { Vec::new() } else { values.to_vec() };
        let fitted =
            Self { head, outcomes: keep(outcomes), weights: keep(weights), band: OnceLock::new() };
        // What cannot forecast should fail now, not at prediction.
        fitted.predict(forecasts[0])?;
        Ok(fitted)
    }

    /// The distribution, which the model's bounds are still to censor.
    pub fn predict(&self, forecast: f64) -> easyuq::Result<Forecast> {
        match &self.head {
            Head::EasyUq(head) => head.predict(forecast),
            Head::Cp(head) => head.predict(forecast),
            Head::Lspm(head) => head.predict(forecast),
            Head::SmoothLspm(head) => head.predict(forecast).map(Forecast::Smooth),
            Head::Gaussian(head) => head.predict(forecast).map(Forecast::Gaussian),
            Head::Blend(head) => head.predict(forecast).map(|forecast| match forecast {
                Forecast::Censored(censored) => censored.inner().clone(),
                open => open,
            }),
        }
    }

    pub fn blend(&self) -> Option<&Blend> {
        if let Head::Blend(head) = &self.head { Some(head) } else { None }
    }

    /// The conformal band of basic EasyUQ.
    pub fn band(&self) -> Result<&ConformalBand> {
        let Head::EasyUq(head) = &self.head else { bail!("the method has no conformal band") };
        let band = self.band.get_or_init(|| ConformalBand::new(head.fit().clone()));
        Ok(band.as_ref().map_err(Clone::clone)?)
    }

    /// Each training row's forecast, if the method keeps it, and its outcome.
    pub fn training_rows(&self) -> Vec<(Option<f64>, f64)> {
        let whole = |(forecast, outcome)| (Some(forecast), outcome);
        match &self.head {
            Head::EasyUq(head) if self.outcomes.is_empty() => {
                head.fit().training_pairs().map(whole).collect()
            }
            Head::Blend(head) => head.training_pairs().map(whole).collect(),
            _ => self.outcomes.iter().map(|&outcome| (None, outcome)).collect(),
        }
    }

    /// The interval with a finite-sample guarantee, if the method has one.
    pub fn conformal_interval(
        &self,
        forecast: f64,
        coverage: f64,
    ) -> Option<easyuq::Result<Interval>> {
        let Head::Cp(head) = &self.head else { return None };
        Some(head.fit().interval(forecast, coverage))
    }

    /// The kernel, if one serves all forecasts.
    pub fn kernel(&self) -> Option<Kernel> {
        match &self.head {
            Head::EasyUq(head) => head.kernel(),
            Head::Cp(head) => head.kernel(),
            Head::Lspm(head) => head.kernel(),
            Head::SmoothLspm(_) | Head::Gaussian(_) | Head::Blend(_) => None,
        }
    }

    pub fn is_smooth(&self) -> bool {
        self.kernel().is_some()
            || self.blend().is_some_and(Blend::is_smooth)
            || matches!(self.head, Head::SmoothLspm(_) | Head::Gaussian(_))
    }

    /// The distribution of the training outcomes.
    pub fn climatology(&self) -> easyuq::Result<Discrete> {
        match &self.head {
            Head::EasyUq(head) if self.outcomes.is_empty() => Ok(head.fit().climatology()),
            Head::Blend(head) => Ok(head.climatology()),
            _ if self.weights.is_empty() => Discrete::ensemble(&self.outcomes),
            _ => Discrete::new(&self.outcomes, &self.weights),
        }
    }
}
