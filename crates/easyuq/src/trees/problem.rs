//! What the trees are to learn.

use super::loss::Loss;
use crate::base::Folds;
use crate::input::Column;

/// Rows to learn from.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub columns: &'a [Column],
    pub targets: &'a [f32],
    /// With a mean of about 1.
    pub weights: &'a [f32],
    pub folds: &'a Folds,
    pub loss: Loss,
}
