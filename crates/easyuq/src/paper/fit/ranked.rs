//! Training rows in a canonical order, as ranks among the distinct values.

use std::ops::Range;

use crate::base::sort_key::{from_sort_key, sort_key};
use crate::distribution::Discrete;

/// Rows sorted by outcome, then output, then weight, so that nothing depends on the input order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ranked {
    /// The distinct outputs, ascending. An index into them is a *position*.
    pub outputs: Vec<f64>,
    /// The distinct outcomes, ascending. An index into them is a *threshold*.
    pub outcomes: Vec<f64>,
    /// The first row of each threshold, and the number of rows at the end.
    pub starts: Vec<u32>,
    /// The position of each row.
    pub positions: Vec<u32>,
    /// The weight of each row, all positive.
    pub weights: Option<Vec<f64>>,
}

impl Ranked {
    /// Ranks `count` finite rows, leaving out those of weight zero. At least one must remain.
    pub fn new(
        count: usize,
        output: impl Fn(usize) -> f64,
        outcome: impl Fn(usize) -> f64,
        weights: Option<&[f64]>,
    ) -> Self {
        // Each entry is (key, position, input row); the key is first the output, then the outcome.
        let mut entries: Vec<(u64, u32, u32)> = Vec::with_capacity(count);
        entries.extend(
            (0..count)
                .filter(|&row| weights.is_none_or(|weights| weights[row] > 0.0))
                .map(|row| (sort_key(output(row)), 0, row as u32)),
        );
        entries.sort_unstable_by_key(|entry| entry.0);
        let mut outputs = Vec::with_capacity(entries.len());
        for tied in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            let position = outputs.len() as u32;
            outputs.push(from_sort_key(tied[0].0));
            for entry in tied {
                *entry = (sort_key(outcome(entry.2 as usize)), position, entry.2);
            }
        }
        outputs.shrink_to_fit();

        entries.sort_unstable_by_key(|entry| entry.0);
        let mut outcomes = Vec::with_capacity(entries.len());
        let mut starts = Vec::with_capacity(entries.len() + 1);
        let mut end = 0;
        starts.push(end);
        for tied in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            if tied.len() > 1 {
                tied.sort_unstable_by_key(|entry| {
                    (entry.1, weights.map(|weights| weights[entry.2 as usize].to_bits()))
                });
            }
            outcomes.push(from_sort_key(tied[0].0));
            end += tied.len() as u32;
            starts.push(end);
        }
        outcomes.shrink_to_fit();
        starts.shrink_to_fit();
        Self {
            outputs,
            outcomes,
            starts,
            positions: entries.iter().map(|entry| entry.1).collect(),
            weights: weights
                .map(|weights| entries.iter().map(|entry| weights[entry.2 as usize]).collect()),
        }
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// The rows whose outcome is one of `thresholds`.
    pub fn between(&self, thresholds: Range<usize>) -> Range<usize> {
        self.starts[thresholds.start] as usize..self.starts[thresholds.end] as usize
    }

    /// The rows whose outcome is `threshold`.
    pub fn at(&self, threshold: usize) -> Range<usize> {
        self.between(threshold..threshold + 1)
    }

    /// The output and the outcome of every row.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.outcomes.iter().enumerate().flat_map(move |(threshold, &outcome)| {
            self.at(threshold).map(move |row| (self.outputs[self.positions[row] as usize], outcome))
        })
    }

    /// The weighted distribution of the outcomes.
    pub fn climatology(&self) -> Discrete {
        let (weight, atoms) = (self.relative_weights(), self.outcomes.iter().enumerate());
        Discrete::from_sorted(atoms.map(|(at, &value)| (value, self.at(at).map(&weight).sum())))
    }

    /// A function from row to weight, scaled so that sums cannot overflow.
    pub fn relative_weights(&self) -> impl Fn(usize) -> f64 + Sync + '_ {
        let largest = self.weights.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
        move |row| self.weights.as_ref().map_or(1.0, |weights| weights[row] / largest)
    }
}
