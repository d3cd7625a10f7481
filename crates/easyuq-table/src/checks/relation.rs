//! Whether outcomes rise with forecasts, as EasyUQ assumes.

use crate::sample::{Sample, mean};

/// The correlation is measured on at most this many evenly spaced rows.
const ROWS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Rising,
    Unrelated,
    Falling,
}

/// Ranks less their mean, with ties sharing theirs.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let count = values.len().min(ROWS);
    let mut order: Vec<(f64, usize)> =
        (0..count).map(|at| (values[at * values.len() / count], at)).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut ranks, mut before) = (vec![0.0; count], 0);
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        let rank = (2 * before + tied.len()) as f64 - count as f64;
        tied.iter().for_each(|&(_, at)| ranks[at] = rank);
        before += tied.len();
    }
    ranks
}

impl Relation {
    /// By Spearman's correlation, which must be three standard errors from zero, or 0.5 in size.
    pub fn of(sample: &Sample) -> Self {
        let (outputs, outcomes) = (
            centred_ranks(&sample.outputs.chunks(sample.columns).map(mean).collect::<Vec<_>>()),
            centred_ranks(&sample.outcomes),
        );
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let scale = (dot(&outputs, &outputs) * dot(&outcomes, &outcomes)).sqrt();
        let needed = (3.0 / (outputs.len() as f64).sqrt()).min(0.5) * scale;
        match dot(&outputs, &outcomes) {
            covariance if covariance > needed => Self::Rising,
            covariance if covariance < -needed => Self::Falling,
            _ => Self::Unrelated,
        }
    }
}
