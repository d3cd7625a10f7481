//! Running work without the GIL, so that Ctrl-C can interrupt it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use easyuq_table::Progress;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::invalid;

/// Whether the caller has stopped waiting.
struct Abandoned(AtomicBool);

impl Progress for Abandoned {
    fn advance(&self) -> bool {
        !self.0.load(Relaxed)
    }
}

/// A forked process has none of its parent's threads, so each process gets a pool of its own.
fn pool() -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut current = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match *current {
        Some((process, pool)) if process == std::process::id() => Ok(pool),
        _ => {
            let pool = ThreadPoolBuilder::new()
                .build()
                .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
            Ok(current.insert((std::process::id(), Box::leak(Box::new(pool)))).1)
        }
    }
}

/// Runs `job` on the pool. After an interrupt it returns at once, and the job ends at its next step.
pub fn run<T: Send + 'static, E: std::fmt::Display + Send + 'static>(
    python: Python<'_>,
    job: impl FnOnce(&dyn Progress) -> Result<T, E> + Send + 'static,
) -> PyResult<T> {
    let (abandoned, (sender, mut receiver)) =
        (Arc::new(Abandoned(AtomicBool::new(false))), mpsc::channel());
    let progress = abandoned.clone();
    pool()?.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| job(&*progress))))));
    loop {
        let waiting = &mut receiver;
        match python.detach(move || waiting.recv_timeout(Duration::from_millis(50))) {
            Ok(Ok(result)) => return result.map_err(invalid),
            Err(mpsc::RecvTimeoutError::Timeout) => {
                python.check_signals().inspect_err(|_| abandoned.0.store(true, Relaxed))?
            }
            _ => {
                return Err(PyRuntimeError::new_err(
                    "easyuq failed internally; please report this",
                ));
            }
        }
    }
}
