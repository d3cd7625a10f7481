//! Options of the blend.

use crate::distribution::Interval;
use crate::input::{Direction, Smoothing};

/// Options of a [`Blend`](crate::Blend). They describe the outcome; none needs tuning.
///
/// ```
/// use easyuq::{BlendConfig, Predictive, Rows};
///
/// let outputs = [0.1, 0.4, 1.0, 2.5, 3.0, 6.0];
/// let rain = [0.0, 0.9, 0.2, 1.7, 4.4, 5.1];
/// let fit = BlendConfig::new().with_bounds(0.0, f64::INFINITY).fit_rows(&Rows::new(&outputs, &rain)?)?;
/// assert_eq!(fit.predict(0.2)?.interval(0.9)?.lower, 0.0);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BlendConfig {
    pub(super) direction: Direction,
    pub(super) smoothing: Smoothing,
    pub(super) bounds: Interval,
    pub(super) narrowing: f64,
}

impl Default for BlendConfig {
    fn default() -> Self {
        let bounds = Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        Self {
            direction: Direction::Increasing,
            smoothing: Smoothing::Auto,
            bounds,
            narrowing: 1.0,
        }
    }
}

impl BlendConfig {
    /// Increasing, unbounded, and smooth if the outcomes look continuous.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the direction. Default: [`Direction::Increasing`].
    pub fn with_direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Sets whether to smooth. Default: [`Smoothing::Auto`].
    ///
    /// Unless the kernel is fixed, its bandwidth is in proportion to each forecast's own spread.
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing, ..self }
    }

    /// Sets the smallest and the largest possible outcome; either may be infinite. Default: both are.
    ///
    /// Probability beyond a bound is moved onto it, so forecasts then have no density.
    pub fn with_bounds(self, lower: f64, upper: f64) -> Self {
        Self { bounds: Interval { lower, upper }, ..self }
    }

    /// Narrows forecasts of a continuous outcome by `factor`, from 0 to 1. Default: 1.
    ///
    /// It is for outputs that will be more accurate than those of the fit, as the mean of cross-fitted
    /// models is. The cross-validated scores stay those before narrowing.
    pub fn with_narrowing(self, factor: f64) -> Self {
        Self { narrowing: factor, ..self }
    }
}
