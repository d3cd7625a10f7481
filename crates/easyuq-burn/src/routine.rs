//! Calling the user's training and prediction routines.

use easyuq::check;
use rayon::prelude::*;

use crate::error::BoxError;
use crate::host::Outputs;

/// Runs `job` for each index, one after another or on rayon's threads.
pub(crate) fn for_each<T: Send>(
    count: usize,
    is_parallel: bool,
    job: impl Fn(usize) -> T + Sync + Send,
) -> Vec<T> {
    if is_parallel {
        (0..count).into_par_iter().with_max_len(1).map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}

/// Checks that a prediction for `rows` rows gave one finite output each.
pub(crate) fn checked_outputs(outputs: impl Outputs, rows: usize) -> Result<Vec<f64>, BoxError> {
    let outputs = outputs.into_outputs()?;
    check::length("the model's output", outputs.len(), rows)?;
    check::values("outputs", &outputs)?;
    Ok(outputs)
}

pub(crate) fn pick(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| values[row]).collect()
}
