//! Turning categories into numbers, without the outcomes that they will be tested on.

use super::forest::Input;
use super::growing::LEAF_PRIOR;
use super::problem::Problem;

/// The pull and the weight of one column's categories in each fold. Missing values are the last category.
pub(super) struct Tally<'a> {
    problem: &'a Problem<'a>,
    column: usize,
    count: usize,
    sums: Vec<[f64; 2]>,
}

impl<'a> Tally<'a> {
    /// For a `column` with so many categories.
    pub fn new(problem: &'a Problem, column: usize, count: usize) -> Self {
        let Problem { targets, weights, folds, loss, .. } = *problem;
        let sums = vec![[0.0; 2]; (count + 1) * folds.count()];
        let mut tally = Self { problem, column, count, sums };
        for (row, (&target, &weight)) in targets.iter().zip(weights).enumerate() {
            let place = tally.place(row);
            let [pull, all] = tally.sums[place];
            tally.sums[place] =
                [pull + f64::from(weight * loss.pull(target)), all + f64::from(weight)];
        }
        tally
    }

    fn place(&self, row: usize) -> usize {
        let (value, folds) = (self.problem.columns[self.column].values[row], self.problem.folds);
        (if value.is_nan() { self.count } else { value as usize }) * folds.count() + folds.of(row)
    }

    /// How the trees that are tested on a `fold` read the column, and each row's number.
    ///
    /// A category's number is its mean pull in the rows that those trees learn from, so it never holds an outcome
    /// that they are tested on. Nor should they trust it more than a new row deserves. So unless the category
    /// is common in every fold, each of their own rows gets a mean without its fold too.
    pub fn coded(&self, fold: usize) -> (Input, Vec<f32>) {
        let (folds, count) = (self.problem.folds, self.problem.folds.count());
        let mean = |place: usize| {
            let (own, sums) = (place % count, self.sums[place - place % count..][..count].iter());
            let taught = sums.enumerate().filter(|&(other, _)| folds.are_apart(fold, other));
            let is_common =
                taught.clone().all(|(_, sum)| sum[1] * folds.count() as f64 >= LEAF_PRIOR.into());
            let known = taught.filter(|&(other, _)| is_common || folds.are_apart(own, other));
            let [pull, weight] = known
                .fold([0.0, LEAF_PRIOR.into()], |all, (_, sum)| [all[0] + sum[0], all[1] + sum[1]]);
            (pull / weight) as f32
        };
        let means: Vec<f32> = (0..self.sums.len()).map(mean).collect();
        let mut codes: Vec<f32> = means.iter().copied().skip(fold).step_by(count).collect();
        let fill = codes.pop().unwrap_or(0.0);
        let values = (0..self.problem.targets.len()).map(|row| means[self.place(row)]).collect();
        (Input { column: self.column as u32, fill, codes }, values)
    }
}
