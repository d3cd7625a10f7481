//! Which rows each subsample has.

use easyuq::{Result, check, derive_seed};
use serde::{Deserialize, Serialize};

/// Subsample aggregation: the average of the CDFs that are fitted to random subsamples of the rows.
///
/// It smooths the fit, and makes large partial orders affordable.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Subsampling {
    count: usize,
    share: f64,
    seed: u64,
}

impl Subsampling {
    /// So many subsamples, from 1 to 10,000, each of half of the rows.
    pub fn new(count: usize) -> Self {
        Self { count, share: 0.5, seed: 0 }
    }

    /// Sets the share of the rows in each subsample, above 0 and at most 1. Default: 0.5.
    pub fn with_share(self, share: f64) -> Self {
        Self { share, ..self }
    }

    /// Sets the seed. Default: 0.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of subsamples.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The share of the rows in each.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// The count or the share is out of range.
    pub fn check(&self) -> Result<()> {
        check::that(
            "the number of subsamples",
            self.count as f64,
            (1..=10_000).contains(&self.count),
            "between 1 and 10000",
        )?;
        check::that(
            "the share of a subsample",
            self.share,
            0.0 < self.share && self.share <= 1.0,
            "above 0 and at most 1",
        )
        .map(drop)
    }

    pub(crate) fn size(&self, rows: usize) -> usize {
        ((self.share * rows as f64).round() as usize).clamp(1, rows)
    }

    /// The ascending rows of one subsample. Files hold only the seed, so this rule is part of their format.
    pub(crate) fn pick(&self, subsample: usize, rows: usize) -> Vec<usize> {
        let (stream, size) = (derive_seed(self.seed, subsample as u64), self.size(rows));
        let mut picked: Vec<usize> = (0..rows).collect();
        picked.select_nth_unstable_by_key(size - 1, |&row| (derive_seed(stream, row as u64), row));
        picked.truncate(size);
        picked.sort_unstable();
        picked
    }
}
