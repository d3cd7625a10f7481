//! The paper's weather studies.

mod field;
pub mod precipitation;
pub mod weatherbench;
