//! The spread of the training outcomes, which bounds the search.

use super::silverman;
use crate::base::Result;
use crate::distribution::Kernel;
use crate::paper::EasyUq;

/// The smallest bandwidth searched, as a share of Silverman's.
pub(super) const NARROWEST: f64 = 1e-5;

/// Bandwidths are searched as log(h / silverman), which has no unit.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub silverman: f64,
    pub range: f64,
}

impl Scale {
    pub fn of(fit: &EasyUq) -> Result<Self> {
        let (rows, weight) = (&fit.rows, &fit.rows.relative_weights());
        let outcomes = rows.outcomes.iter().enumerate();
        let weighted =
            outcomes.flat_map(|(at, &value)| rows.at(at).map(move |row| (value, weight(row))));
        let range = rows.outcomes[rows.outcomes.len() - 1] - rows.outcomes[0];
        Ok(Self { silverman: silverman::weighted(weighted)?, range })
    }

    pub fn bounds(&self) -> (f64, f64) {
        let widest = (10.0 * self.range).min(f64::MAX / 4.0);
        (NARROWEST.ln(), (widest.ln() - self.silverman.ln()).clamp(0.0, 700.0))
    }

    pub fn kernel(&self, degrees_of_freedom: f64, at: f64) -> Result<Kernel> {
        Kernel::new(degrees_of_freedom, self.silverman * at.exp())
    }
}
