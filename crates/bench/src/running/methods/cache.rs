//! Networks that are trained once and used several times.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use cpu_time::ThreadTime;
use easyuq_mlp::{Network, Result};

/// Each network by its seed, with its training time.
#[derive(Default)]
pub(super) struct Cache(Mutex<HashMap<u64, (Arc<Network>, Duration)>>);

impl Cache {
    /// The network with this seed, and the processor time that having it already has saved.
    pub fn get_or_train(
        &self,
        seed: u64,
        train: impl FnOnce() -> Result<Network>,
    ) -> Result<(Arc<Network>, Duration)> {
        let networks = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = networks().get(&seed) {
            return Ok(found.clone());
        }
        let start = ThreadTime::now();
        let network = Arc::new(train()?);
        networks().insert(seed, (network.clone(), start.elapsed()));
        Ok((network, Duration::ZERO))
    }
}
