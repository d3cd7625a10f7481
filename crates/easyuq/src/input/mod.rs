//! What every fit is given: its rows, their direction, and whether to smooth.

mod aligned;
mod direction;
mod features;
mod rows;
mod smoothing;

pub use aligned::{AlignedFeatures, Novelty};
pub use direction::Direction;
pub(crate) use features::{Column, narrowed};
pub use features::{Feature, Features};
pub use rows::Rows;
pub use smoothing::{OutcomeKind, Smoothing};
