//! Running a job for each case of a batch.

use rayon::prelude::*;

use crate::base::Result;

/// Runs `job` for every index in parallel. The error is that of the first index that fails.
pub(crate) fn for_each_case<T: Send>(
    count: usize,
    job: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let job = |index| job(index).map_err(|error| error.in_case(index));
    let results: Result<Vec<T>> = (0..count).into_par_iter().map(job).collect();
    results.map_err(|any| {
        (0..count).into_par_iter().find_map_first(|index| job(index).err()).unwrap_or(any)
    })
}
