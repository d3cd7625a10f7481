//! A small booster of oblivious trees, which test one threshold on each whole level.
//!
//! Such a tree is a few comparisons and one look-up, also in tensor operations. The thresholds on
//! offer are random, which smooths the sum of many trees and spares the search any histograms.

mod binning;
mod boosting;
mod coding;
mod forest;
mod growing;
mod loss;
mod problem;

pub(crate) use binning::BINS;
pub(crate) use boosting::{Boosted, ENOUGH_ROWS, Rounds};
pub use forest::{Forest, Input, Tree};
pub(crate) use growing::LEAF_PRIOR;
pub(crate) use loss::Loss;
pub(crate) use problem::Problem;
