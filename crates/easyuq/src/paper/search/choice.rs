//! The result of a kernel search.

use serde::{Deserialize, Serialize};

use crate::distribution::Kernel;

/// The score that a search minimises.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Criterion {
    /// The logarithmic score.
    #[default]
    LogScore,
    /// The CRPS. It says less about the bandwidth, and the search takes a hundred times longer.
    Crps,
}

/// Which kernels a search compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Branch {
    /// All seven degrees of freedom.
    Full,
    /// The Gaussian alone, because the bandwidth for ν = 2 degenerates to zero.
    Gaussian,
    /// None: both degenerate, so the kernel is Gaussian with Silverman's bandwidth.
    Silverman,
}

/// The best bandwidth for one ν.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// ν, and its best bandwidth.
    pub kernel: Kernel,
    /// The mean score under that kernel.
    pub score: f64,
}

/// The kernel that a search chose, and those it passed over.
#[derive(Debug, Clone, PartialEq)]
pub struct KernelChoice {
    trials: Vec<Trial>,
    best: Trial,
    branch: Branch,
}

impl KernelChoice {
    pub(super) fn new(trials: Vec<Trial>, branch: Branch) -> Self {
        let lower =
            |best: Trial, trial: &Trial| if trial.score < best.score { *trial } else { best };
        Self { best: trials.iter().fold(trials[0], lower), trials, branch }
    }

    /// The kernel with the lowest score.
    pub fn kernel(&self) -> Kernel {
        self.best.kernel
    }

    /// Its mean score.
    pub fn score(&self) -> f64 {
        self.best.score
    }

    /// The best bandwidth and its score for each ν searched, in ascending order of ν.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Which kernels were compared.
    pub fn branch(&self) -> Branch {
        self.branch
    }
}
