//! Whether outcomes rise or fall with the output.

use serde::{Deserialize, Serialize};

/// How outcomes move as the model output grows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// Larger outputs go with larger outcomes.
    #[default]
    Increasing,
    /// Larger outputs go with smaller outcomes.
    Decreasing,
}

impl Direction {
    /// Maps an output to the axis along which outcomes increase, and back.
    pub(crate) fn orient(self, output: f64) -> f64 {
        match self {
            Self::Increasing => output,
            Self::Decreasing => 0.0 - output,
        }
    }
}
