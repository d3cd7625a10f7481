//! The CRPS split into miscalibration, discrimination and uncertainty.

use super::potential::in_sample_scores;
use crate::base::{Result, check};
use crate::input::Direction;
use crate::paper::EasyUqConfig;

/// Mean CRPS = miscalibration − discrimination + uncertainty.
///
/// The reference is EasyUQ refitted on the test pairs themselves: the best that any forecast
/// ordered by these outputs could have scored. In small samples it flatters, so even a perfect
/// forecast shows some miscalibration.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct CrpsDecomposition {
    /// The mean CRPS minus the reference's.
    pub miscalibration: f64,
    /// The uncertainty minus the reference's mean CRPS.
    pub discrimination: f64,
    /// The mean CRPS of the test outcomes' own distribution.
    pub uncertainty: f64,
}

impl CrpsDecomposition {
    /// Splits `crps`, the mean score on these pairs of forecasts that are ordered by the outputs.
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite, or `crps` is not finite.
    pub fn new<X, Y>(crps: f64, outputs: &[X], outcomes: &[Y], direction: Direction) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        check::finite("mean CRPS", crps)?;
        let fit =
            EasyUqConfig::new().with_direction(direction).fit_slices(outputs, outcomes, None)?;
        let (reference, uncertainty) = in_sample_scores(&fit);
        Ok(Self {
            miscalibration: crps - reference,
            discrimination: uncertainty - reference,
            uncertainty,
        })
    }
}
