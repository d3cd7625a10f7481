//! The crate's error type.

use crate::InstructionSet;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a network could not be trained or run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Data or a setting was refused.
    #[error(transparent)]
    Input(#[from] easyuq::Error),
    /// A feature is NaN or infinite.
    #[error("the feature in row {row}, column {column} is {value}, but must be finite")]
    Feature {
        /// The row, from 0.
        row: usize,
        /// The column, from 0.
        column: usize,
        /// The feature.
        value: f64,
    },
    /// Training left a weight that is not finite.
    #[error("training diverged: layer {layer} has a weight that is not finite")]
    Diverged {
        /// The first such layer, from 0.
        layer: usize,
    },
    /// This processor lacks the instruction set that was asked for.
    #[error("this processor has no {0:?}")]
    Unavailable(InstructionSet),
}

pub(crate) fn at_least_one(name: &'static str, count: usize) -> Result<()> {
    easyuq::check::that(name, count as f64, count > 0, "at least 1")?;
    Ok(())
}
