//! The paper's weather studies.

pub mod precipitation;
pub mod weatherbench;
