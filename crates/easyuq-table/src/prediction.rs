//! One row's predictive distribution.

use std::sync::Arc;

use easyuq::distribution::{Censored, Discrete};
use easyuq::paper::Calibrated;
use easyuq::{Forecast, Interval, Predictive, Result};
use easyuq_conformal::SplitConformal;

/// A [`Forecast`] within the model's bounds.
///
/// Under split conformal prediction of one column its intervals are the conformal ones, which carry a
/// guarantee and are infinite when there are too few rows.
///
/// A threshold of 0.1 finds the mass of outcomes that were 0.1 in `f32`, and the other way round.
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

    /// The distribution of a sum, whose parts have kept to their bounds.
    pub(crate) fn of_total(total: Discrete) -> crate::error::Result<Self> {
        Self::new(
            Forecast::Discrete(total),
            Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY },
            None,
        )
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

    /// The point mass that is the same decimal as `value` in the other of `f32` and `f64`, or else `value`.
    fn meant(&self, value: f64) -> f64 {
        let (single, bounds) = (value as f32, [self.bounds.lower, self.bounds.upper]);
        let is_smooth = matches!(self.uncensored(), Forecast::Smooth(_) | Forecast::Gaussian(_));
        if value.fract() == 0.0 || (is_smooth && !bounds.iter().any(|&end| end as f32 == single)) {
            return value;
        }
        let has_mass = |at: f64| self.censored.mass(at).is_ok_and(|mass| mass > 0.0);
        let decimal = || single.to_string().parse().unwrap_or(value);
        let other = if f64::from(single) == value { decimal() } else { single.into() };
        let is_same = || f64::from(single) == value || decimal() == value;
        if has_mass(other) && is_same() && !has_mass(value) { other } else { value }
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
        log_density(outcome) -> Result<Option<f64>>;
        quantile(level) -> Result<f64>;
        drawn_at(level) -> Result<f64>;
        mean() -> f64;
        variance() -> f64;
        breakpoints() -> Vec<f64>;
        threshold_weighted_crps(outcome, lower, upper) -> Result<f64>;
    }

    fn cdf(&self, threshold: f64) -> Result<f64> {
        self.censored.cdf(self.meant(threshold))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        self.censored.cdf_below(self.meant(threshold))
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        self.censored.survival(self.meant(threshold))
    }

    fn brier_score(&self, outcome: f64, threshold: f64) -> Result<f64> {
        self.censored.brier_score(self.meant(outcome), self.meant(threshold))
    }

    fn interval(&self, coverage: f64) -> Result<Interval> {
        let Some((fit, forecast)) = &self.conformal else {
            return self.censored.interval(coverage);
        };
        let Interval { lower, upper } = fit.unsmoothed().interval(*forecast, coverage)?;
        let [lower, upper] =
            [lower, upper].map(|end| end.clamp(self.bounds.lower, self.bounds.upper));
        Ok(Interval { lower, upper })
    }

    fn draw(&self, rng: &mut dyn rand::Rng) -> f64 {
        self.censored.draw(rng)
    }
}
