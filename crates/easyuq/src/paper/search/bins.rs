//! Forecasts summarised by distance from the outcome, for quick logarithmic scores.
//!
//! A kernel varies slowly with the logarithm of the distance, so atoms within a fixed ratio of one
//! another can stand as one. Nearby atoms stay as they are, and about a hundred bins remain of any
//! number of atoms.

use rayon::prelude::*;

use crate::distribution::{Discrete, Kernel};

const RATIO: f64 = 1.25;
/// Forecasts with at most this many atoms are kept whole.
const FEW: usize = 96;
/// Cases per parallel task. It is fixed, and with it the order of summation.
const CHUNK: usize = 256;

/// One forecast, relative to its outcome.
pub(super) struct Binned {
    offsets: Vec<f64>,
    masses: Vec<f64>,
    weight: f64,
    /// Whether any atoms were joined.
    pub is_lossy: bool,
}

impl Binned {
    pub fn new(forecast: &Discrete, outcome: f64, weight: f64) -> Self {
        let (values, cumulative) = (forecast.values(), forecast.cumulative());
        if values.len() <= FEW {
            let offsets = values.iter().map(|value| value - outcome).collect();
            return Self { offsets, masses: forecast.masses(), weight, is_lossy: false };
        }
        let split = values.partition_point(|&value| value < outcome);
        Self::from_list(values, |index| Some(cumulative[index]), split, split, outcome, weight)
    }

    /// Bins the entries below `below` and from `above` on, and rescales their mass to 1.
    ///
    /// `cdf` is `None` at entries of `values` that are not atoms of this forecast.
    pub fn from_list(
        values: &[f64],
        cdf: impl Fn(usize) -> Option<f64>,
        mut below: usize,
        mut above: usize,
        outcome: f64,
        weight: f64,
    ) -> Self {
        let last_atom = |end: usize| (0..end).rev().find_map(|index| Some((index, cdf(index)?)));
        let first_atom = |start: usize| (start..values.len()).find(|&index| cdf(index).is_some());
        let mass_before = |end: usize| last_atom(end).map_or(0.0, |atom| atom.1);
        let (mut offsets, mut masses) = (Vec::with_capacity(128), Vec::with_capacity(128));
        let mut push = |first: usize, last: usize, mass: f64| {
            if mass > 0.0 {
                offsets.push((values[first] - outcome).midpoint(values[last] - outcome));
                masses.push(mass);
            }
        };
        while let Some((last, total)) = last_atom(below) {
            let limit = RATIO * (outcome - values[last]);
            below = last - gallop(last, |step| outcome - values[last - 1 - step] <= limit);
            push(first_atom(below).unwrap_or(last), last, total - mass_before(below));
        }
        let mut before = mass_before(above);
        while let Some(first) = first_atom(above) {
            let (limit, rest) = (RATIO * (values[first] - outcome), &values[first + 1..]);
            above = first + 1 + gallop(rest.len(), |step| rest[step] - outcome <= limit);
            let (last, total) = last_atom(above).unwrap_or((first, before));
            push(first, last, total - before);
            before = total;
        }
        let total: f64 = masses.iter().sum();
        if masses.is_empty() {
            return Self { offsets: vec![0.0], masses: vec![1.0], weight, is_lossy: false };
        }
        masses.iter_mut().for_each(|mass| *mass /= total);
        Self { offsets, masses, weight, is_lossy: true }
    }
}

/// How many of `count` steps pass, where passes come first; quick if they are few.
fn gallop(count: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, 1);
    while high <= count && passes(high - 1) {
        (low, high) = (high, 2 * high);
    }
    high = (high - 1).min(count);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if passes(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}

/// The weighted mean logarithmic score.
pub(super) fn log_score(cases: &[Binned], kernel: &Kernel) -> f64 {
    let sum = |cases: &[Binned]| {
        cases.iter().fold((0.0, 0.0), |(score, weight), case| {
            let log_density = kernel.log_density(&case.offsets, &case.masses, 0.0);
            (score - case.weight * log_density, weight + case.weight)
        })
    };
    let sums: Vec<(f64, f64)> = cases.par_chunks(CHUNK).map(sum).collect();
    sums.iter().map(|sum| sum.0).sum::<f64>() / sums.iter().map(|sum| sum.1).sum::<f64>()
}
