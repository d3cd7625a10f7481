//! Plumbing that knows no statistics: errors, checks, files, seeds and threads.

mod atomic;
pub(crate) mod bits;
pub mod check;
mod dealing;
mod error;
mod file;
mod folds;
pub(crate) mod gauss;
pub(crate) mod parallel;
mod random;
pub(crate) mod sort_key;

pub use atomic::write_atomically;
pub use dealing::{Dealing, evenly_spaced};
pub use error::{Error, FileError, Result};
pub use file::Stored;
pub use folds::Folds;
pub use random::{derive_seed, seeded_rng};
