//! What every fit is given: its rows, their direction, and whether to smooth.

mod aligned;
mod direction;
mod features;
mod rows;
mod smoothing;
#[expect(missing_docs, reason = "the type explains its fields")]
mod store;

pub use aligned::{AlignedFeatures, Novelty};
pub use direction::Direction;
pub(crate) use features::{Column, narrowed};
pub use features::{Feature, Features};
pub use rows::Rows;
pub(crate) use rows::ranks;
pub use smoothing::{OutcomeKind, Smoothing};
pub use store::Store;
