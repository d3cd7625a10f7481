//! Windows along the outputs, joined into one forecaster.

use rayon::prelude::*;

use super::levels::PART_SIZE;
use super::sample::Row;
use super::window::{Slope, Window};

const KNOTS_PER_RADIUS: f64 = 2.5;
/// Above so many rows, windows are fitted in parallel.
const PARALLEL_ROWS: usize = 20_000;

/// Each row's place among the outputs, from 0 to 1 by weight. Tied outputs share theirs.
pub(super) fn ranks(rows: &[Row]) -> Vec<f64> {
    let total: f64 = rows.iter().map(|row| row.weight).sum();
    let (mut ranks, mut before) = (Vec::with_capacity(rows.len()), 0.0);
    for tied in rows.chunk_by(|a, b| a.output == b.output) {
        let weight: f64 = tied.iter().map(|row| row.weight).sum();
        ranks.resize(ranks.len() + tied.len(), (before + weight / 2.0) / total);
        before += weight;
    }
    ranks
}

/// A window at each of some outputs. Between them quantiles are interpolated, and beyond them the
/// outermost window's line goes on.
#[derive(Debug, Clone)]
pub(super) struct Local {
    knots: Vec<(f64, Window)>,
}

impl Local {
    /// One window of all rows.
    pub fn single(window: Window) -> Self {
        Self { knots: vec![(0.0, window)] }
    }

    /// Windows whose weights fall, as Tukey's biweight does, to zero at `radius` in rank.
    pub fn fit(rows: &[Row], ranks: &[f64], radius: f64, slope: Slope, is_scaled: bool) -> Self {
        let steps = (KNOTS_PER_RADIUS / radius).ceil() as usize;
        // The offset keeps a step from falling exactly on a rank, where rounding would decide.
        let row_at = |step: usize| {
            let wanted = step as f64 / steps as f64 - 1e-9;
            ranks.partition_point(|&rank| rank < wanted).min(rows.len() - 1)
        };
        let mut centres: Vec<usize> = (0..=steps).map(row_at).collect();
        centres.dedup_by_key(|&mut row| rows[row].output);
        let knot = |&centre: &usize| {
            let first = ranks.partition_point(|&rank| rank <= ranks[centre] - radius);
            let near = rows[first..].iter().zip(&ranks[first..]).map_while(|(row, rank)| {
                let height = 1.0 - ((rank - ranks[centre]) / radius).powi(2);
                (*rank < ranks[centre] + radius)
                    .then_some(Row { weight: (row.weight * height * height).max(1e-60), ..*row })
            });
            (rows[centre].output, Window::fit(&near.collect::<Vec<_>>(), slope, is_scaled))
        };
        let least = if rows.len() > PARALLEL_ROWS { 1 } else { usize::MAX };
        Self { knots: centres.par_iter().with_min_len(least).map(knot).collect() }
    }

    /// The slopes below and above the fitted range.
    pub fn end_slopes(&self) -> [f64; 2] {
        [0, self.knots.len() - 1].map(|end| self.knots[end].1.slope())
    }

    /// The coarse quantiles for an output, ascending.
    pub fn quantiles(&self, output: f64) -> [f64; PART_SIZE] {
        let mut sums = [0.0; PART_SIZE];
        let (before, after) =
            self.knots.split_at(self.knots.partition_point(|knot| knot.0 <= output));
        match (before.last(), after.first()) {
            (Some(left), Some(right)) => {
                let share = (output - left.0) / (right.0 - left.0);
                left.1.add_quantiles(output, 1.0 - share, &mut sums);
                right.1.add_quantiles(output, share, &mut sums);
            }
            (left, right) => {
                left.or(right).iter().for_each(|only| only.1.add_quantiles(output, 1.0, &mut sums));
            }
        }
        sums
    }
}
