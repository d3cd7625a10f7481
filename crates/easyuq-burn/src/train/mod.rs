//! EasyUQ in Burn's training loop: metrics, early stopping and the best checkpoint.

mod best;
mod metric;
mod pairs;
mod scores;

pub use best::{BestEpoch, Checkpoint};
pub use metric::{EasyUqInput, EasyUqMetric, EasyUqMetrics};
