//! A discrete forecaster with an optional kernel.

use serde::{Deserialize, Serialize};

use crate::base::{Result, Stored};
use crate::distribution::{Discrete, Forecast, Kernel};
use crate::input::{OutcomeKind, Smoothing};
use crate::paper::{EasyUq, KernelSearch};
use crate::scoring::Forecaster;

/// Smooth EasyUQ, or basic EasyUQ if there is no kernel.
///
/// Any other forecaster of [`Discrete`] distributions can stand in for [`EasyUq`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Calibrated<F = EasyUq> {
    fit: F,
    kernel: Option<Kernel>,
}

impl<F: Forecaster<Forecast = Discrete>> Calibrated<F> {
    /// Smooths the forecasts of `fit` with `kernel`, if there is one.
    pub fn new(fit: F, kernel: Option<Kernel>) -> Self {
        Self { fit, kernel }
    }

    /// The fit before smoothing.
    pub fn unsmoothed(&self) -> &F {
        &self.fit
    }

    /// The kernel, or `None` if forecasts stay discrete.
    pub fn kernel(&self) -> Option<Kernel> {
        self.kernel
    }

    /// The predictive distribution for a model output.
    ///
    /// # Errors
    /// The output is not finite.
    pub fn predict(&self, output: f64) -> Result<Forecast> {
        Ok(Forecast::new(self.fit.predict(output)?, self.kernel))
    }
}

impl<F: Forecaster<Forecast = Discrete>> Forecaster for Calibrated<F> {
    type Forecast = Forecast;

    fn predict(&self, output: f64) -> Result<Forecast> {
        Calibrated::predict(self, output)
    }
}

impl Stored for Calibrated {
    const KIND: &'static str = "calibrated fit";
    const VERSION: u32 = 1;
}

impl Smoothing {
    /// Chooses the kernel for `fit`, if any.
    ///
    /// # Errors
    /// [`Self::On`] when all outcomes are equal.
    pub fn apply(self, fit: EasyUq) -> Result<Calibrated> {
        let kernel = self.kernel(
            || {
                let values = fit.thresholds().iter().enumerate();
                Ok(OutcomeKind::from_counts(
                    values.map(|(at, &value)| (value, fit.rows.at(at).len())),
                ))
            },
            || KernelSearch::new().one_fit_winner(&fit),
        )?;
        Ok(Calibrated::new(fit, kernel))
    }
}

impl EasyUq {
    /// Smooth EasyUQ, with the kernel chosen by [`KernelSearch::one_fit`].
    ///
    /// # Errors
    /// All outcomes are equal.
    pub fn smooth(self) -> Result<Calibrated> {
        Smoothing::On.apply(self)
    }
}
