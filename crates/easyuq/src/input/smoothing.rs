//! Whether to smooth.

use serde::{Deserialize, Serialize};

use crate::base::{Result, check};
use crate::distribution::Kernel;

/// What a sample of outcomes looks like, as far as smoothing is concerned.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OutcomeKind {
    /// None of the others: smoothing suits it.
    Continuous,
    /// One distinct value; at most 20, with two rows each on average; or at most 100, with five.
    Discrete {
        /// The number of distinct values.
        distinct: usize,
    },
    /// One value has at least five rows, 5% of all, and four times the average number.
    PointMass {
        /// That value.
        value: f64,
        /// Its share of the rows.
        share: f64,
    },
}

impl OutcomeKind {
    /// Classifies `outcomes`.
    ///
    /// # Errors
    /// No outcomes, or one that is not finite.
    pub fn of(outcomes: &[f64]) -> Result<Self> {
        check::values("outcomes", outcomes)?;
        let mut sorted = outcomes.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        Ok(Self::from_counts(sorted.chunk_by(|a, b| a == b).map(|tied| (tied[0], tied.len()))))
    }

    /// From each distinct value with its number of rows.
    pub(crate) fn from_counts(counts: impl Iterator<Item = (f64, usize)>) -> Self {
        let (mut rows, mut distinct, mut top) = (0, 0, (0.0, 0));
        for (value, count) in counts {
            (rows, distinct) = (rows + count, distinct + 1);
            top = if count > top.1 { (value + 0.0, count) } else { top };
        }
        let (repeats, share) = (rows as f64 / distinct as f64, top.1 as f64 / rows as f64);
        let stands_out = top.1 >= 5 && share >= 0.05 && top.1 as f64 >= 4.0 * repeats;
        if distinct == 1 || (distinct <= 20 && repeats >= 2.0) {
            Self::Discrete { distinct }
        } else if stands_out {
            Self::PointMass { value: top.0, share }
        } else if distinct <= 100 && repeats >= 5.0 {
            Self::Discrete { distinct }
        } else {
            Self::Continuous
        }
    }
}

impl std::fmt::Display for OutcomeKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Continuous => write!(formatter, "the outcome looks continuous"),
            Self::Discrete { distinct: 1 } => write!(formatter, "the outcome is constant"),
            Self::Discrete { distinct } => {
                write!(formatter, "the outcome takes only {distinct} distinct values")
            }
            Self::PointMass { value, share } => {
                let percent = 100.0 * share;
                write!(formatter, "the outcome has a point mass at {value} ({percent:.0}% of rows)")
            }
        }
    }
}

/// Whether and how to smooth a fit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Smoothing {
    /// As [`Self::On`] if the outcomes are [`OutcomeKind::Continuous`], else as [`Self::Off`].
    #[default]
    Auto,
    /// With the kernel from [`KernelSearch::one_fit`](crate::paper::KernelSearch::one_fit).
    On,
    /// Not at all: basic EasyUQ.
    Off,
    /// With a given kernel.
    Fixed(Kernel),
}

impl Smoothing {
    /// The kernel under this rule, with your own `search`. Each closure runs only if needed.
    ///
    /// # Errors
    /// Those of the closures.
    pub fn kernel(
        self,
        kind: impl FnOnce() -> Result<OutcomeKind>,
        search: impl FnOnce() -> Result<Kernel>,
    ) -> Result<Option<Kernel>> {
        match self {
            Self::Off => Ok(None),
            Self::Fixed(kernel) => Ok(Some(kernel)),
            Self::Auto if kind()? != OutcomeKind::Continuous => Ok(None),
            Self::Auto | Self::On => search().map(Some),
        }
    }
}
