//! The paper's weather studies, and ours on vectors of forecasts.

mod alignment;
mod field;
pub mod precipitation;
pub mod vectors;
pub mod weatherbench;
