//! Turning columns into small whole numbers.

use rayon::prelude::*;

use super::boosting::Problem;
use super::forest::Input;
use super::growing::LANES;
use crate::input::Column;

/// More bins gained nothing.
const BINS: usize = 48;
/// With more, thresholds would hardly be random.
const MOST_OFFERS: usize = 8;
/// Enough rows to place them.
const SAMPLED_ROWS: usize = 4096;
/// Fewer missing values are taken for the median, and a category with fewer rows for an average one.
const FEWEST_ROWS: usize = 6;
/// A category's mean is drawn towards zero as if by so many rows.
const CATEGORY_PRIOR: f64 = 10.0;
/// With fewer rows for each, the order of the categories' means would give away held-out rows.
const ROWS_PER_CATEGORY: usize = 30;

/// A column that varies. A row's bin is the number of thresholds below its value.
#[derive(Clone)]
pub(super) struct Binned {
    pub input: Input,
    pub thresholds: Vec<f32>,
}

/// The columns that vary, and their bins: for each [`LANES`] columns, those of every row.
///
/// If it `is_blind` to the targets, categories stand in the order of their labels.
pub(super) fn bin(problem: &Problem, is_blind: bool) -> (Vec<Binned>, Vec<Vec<[u8; LANES]>>) {
    let each = |(at, column)| binned(problem, at, column, is_blind);
    let all: Vec<(Binned, Vec<u8>)> =
        problem.columns.par_iter().enumerate().filter_map(each).collect();
    // Spare lanes cost nothing, and let a column offer several thresholds.
    let copies = (LANES / all.len().max(1)).clamp(1, MOST_OFFERS);
    let all: Vec<_> =
        all.into_iter().flat_map(|column| std::iter::repeat_n(column, copies)).collect();
    let block = |columns: &[(Binned, Vec<u8>)]| {
        let row =
            |row: usize| std::array::from_fn(|lane| columns.get(lane).map_or(0, |c| c.1[row]));
        (0..problem.targets.len()).map(row).collect()
    };
    let blocks = all.par_chunks(LANES).map(block).collect();
    (all.into_iter().map(|column| column.0).collect(), blocks)
}

fn binned(
    problem: &Problem,
    at: usize,
    column: &Column,
    is_blind: bool,
) -> Option<(Binned, Vec<u8>)> {
    let mut input = Input { column: at as u32, fill: f32::MIN, codes: Vec::new() };
    let coded = column
        .labels
        .as_ref()
        .filter(|_| !is_blind)
        .map(|labels| coded(problem, column, labels.len(), &mut input));
    let values = coded.as_deref().unwrap_or(&column.values);
    let sample = values.iter().copied().step_by(values.len().div_ceil(SAMPLED_ROWS));
    let mut sorted: Vec<f32> = sample.filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    let median = *sorted.get(sorted.len() / 2)?;
    let mut thresholds = thresholds(&sorted);
    if values.iter().filter(|value| value.is_nan()).count() >= FEWEST_ROWS {
        thresholds.insert(0, f32::MIN);
    } else if coded.is_none() {
        input.fill = median;
    }
    let bin = |&value: &f32| {
        let value = if value.is_nan() { input.fill } else { value };
        thresholds.partition_point(|&threshold| threshold < value) as u8
    };
    let bins = values.iter().map(bin).collect();
    (!thresholds.is_empty()).then_some((Binned { input, thresholds }, bins))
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

/// Puts the mean pull of each category in its place, and notes those means in `input`.
///
/// Among many categories, a row gets the mean over the other folds.
fn coded(problem: &Problem, column: &Column, count: usize, input: &mut Input) -> Vec<f32> {
    let Problem { targets, weights, folds, loss, .. } = *problem;
    let (category, fold_count) =
        (|value: f32| if value.is_nan() { count } else { value as usize }, problem.fold_count());
    let mut sums = vec![[0.0; 3]; (count + 1) * fold_count];
    for (row, &value) in column.values.iter().enumerate() {
        let sum = &mut sums[category(value) * fold_count + folds[row]];
        sum[0] += f64::from(weights[row] * loss.pull(targets[row]));
        (sum[1], sum[2]) = (sum[1] + f64::from(weights[row]), sum[2] + 1.0);
    }
    let mean = |category: usize, without: Option<usize>| {
        let own = sums[category * fold_count..][..fold_count].iter().enumerate();
        let is_rare = own.clone().map(|(_, sum)| sum[2]).sum::<f64>() < FEWEST_ROWS as f64;
        let kept = own.filter(|(fold, _)| Some(*fold) != without && !is_rare);
        let [pull, weight] =
            kept.fold([0.0, CATEGORY_PRIOR], |all, (_, sum)| [all[0] + sum[0], all[1] + sum[1]]);
        (pull / weight) as f32
    };
    input.codes = (0..count).map(|category| mean(category, None)).collect();
    input.fill = mean(count, None);
    let is_many = count * ROWS_PER_CATEGORY > targets.len();
    let code = |(&value, &fold): (&f32, &usize)| mean(category(value), is_many.then_some(fold));
    column.values.iter().zip(folds).map(code).collect()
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
