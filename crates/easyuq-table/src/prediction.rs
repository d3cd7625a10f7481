//! One row's predictive distribution.

use std::sync::Arc;

use easyuq::{Calibrated, Censored, Forecast, Interval, Predictive, Result};
use easyuq_conformal::SplitConformal;

/// A [`Forecast`] within the model's bounds.
///
/// Under split conformal prediction of one column its intervals are the conformal ones, which carry a
/// guarantee and are infinite when there are too few rows.
#[derive(Debug, Clone)]
pub struct Prediction {
    censored: Censored<Forecast>,
    bounds: Interval,
    conformal: Option<(Arc<Calibrated<SplitConformal>>, f64)>,
}

impl Prediction {
    pub(crate) fn new(
        forecast: Forecast,
        bounds: Interval,
        conformal: Option<(Arc<Calibrated<SplitConformal>>, f64)>,
    ) -> crate::error::Result<Self> {
        Ok(Self { censored: forecast.censored(bounds.lower, bounds.upper)?, bounds, conformal })
    }

    /// One or more predictions with the same bounds, joined with equal weights.
    ///
    /// With a `stretch`, the quantiles of blends are averaged and stretched. Otherwise CDFs are averaged.
    pub(crate) fn pool(mut parts: Vec<Self>, stretch: Option<f64>) -> crate::error::Result<Self> {
        if parts.len() == 1 && stretch.is_none_or(|stretch| stretch == 1.0) {
            return Ok(parts.remove(0));
        }
        let forecasts = parts.iter().map(|part| part.uncensored().clone()).collect();
        let pooled = match stretch {
            Some(stretch) => {
                Forecast::average(forecasts, &vec![1.0 / parts.len() as f64; parts.len()], stretch)
            }
            None => Forecast::pool(forecasts, &vec![1.0; parts.len()]),
        };
        Self::new(pooled?, parts[0].bounds, None)
    }

    /// The distribution before probability beyond the bounds is moved onto them.
    pub fn uncensored(&self) -> &Forecast {
        self.censored.inner()
    }
}

macro_rules! delegate {
    ($($name:ident($($argument:ident),*) -> $output:ty;)*) => {
        $(fn $name(&self, $($argument: f64),*) -> $output {
            self.censored.$name($($argument),*)
        })*
    };
}

impl Predictive for Prediction {
    delegate! {
        cdf(threshold) -> Result<f64>;
        cdf_below(threshold) -> Result<f64>;
        survival(threshold) -> Result<f64>;
        log_density(outcome) -> Result<Option<f64>>;
        quantile(level) -> Result<f64>;
        mean() -> f64;
        variance() -> f64;
        breakpoints() -> Vec<f64>;
        threshold_weighted_crps(outcome, lower, upper) -> Result<f64>;
    }

    fn interval(&self, coverage: f64) -> Result<Interval> {
        let Some((fit, forecast)) = &self.conformal else {
            return self.censored.interval(coverage);
        };
        let Interval { lower, upper } = fit.fit().interval(*forecast, coverage)?;
        let [lower, upper] =
            [lower, upper].map(|end| end.clamp(self.bounds.lower, self.bounds.upper));
        Ok(Interval { lower, upper })
    }

    fn draw(&self, rng: &mut dyn rand::Rng) -> f64 {
        self.censored.draw(rng)
    }
}
