//! Scores and calibration diagnostics over many forecasts.

mod decomposition;
mod evaluation;

pub use decomposition::CrpsDecomposition;
pub use evaluation::{CaseScore, Coverage, Evaluation, RangeCoverage, Reliability};
