//! A small booster of oblivious trees, which test one threshold on each whole level.
//!
//! Such a tree is a few comparisons and one look-up, also in tensor operations. The thresholds on
//! offer are random, which smooths the sum of many trees and spares the search any histograms.

mod binning;
mod boosting;
mod forest;
mod growing;
mod loss;

pub(crate) use boosting::{Boosted, Problem, Rounds};
pub use forest::{Forest, Input, Tree};
pub(crate) use loss::Loss;
