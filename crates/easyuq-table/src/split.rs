//! Cross-validating a sample on the blend's folds, which keep cases together and times in blocks.

use easyuq::derive_seed;

use crate::error::Result;
use crate::sample::{Sample, mean};

const FOLDS: usize = 5;

/// One fold, as numbers of rows.
pub(crate) struct Split {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
}

/// The folds of about `most_rows` random ones of some complete `rows`, in which about `most_cases`
/// evenly spaced rows are held out. None lacks rows on either side.
pub(crate) fn folds(
    sample: &Sample,
    rows: &[usize],
    most_rows: usize,
    most_cases: usize,
) -> Result<Vec<Split>> {
    let is_drawn = |&at: &usize| (derive_seed(0, at as u64) % rows.len() as u64) < most_rows as u64;
    let rows: Vec<usize> = (0..rows.len()).filter(is_drawn).map(|at| rows[at]).collect();
    let folds = sample.select(rows.iter().copied()).reduced(mean).to_rows()?.divided(FOLDS);
    let split = |fold: usize| {
        let some = |is_in: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..rows.len()).filter(|&at| is_in(at)).map(|at| rows[at]).collect()
        };
        let own = some(&|at| folds.of(at) == fold).into_iter();
        let held_out = own.step_by(rows.len().div_ceil(most_cases)).collect();
        Split { training: some(&|at| folds.trains(fold, at)), held_out }
    };
    Ok((0..folds.count()).map(split).filter(|split| !split.training.is_empty()).collect())
}
