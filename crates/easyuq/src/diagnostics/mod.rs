//! Scores and calibration diagnostics over many forecasts.
//!
//! [`Forecaster::evaluate`](crate::Forecaster::evaluate) is the way in.

mod decomposition;
mod paired;
mod potential;
mod region;
mod unevenness;

pub use crate::blend::Validation;
pub use crate::input::OutcomeKind;
pub use crate::scoring::{CaseScore, Coverage, Evaluation, RangeCoverage, Reliability};
pub use decomposition::CrpsDecomposition;
pub use paired::PairedTest;
pub use potential::{PotentialCrps, potential_crps};
pub use region::{Profile, Region};
pub use unevenness::Unevenness;
