//! The partial orders, each as the componentwise order of some other vector.

use serde::{Deserialize, Serialize};

/// When one vector of outputs counts as no larger than another.
///
/// The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Order {
    /// Each component is no larger. It suits a few different models.
    Componentwise,
    /// The same after sorting each vector. It suits exchangeable members of an ensemble.
    Stochastic,
    /// Each sum of the j largest components is no larger: the increasing convex order. It suits
    /// ensembles, and lets their spread count.
    Convex,
}

impl Order {
    /// Every order, by its name in the program and in Python.
    pub const NAMED: [(&str, Self); 3] = [
        ("componentwise", Self::Componentwise),
        ("stochastic", Self::Stochastic),
        ("convex", Self::Convex),
    ];

    /// Replaces `vector` with the one whose components are to be compared.
    pub(crate) fn transform(self, vector: &mut [f64]) {
        if self != Self::Componentwise {
            vector.sort_unstable_by(|a, b| b.total_cmp(a));
        }
        if self == Self::Convex {
            (1..vector.len()).for_each(|at| vector[at] += vector[at - 1]);
        }
    }
}

impl std::str::FromStr for Order {
    type Err = easyuq::Error;

    fn from_str(name: &str) -> easyuq::Result<Self> {
        let unknown = easyuq::Error::Unsupported {
            method: "an order",
            needed: "the name componentwise, stochastic or convex",
        };
        Self::NAMED.iter().find(|order| order.0 == name).map(|order| order.1).ok_or(unknown)
    }
}

/// Whether each component of `low` is at most that of `high`.
pub(crate) fn precedes(low: &[f64], high: &[f64]) -> bool {
    let is_below = |(low, high): (&[f64], &[f64])| {
        low.iter().zip(high).fold(true, |all, (low, high)| all & (low <= high))
    };
    low[0] <= high[0] && low.chunks(8).zip(high.chunks(8)).all(is_below)
}
