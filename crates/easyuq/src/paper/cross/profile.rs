//! A bandwidth that varies with the model output.

use serde::{Deserialize, Serialize};

use crate::base::{Error, Result, check};

const MOST_KNOTS: usize = 16;
const ROWS_PER_KNOT: usize = 25;

/// The logarithm of a factor on the bandwidth, linear between knots and constant beyond them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<(f64, f64)>", into = "Vec<(f64, f64)>")]
pub(super) struct Profile {
    /// Outputs, ascending, with the logarithm there. Empty for a constant bandwidth.
    knots: Vec<(f64, f64)>,
}

impl Profile {
    /// Follows the mean of `errors` in equally full ranges of the output. The factors' geometric
    /// mean is 1.
    pub fn of_errors(outputs: &[f64], errors: &[f64]) -> Self {
        let mut cases: Vec<(f64, f64)> =
            outputs.iter().copied().zip(errors.iter().copied()).collect();
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = (cases.len() / ROWS_PER_KNOT).clamp(1, MOST_KNOTS);
        let mean = |cases: &[(f64, f64)]| {
            cases.iter().map(|case| case.1 / cases.len() as f64).sum::<f64>()
        };
        let floor = (0.01 * mean(&cases)).max(f64::MIN_POSITIVE);
        let ranges = (0..count)
            .map(|knot| &cases[knot * cases.len() / count..(knot + 1) * cases.len() / count]);
        let mut knots: Vec<(f64, f64)> = ranges
            .map(|range| (range[range.len() / 2].0, mean(range).clamp(floor, f64::MAX).ln()))
            .collect();
        let centre = knots.iter().map(|knot| knot.1).sum::<f64>() / count as f64;
        knots.iter_mut().for_each(|knot| knot.1 -= centre);
        Self { knots }
    }

    /// The factor raised to `power`.
    pub fn raised(&self, power: f64) -> Self {
        Self { knots: self.knots.iter().map(|&(output, log)| (output, power * log)).collect() }
    }

    pub fn factor(&self, output: f64) -> f64 {
        let (before, after) =
            self.knots.split_at(self.knots.partition_point(|knot| knot.0 <= output));
        match (before.last(), after.first()) {
            (Some(left), Some(right)) => (left.1
                + (right.1 - left.1)
                    * crate::paper::fit::share_of_the_way(left.0, output, right.0))
            .exp(),
            (Some(only), None) | (None, Some(only)) => only.1.exp(),
            (None, None) => 1.0,
        }
    }
}

impl From<Profile> for Vec<(f64, f64)> {
    fn from(profile: Profile) -> Self {
        profile.knots
    }
}

impl TryFrom<Vec<(f64, f64)>> for Profile {
    type Error = Error;

    fn try_from(knots: Vec<(f64, f64)>) -> Result<Self> {
        let mut previous = f64::MIN;
        for &(output, log) in &knots {
            previous =
                check::that("knot", output, (previous..=f64::MAX).contains(&output), "in order")?;
            check::finite("bandwidth factor", log)?;
        }
        Ok(Self { knots })
    }
}
