//! What every fitted method can do, and its scores on many rows.

mod evaluation;
mod forecaster;

pub use evaluation::{CaseScore, Coverage, Evaluation, RangeCoverage, Reliability};
pub use forecaster::Forecaster;
