//! The forecasts and outcomes that a kernel is judged on.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::Criterion;
use super::bins::Binned;
use crate::base::Result;
use crate::base::parallel::for_each_case;
use crate::distribution::{Discrete, Kernel, Predictive};

pub(super) struct Case {
    pub forecast: Discrete,
    pub outcome: f64,
    pub weight: f64,
}

/// Cases that are made when needed, because all their atoms together may not fit in memory.
pub(super) struct Cases<'a> {
    pub count: usize,
    pub case: &'a (dyn Fn(usize) -> Result<Case> + Sync),
}

impl Cases<'_> {
    /// Every case in bins, and the number of atoms before binning.
    pub fn binned(&self) -> Result<(Vec<Binned>, usize)> {
        let atoms = AtomicUsize::new(0);
        let binned = for_each_case(self.count, |index| {
            let case = (self.case)(index)?;
            atoms.fetch_add(case.forecast.values().len(), Ordering::Relaxed);
            Ok(Binned::new(&case.forecast, case.outcome, case.weight))
        })?;
        Ok((binned, atoms.into_inner()))
    }

    /// The exact weighted mean score of each kernel, in one pass.
    pub fn scores(&self, criterion: Criterion, kernels: &[Kernel]) -> Result<Vec<f64>> {
        let scored = for_each_case(self.count, |index| {
            let Case { forecast, outcome, weight } = (self.case)(index)?;
            let masses = forecast.masses();
            let score = |kernel: &Kernel| match criterion {
                Criterion::LogScore => Ok(-kernel.log_density(forecast.values(), &masses, outcome)),
                Criterion::Crps => forecast.clone().smooth(*kernel).crps(outcome),
            };
            Ok((weight, kernels.iter().map(score).collect::<Result<Vec<f64>>>()?))
        })?;
        let total: f64 = scored.iter().map(|case| case.0).sum();
        let mean = |kernel: usize| scored.iter().map(|case| case.0 / total * case.1[kernel]).sum();
        Ok((0..kernels.len()).map(mean).collect())
    }
}
