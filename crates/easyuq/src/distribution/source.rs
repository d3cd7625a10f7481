//! Discrete distributions that answer a query without listing their atoms.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::list::List;
use super::points::Points;

/// A distribution of many atoms. Where it gives `None`, its list answers.
pub(crate) trait Source: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn list(&self) -> List;

    /// What the list would give.
    fn cdf(&self, threshold: f64) -> f64;

    /// What the list would give.
    fn quantile(&self, level: f64) -> f64;

    fn mean_within(&self, lower: f64, upper: f64) -> Option<f64>;

    /// The threshold-weighted CRPS of an outcome within the bounds.
    fn crps(&self, _outcome: f64, _lower: f64, _upper: f64) -> Option<f64> {
        None
    }

    fn shifted(&self, _offset: f64) -> Option<Arc<dyn Source>> {
        None
    }

    /// [`Points::condensed`], and the offset that is still to be added to them.
    fn condensed(&self, _bandwidth: f64) -> Option<(Arc<Points>, f64)> {
        None
    }
}
