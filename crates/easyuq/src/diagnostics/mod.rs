//! Scores and calibration diagnostics over many forecasts.

mod decomposition;
mod evaluation;
mod paired;
mod potential;

pub use decomposition::CrpsDecomposition;
pub use evaluation::{CaseScore, Coverage, Evaluation, RangeCoverage, Reliability};
pub use paired::PairedTest;
pub use potential::{PotentialCrps, potential_crps};
