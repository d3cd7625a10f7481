//! Watching long work, and stopping it.

use rayon::prelude::*;

use crate::error::{Error, Result};

/// Is told how far some work is. `()` watches nothing.
pub trait Progress: Sync {
    /// So many more steps are to come.
    fn expect(&self, _steps: usize) {}

    /// One step is done. Returning false stops the work with [`Error::Interrupted`].
    fn advance(&self) -> bool {
        true
    }
}

impl Progress for () {}

impl dyn Progress + '_ {
    /// Runs `job` for each index in parallel, each as one step. The error is that of the first index that fails.
    ///
    /// # Errors
    /// Those of `job`, or [`Error::Interrupted`].
    pub fn map<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let step = |index| {
            job(index).and_then(
                |result| if self.advance() { Ok(result) } else { Err(Error::Interrupted) },
            )
        };
        (0..count).into_par_iter().map(step).collect::<Result<_>>().map_err(|any| match any {
            Error::Interrupted => any,
            any => {
                (0..count).into_par_iter().find_map_first(|index| step(index).err()).unwrap_or(any)
            }
        })
    }
}
