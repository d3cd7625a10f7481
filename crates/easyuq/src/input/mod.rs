//! What every fit is given: its rows, their direction, and whether to smooth.

mod direction;
mod rows;
mod smoothing;

pub use direction::Direction;
pub use rows::Rows;
pub use smoothing::{OutcomeKind, Smoothing};
