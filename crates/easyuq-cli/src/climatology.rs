//! Scoring one fixed distribution against many outcomes.

use easyuq::Discrete;

/// One distribution's CRPS in logarithmic time per outcome.
pub struct Reference {
    /// Each atom with the CDF there, the integral of F² below it and that of (1 − F)² above it.
    atoms: Vec<[f64; 4]>,
}

impl Reference {
    pub fn new(distribution: &Discrete) -> Self {
        let pairs = distribution.values().iter().zip(distribution.cumulative());
        let mut atoms: Vec<[f64; 4]> = pairs.map(|(&value, &cdf)| [value, cdf, 0.0, 0.0]).collect();
        for at in 1..atoms.len() {
            let [value, cdf, below, _] = atoms[at - 1];
            atoms[at][2] = below + (atoms[at][0] - value) * cdf * cdf;
        }
        for at in (1..atoms.len()).rev() {
            let [value, cdf, ..] = atoms[at - 1];
            atoms[at - 1][3] = atoms[at][3] + (atoms[at][0] - value) * (1.0 - cdf).powi(2);
        }
        Self { atoms }
    }

    pub fn crps(&self, outcome: f64) -> f64 {
        let (before, after) =
            self.atoms.split_at(self.atoms.partition_point(|atom| atom[0] <= outcome));
        let [value, cdf, below, _] = before.last().copied().unwrap_or([outcome, 0.0, 0.0, 0.0]);
        let above =
            after.first().map_or(0.0, |next| next[3] + (next[0] - outcome) * (1.0 - cdf).powi(2));
        below + (outcome - value) * cdf * cdf + above
    }
}
