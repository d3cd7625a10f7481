//! One fit, to all rows or to a subsample.

use easyuq::distribution::Discrete;
use easyuq::paper::{EasyUq, EasyUqConfig};
use easyuq::{Result, Rows};

use crate::order::precedes;
use crate::poset::{Set, predecessors};
use crate::rows::Keyed;
use crate::solver::Solver;

#[derive(Debug, Clone)]
pub(crate) enum Member {
    /// A single output is in a total order.
    Total(EasyUq),
    Partial(Partial),
}

/// At a threshold, a point's CDF rises to a value.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed(2))]
struct Rise {
    threshold: u16,
    value: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Partial {
    /// One row for each distinct key.
    points: Vec<usize>,
    predecessors: Vec<Set>,
    thresholds: Vec<f64>,
    rises: Vec<Vec<Rise>>,
    climatology: Discrete,
}

/// Weights as integers that sum to less than 2⁶². Scaling by a power of two keeps whole ratios exact.
fn integers(weights: &[f64]) -> Vec<u64> {
    let unit = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max).log2().floor().exp2();
    let scale = f64::from(59 - weights.len().ilog2()).exp2();
    weights.iter().map(|weight| ((weight / unit * scale).round() as u64).max(1)).collect()
}

impl Member {
    /// Fits to the ascending `picked` of `rows`.
    pub fn new(rows: &Keyed, picked: &[usize]) -> Result<Self> {
        let column =
            |of: &dyn Fn(usize) -> f64| picked.iter().map(|&row| of(row)).collect::<Vec<f64>>();
        let (outcomes, weights) =
            (column(&|row| rows.outcomes[row]), column(&|row| rows.weight(row)));
        if rows.columns() == 1 {
            let mut own = Rows::new(&column(&|row| rows.keys[row]), &outcomes)?;
            if rows.weights.is_some() {
                own = own.with_weights(&weights)?;
            }
            return EasyUqConfig::new().fit_rows(&own).map(Self::Total);
        }
        let (mut points, mut totals, mut cases) = (Vec::new(), Vec::new(), Vec::new());
        for (&row, weight) in picked.iter().zip(integers(&weights)) {
            if points.last().is_none_or(|&last| rows.key(last) != rows.key(row)) {
                points.push(row);
                totals.push(0);
            }
            totals[points.len() - 1] += weight;
            cases.push((rows.outcomes[row], points.len() - 1, weight));
        }
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        let predecessors =
            predecessors(&points.iter().map(|&row| rows.key(row)).collect::<Vec<_>>());
        let (mut solver, mut thresholds, mut rises) =
            (Solver::new(&predecessors, &totals), Vec::new(), vec![Vec::new(); points.len()]);
        for tied in cases.chunk_by(|a, b| a.0 == b.0) {
            let threshold = thresholds.len() as u16;
            solver.advance(tied.iter().map(|case| (case.1, case.2)), |point, value| {
                rises[point].push(Rise { threshold, value })
            });
            thresholds.push(tied[0].0);
        }
        rises.iter_mut().for_each(Vec::shrink_to_fit);
        Ok(Self::Partial(Partial {
            points,
            predecessors,
            thresholds,
            rises,
            climatology: Discrete::new(&outcomes, &weights)?,
        }))
    }

    pub fn predict(&self, rows: &Keyed, key: &[f64]) -> Result<Discrete> {
        match self {
            Self::Total(fit) => fit.predict(key[0]),
            Self::Partial(fit) => fit.predict(rows, key),
        }
    }
}

impl Partial {
    /// The least CDF of the points that precede `key`, if there are any. Only the greatest of them matter.
    fn upper_bound(&self, rows: &Keyed, key: &[f64]) -> Option<Vec<f64>> {
        let (mut bound, mut covered) = (None, Set::empty(self.points.len()));
        for point in (0..self.points.len()).rev() {
            if !covered.contains(point) && precedes(rows.key(self.points[point]), key) {
                covered.add_all(&self.predecessors[point]);
                let (bound, mut before): (&mut Vec<f64>, _) =
                    (bound.get_or_insert_with(|| vec![1.0; self.thresholds.len()]), 0.0);
                for &Rise { threshold, value } in &self.rises[point] {
                    if let Some(last) = usize::from(threshold).checked_sub(1) {
                        bound[last] = bound[last].min(before);
                    }
                    before = value;
                }
            }
        }
        let mut bound = bound?;
        (1..bound.len()).rev().for_each(|at| bound[at - 1] = bound[at - 1].min(bound[at]));
        Some(bound)
    }

    /// The greatest CDF of the points that `key` precedes, if there are any. Only the least of them matter.
    fn lower_bound(&self, rows: &Keyed, key: &[f64]) -> Option<Vec<f64>> {
        let (mut bound, mut least, mut first_word) =
            (None, Set::empty(self.points.len()), usize::MAX);
        for point in 0..self.points.len() {
            if self.predecessors[point].last_common(&least, first_word).is_none()
                && precedes(key, rows.key(self.points[point]))
            {
                least.insert(point);
                first_word = first_word.min(point / 64);
                let bound: &mut Vec<f64> =
                    bound.get_or_insert_with(|| vec![0.0; self.thresholds.len()]);
                for &Rise { threshold, value } in &self.rises[point] {
                    bound[usize::from(threshold)] = bound[usize::from(threshold)].max(value);
                }
            }
        }
        let mut bound = bound?;
        (1..bound.len()).for_each(|at| bound[at] = bound[at].max(bound[at - 1]));
        Some(bound)
    }

    fn predict(&self, rows: &Keyed, key: &[f64]) -> Result<Discrete> {
        let cdf = match (self.lower_bound(rows, key), self.upper_bound(rows, key)) {
            (Some(lower), Some(upper)) => {
                lower.iter().zip(upper).map(|(lower, upper)| lower.midpoint(upper)).collect()
            }
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return Ok(self.climatology.clone()),
        };
        Discrete::from_cdf(&self.thresholds, &cdf)
    }
}
