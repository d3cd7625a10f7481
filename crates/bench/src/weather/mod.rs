//! The paper's weather studies.

mod alignment;
mod field;
pub mod precipitation;
pub mod weatherbench;
