//! Training rows in a canonical order.

use std::cmp::Ordering;

use easyuq::{Result, Rows, check};
use serde::{Deserialize, Serialize};

use crate::config::Design;
use crate::order::precedes;

/// Rows whose outputs have become keys, sorted so that each comes after all that precede it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Keyed {
    /// Row after row.
    pub keys: Vec<f64>,
    pub outcomes: Vec<f64>,
    /// All positive.
    pub weights: Option<Vec<f64>>,
}

/// A total order that extends the componentwise one, and keeps similar keys close.
fn compare(a: &[f64], b: &[f64]) -> Ordering {
    let mean = |key: &[f64]| key.iter().map(|component| component / key.len() as f64).sum::<f64>();
    mean(a)
        .partial_cmp(&mean(b))
        .unwrap_or(Ordering::Equal)
        .then_with(|| a.partial_cmp(b).unwrap_or(Ordering::Equal))
}

impl Keyed {
    /// Checks and sorts, leaving out rows of weight zero.
    pub fn new(design: &Design, rows: &Rows) -> Result<Self> {
        let (outputs, outcomes, weights) = rows.numbers();
        design.check()?;
        check::length("outputs", outputs.len(), outcomes.len().saturating_mul(design.columns()))?;
        let mut keys = Vec::with_capacity(outputs.len());
        for row in outputs.chunks(design.columns()) {
            keys.extend(design.key(row)?);
        }
        Self { keys, outcomes: outcomes.into(), weights: weights.map(Vec::from) }.sorted(design)
    }

    /// Checks and sorts rows that already have their keys.
    pub fn sorted(self, design: &Design) -> Result<Self> {
        check::values("outcomes", &self.outcomes)?;
        check::length("outputs", self.keys.len(), self.len().saturating_mul(design.columns()))?;
        check::values("outputs", &self.keys)?;
        self.weights.iter().try_for_each(|weights| check::weights(weights, self.len()))?;
        let mut order: Vec<usize> = (0..self.len()).filter(|&row| self.weight(row) > 0.0).collect();
        order.sort_unstable_by(|&a, &b| {
            let rest = || {
                self.outcomes[a]
                    .total_cmp(&self.outcomes[b])
                    .then(self.weight(a).total_cmp(&self.weight(b)))
            };
            compare(self.key(a), self.key(b)).then_with(rest)
        });
        Ok(self.select(&order))
    }

    pub fn len(&self) -> usize {
        self.outcomes.len()
    }

    pub fn columns(&self) -> usize {
        self.keys.len() / self.len()
    }

    pub fn key(&self, row: usize) -> &[f64] {
        &self.keys[row * self.columns()..][..self.columns()]
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let pick = |values: &Vec<f64>| rows.iter().map(|&row| values[row]).collect();
        let keys = rows.iter().flat_map(|&row| self.key(row)).copied().collect();
        Self { keys, outcomes: pick(&self.outcomes), weights: self.weights.as_ref().map(pick) }
    }

    /// The share of pairs in which one row precedes the other, among at most 4,096 evenly spaced rows.
    pub fn comparable_share(&self) -> f64 {
        let keys: Vec<&[f64]> =
            (0..self.len()).step_by(self.len().div_ceil(4096)).map(|row| self.key(row)).collect();
        let below =
            |at: usize| keys[..at].iter().filter(|earlier| precedes(earlier, keys[at])).count();
        let pairs = keys.len() * (keys.len() - 1) / 2;
        if pairs == 0 {
            1.0
        } else {
            (0..keys.len()).map(below).sum::<usize>() as f64 / pairs as f64
        }
    }
}
