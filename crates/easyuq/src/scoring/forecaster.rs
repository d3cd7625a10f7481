//! Anything that turns one model output into a distribution, and batches of those.

use crate::base::parallel::for_each_case;
use crate::base::{Result, check};
use crate::distribution::Predictive;
use crate::scoring::Evaluation;

/// A fitted method that turns a single-valued model output into a predictive distribution.
///
/// The batch methods run in parallel and hold one distribution per thread at a time.
///
/// ```
/// use easyuq::paper::EasyUq;
/// use easyuq::{Forecaster, Predictive};
///
/// let fit = EasyUq::fit(&[1.0, 2.0, 3.0], &[1.0, 4.0, 2.0])?;
/// let medians = fit.map_forecasts(&[1.0, 3.0], |_, forecast| forecast.quantile(0.5))?;
/// assert_eq!(medians, [1.0, 2.0]);
/// assert_eq!(fit.evaluate(&[1.0], &[1.5], 0.9)?.crps(), 0.5);
/// # Ok::<(), easyuq::Error>(())
/// ```
pub trait Forecaster: Sync {
    /// The type of the distributions.
    type Forecast: Predictive;

    /// The predictive distribution for one model output.
    ///
    /// # Errors
    /// The output is not finite.
    fn predict(&self, output: f64) -> Result<Self::Forecast>;

    /// Applies `query` to the index and the forecast of each output.
    ///
    /// # Errors
    /// The first error of a prediction or a query, with its index.
    fn map_forecasts<X: Copy + Into<f64> + Sync, T: Send>(
        &self,
        outputs: &[X],
        query: impl Fn(usize, Self::Forecast) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        for_each_case(outputs.len(), |index| query(index, self.predict(outputs[index].into())?))
    }

    /// Scores and diagnostics on test pairs, with intervals of the given `coverage`.
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite; `coverage` is outside [0, 1].
    fn evaluate<X, Y>(&self, outputs: &[X], outcomes: &[Y], coverage: f64) -> Result<Evaluation>
    where
        X: Copy + Into<f64> + Sync,
        Y: Copy + Into<f64> + Sync,
    {
        check::pairs(outputs, outcomes)?;
        Evaluation::new(outcomes, coverage, |index| self.predict(outputs[index].into()))
    }
}
