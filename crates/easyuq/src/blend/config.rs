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
    pub(crate) direction: Direction,
    pub(crate) smoothing: Smoothing,
    pub(crate) bounds: Interval,
    pub(crate) narrowing: f64,
    pub(crate) has_guarantee: bool,
}

impl Default for BlendConfig {
    fn default() -> Self {
        let bounds = Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        Self {
            direction: Direction::Increasing,
            smoothing: Smoothing::Auto,
            bounds,
            narrowing: 1.0,
            has_guarantee: false,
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

    /// Makes every interval and one-sided bound hold at least its level, for exchangeable rows. Default: no.
    ///
    /// A seeded two fifths of the rows are held out, so forecasts are a little less sharp, and have no density.
    /// A level that those rows cannot support gets an infinite bound. See [`Blend::guarantee`](crate::Blend::guarantee).
    /// Rows with times or weights are not exchangeable, and are refused.
    pub fn with_guarantee(self, has_guarantee: bool) -> Self {
        Self { has_guarantee, ..self }
    }

    /// Whether it asks for [a guarantee](Self::with_guarantee).
    #[doc(hidden)]
    pub fn has_guarantee(&self) -> bool {
        self.has_guarantee
    }

    /// Narrows forecasts of a continuous outcome by `factor`, from 0 to 1. Default: 1.
    ///
    /// It is for outputs that will be more accurate than those of the fit, as the mean of cross-fitted
    /// models is. The cross-validated scores stay those before narrowing.
    pub fn with_narrowing(self, factor: f64) -> Self {
        Self { narrowing: factor, ..self }
    }
}
