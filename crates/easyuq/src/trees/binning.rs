//! Turning columns into small whole numbers.

use std::sync::Arc;

use rayon::prelude::*;

use super::coding::Tally;
use super::forest::Input;
use super::problem::Problem;
use crate::input::Column;

/// So many columns are summed at once, in vector registers.
pub(super) const LANES: usize = 32;
/// So many bins follow a column as closely as its noise allows.
pub(crate) const BINS: usize = 48;

/// The bins of every row in [`LANES`] columns.
pub(super) type Block = Arc<[[u8; LANES]]>;

/// A column as trees read it. A row's bin is the number of thresholds below its value.
pub(super) struct Binned {
    pub input: Input,
    pub thresholds: Vec<f32>,
}

/// The columns that vary, as the trees of one fold see them. Folds share all but categories.
pub(super) struct Bins {
    pub columns: Vec<Arc<Binned>>,
    pub blocks: Vec<Block>,
}

/// A column with its rows' bins: once for all folds, or once for each.
type Versions = Vec<(Arc<Binned>, Vec<u8>)>;

/// The bins for each fold. If it `is_blind` to the targets, categories stand in the order of their labels.
pub(super) fn bin(problem: &Problem, is_blind: bool) -> Vec<Bins> {
    let folds = 0..problem.folds.count();
    let versions = |(at, column): (usize, &Column)| match &column.labels {
        Some(labels) if !is_blind => {
            let tally = Tally::new(problem, at, labels.len());
            let coded = folds.clone().map(|fold| tally.coded(fold));
            coded.map(|(input, values)| binned(input, &values)).collect()
        }
        _ => {
            vec![binned(Input { column: at as u32, fill: f32::MIN, codes: vec![] }, &column.values)]
        }
    };
    let mut all: Vec<Versions> = problem.columns.par_iter().enumerate().map(versions).collect();
    all.retain(|versions| versions.iter().any(|version| version.0.thresholds != [f32::MAX]));
    // Spare lanes cost nothing, and let a column offer several thresholds.
    let copies = (LANES / all.len().max(1)).max(1);
    let all: Vec<&Versions> =
        all.iter().flat_map(|each| std::iter::repeat_n(each, copies)).collect();
    let blocks = |columns: &[&Versions]| -> Vec<Block> {
        let block = |fold: usize| {
            let own: Vec<&[u8]> = columns.iter().map(|each| &*each[fold % each.len()].1).collect();
            let row = |row| std::array::from_fn(|lane| own.get(lane).map_or(0, |bins| bins[row]));
            (0..problem.targets.len()).map(row).collect()
        };
        let count = columns.iter().map(|each| each.len()).max().unwrap_or(1);
        (0..count).into_par_iter().map(block).collect()
    };
    let blocks: Vec<Vec<Block>> = all.par_chunks(LANES).map(blocks).collect();
    let of_fold = |fold: usize| Bins {
        columns: all.iter().map(|each| each[fold % each.len()].0.clone()).collect(),
        blocks: blocks.iter().map(|each| each[fold % each.len()].clone()).collect(),
    };
    folds.map(of_fold).collect()
}

/// A column that does not vary gets one threshold, above all numbers.
fn binned(mut input: Input, values: &[f32]) -> (Arc<Binned>, Vec<u8>) {
    let sample = values.iter().copied().step_by(values.len().div_ceil(BINS * BINS));
    let mut sorted: Vec<f32> = sample.filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    let mut thresholds = thresholds(&sorted);
    if let Some(&median) = sorted.get(sorted.len() / 2).filter(|_| input.codes.is_empty()) {
        match values.iter().any(|value| value.is_nan()) {
            true => thresholds.insert(0, f32::MIN),
            false => input.fill = median,
        }
    }
    thresholds.extend(thresholds.is_empty().then_some(f32::MAX));
    let bin = |&value: &f32| {
        let value = if value.is_nan() { input.fill } else { value };
        thresholds.partition_point(|&threshold| threshold < value) as u8
    };
    let bins = values.iter().map(bin).collect();
    (Arc::new(Binned { input, thresholds }), bins)
}

/// Thresholds between sorted values, which give the bins about equal shares of what a pile of equal values leaves.
fn thresholds(sorted: &[f32]) -> Vec<f32> {
    let (mut thresholds, mut start) = (Vec::new(), 0);
    for end in (1..sorted.len()).filter(|&end| sorted[end - 1] < sorted[end]) {
        let size = ((sorted.len() - start) / (BINS - thresholds.len())).max(2);
        let is_before_pile = sorted.get(end + size).is_some_and(|&far| far == sorted[end]);
        if (end - start >= size || is_before_pile) && thresholds.len() + 1 < BINS {
            let middle = sorted[end - 1].midpoint(sorted[end]);
            thresholds.push(if middle < sorted[end] { middle } else { sorted[end - 1] });
            start = end;
        }
    }
    thresholds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pile_of_zeros_takes_one_bin_and_leaves_the_others() {
        let sorted: Vec<f32> = (-4000..1000).map(|at: i32| at.max(0) as f32).collect();
        let found = thresholds(&sorted);
        assert_eq!((found[0], found.len()), (0.5, BINS - 1));
        assert!(thresholds(&[3.0; 9]).is_empty());
    }
}
