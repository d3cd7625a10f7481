//! What the trees learn from, and whether they learned anything beyond chance.

use super::constants::*;
use super::folds::{self, Clusters};
use super::outcomes::Outcomes;
use super::sample::Row;
use crate::base::sort_key::sort_key;
use crate::base::{Folds, Result};
use crate::input::{Column, Features, narrowed};
use crate::trees::{Boosted, Loss, Problem, Rounds};

/// What both forests learn from.
#[derive(Clone)]
pub(super) struct Lesson {
    /// The features and then the output.
    pub columns: Vec<Column>,
    weights: Vec<f32>,
    pub folds: Folds,
    /// For each way in which errors may be alike, the cluster of each row.
    clusters: Vec<Vec<usize>>,
    is_timed: bool,
}

impl Lesson {
    pub fn new(
        rows: &[Row],
        features: &Features,
        outcomes: &Outcomes,
        is_serial: bool,
    ) -> Result<Self> {
        let origins: Vec<usize> = rows.iter().map(|row| row.origin as usize).collect();
        let (mut columns, mut rows) = (features.select(&origins)?.columns, rows.to_vec());
        // Serial errors beside a feature that rises from row to row are a series without its times.
        let by_origin = is_serial.then(|| order(&rows, |row| row.origin.into()));
        if by_origin.is_some_and(|order| columns.iter().any(|column| is_clock(column, &order))) {
            rows.iter_mut().for_each(|row| row.time = row.origin.into());
        }
        let (is_timed, mut clusters) = (rows.iter().any(|row| row.time != rows[0].time), vec![]);
        if is_timed {
            let (order, mut stretches) = (order(&rows, |row| row.time), vec![0; rows.len()]);
            // Every later row has a new value of such a feature, so it can only mislead.
            for column in columns.iter_mut().filter(|column| is_clock(column, &order)) {
                (column.labels, column.values) = (None, vec![0.0; rows.len()].into());
            }
            (0..)
                .zip(order)
                .for_each(|(rank, at)| stretches[at] = rank * TIME_CLUSTERS / rows.len());
            clusters.push(stretches);
        }
        let mut cases: Vec<usize> = (0..rows.len()).collect();
        let found = Clusters::of_cases(&rows).or_else(|| Clusters::of_outcomes(&rows, outcomes));
        for (case, own) in found.iter().flat_map(Clusters::iter).enumerate() {
            own.iter().for_each(|&at| cases[at as usize] = case);
        }
        clusters.push(cases);
        let values = rows.iter().map(|row| narrowed(row.output)).collect();
        columns.push(Column { name: String::new(), labels: None, values });
        let mean = rows.iter().map(|row| row.weight).sum::<f64>() / rows.len() as f64;
        let weights = rows.iter().map(|row| (row.weight / mean) as f32).collect();
        Ok(Self {
            columns,
            weights,
            folds: folds::assign(&rows, outcomes, FOLDS),
            clusters,
            is_timed,
        })
    }

    /// The same, with each row's weight times a factor.
    pub fn reweighted(&self, factors: impl Iterator<Item = f32>) -> Self {
        let weights = factors.zip(&self.weights).map(|(factor, weight)| factor * weight).collect();
        Self { weights, ..self.clone() }
    }

    fn problem<'a>(&'a self, targets: &'a [f32], loss: Loss) -> Problem<'a> {
        Problem {
            columns: &self.columns,
            targets,
            weights: &self.weights,
            folds: &self.folds,
            loss,
        }
    }

    /// Boosts while the held-out loss falls.
    pub fn boost(&self, targets: &[f32], loss: Loss) -> Boosted {
        self.problem(targets, loss).boost(Rounds::Best(MOST_ROUNDS))
    }

    /// Boosts on the differences between rows, and keeps the trees if the held-out loss falls beyond chance.
    pub fn learn(&self, mut targets: Vec<f32>, loss: Loss) -> Boosted {
        loss.centre(&mut targets, &self.weights);
        let boosted = self.boost(&targets, loss);
        let gain = |row: usize| {
            let gain = loss.of(targets[row], 0.0) - loss.of(targets[row], boosted.held_out[row]);
            f64::from(self.weights[row] * gain)
        };
        let is_evident = |clusters: &Vec<usize>| {
            let mut gains = vec![0.0; clusters.iter().max().map_or(0, |last| last + 1)];
            clusters.iter().enumerate().for_each(|(row, &own)| gains[own] += gain(row));
            let (total, count) = (gains.iter().sum::<f64>(), gains.len() as f64);
            let squares: f64 = gains.iter().map(|gain| (gain - total / count).powi(2)).sum();
            total
                > FEATURE_EVIDENCE[usize::from(self.is_timed)]
                    * (squares * count / (count - 1.0)).sqrt()
        };
        if self.clusters.iter().all(is_evident) {
            boosted
        } else {
            Boosted::none(&self.problem(&targets, loss))
        }
    }
}

/// The positions of the rows by some key.
fn order(rows: &[Row], key: impl Fn(&Row) -> f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&at| sort_key(key(&rows[at])));
    order
}

/// Whether a column keeps changing in this `order`, and never returns: a number only rises or only falls, and
/// each category has one run of rows. A switch that was thrown once or twice is none.
fn is_clock(column: &Column, order: &[usize]) -> bool {
    let mut runs: Vec<f32> = order.iter().map(|&at| column.values[at]).collect();
    runs.retain(|value| !value.is_nan());
    runs.dedup();
    if column.labels.is_some() {
        runs.sort_unstable_by(f32::total_cmp);
    }
    runs.len() >= FOLDS && (runs.is_sorted_by(|a, b| a < b) || runs.is_sorted_by(|a, b| a > b))
}
