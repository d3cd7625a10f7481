//! What a fit knows about its [`Features`](crate::Features).

pub use crate::blend::Effect;
pub use crate::input::{AlignedFeatures, Feature, Novelty};
