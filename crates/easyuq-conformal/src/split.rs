//! Split conformal prediction.

use easyuq::distribution::Discrete;
use easyuq::paper::{KernelChoice, KernelSearch};
use easyuq::{Error, Forecaster, Interval, Result, check};
use serde::{Deserialize, Serialize};

/// Equal-mass atoms at the model output plus each calibration residual.
///
/// A quantile, a probability or the CRPS takes time logarithmic in the calibration rows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct SplitConformal {
    /// In ascending order of size.
    residuals: Vec<f64>,
    errors: Discrete,
}

impl SplitConformal {
    /// Calibrates on pairs that the model was not trained on.
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite.
    pub fn fit<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
    ) -> Result<Self> {
        check::residuals(outputs, outcomes)?.try_into()
    }

    /// An interval that holds a new exchangeable outcome with probability at least `coverage`.
    ///
    /// # Formula
    /// The output plus or minus the absolute residual of rank ⌈(n + 1) · coverage⌉. The interval is
    /// infinite if that rank exceeds the number of calibration rows n.
    ///
    /// # Errors
    /// The output is not finite, or `coverage` is outside [0, 1].
    pub fn interval(&self, output: f64, coverage: f64) -> Result<Interval> {
        check::finite("output", output)?;
        let product = (self.residuals.len() + 1) as f64 * check::probability("coverage", coverage)?;
        // 25 · 0.28 is a rounding error above 7.
        let rank = (product * (1.0 - 4.0 * f64::EPSILON)).ceil() as usize;
        let radius = match rank.checked_sub(1) {
            Some(index) => {
                self.residuals.get(index).map_or(f64::INFINITY, |residual| residual.abs())
            }
            None => 0.0,
        };
        Ok(Interval { lower: output - radius, upper: output + radius })
    }

    /// The kernel for smooth CP, by moderated grid search on validation pairs.
    ///
    /// `training_outcomes` set the scale of the search.
    ///
    /// # Errors
    /// As [`KernelSearch::moderated`].
    pub fn choose_kernel(
        &self,
        training_outcomes: &[f64],
        outputs: &[f64],
        outcomes: &[f64],
    ) -> Result<KernelChoice> {
        let residuals = check::residuals(outputs, outcomes)?;
        KernelSearch::new()
            .moderated_forecasts(training_outcomes, &residuals, |_| Ok(self.errors.clone()))
    }
}

impl Forecaster for SplitConformal {
    type Forecast = Discrete;

    fn predict(&self, output: f64) -> Result<Discrete> {
        self.errors.shifted(check::finite("output", output)?)
    }
}

/// From the calibration residuals, outcome minus output.
impl TryFrom<Vec<f64>> for SplitConformal {
    type Error = Error;

    fn try_from(mut residuals: Vec<f64>) -> Result<Self> {
        check::values("residuals", &residuals)?;
        residuals.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        Ok(Self { errors: Discrete::ensemble(&residuals)?.indexed(), residuals })
    }
}

/// The calibration residuals, in ascending order of size.
impl From<SplitConformal> for Vec<f64> {
    fn from(fit: SplitConformal) -> Self {
        fit.residuals
    }
}
