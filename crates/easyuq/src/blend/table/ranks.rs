//! Where held-out outcomes fell in their forecasts, and the bounds that follow for a new one.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use crate::base::{Result, check};
use crate::distribution::{Discrete, Forecast, Guaranteed, Predictive};

/// What a blend [with a guarantee](crate::BlendConfig::with_guarantee) promises. It shows as one sentence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// The number of rows that were held out, or of cases.
    pub held_out: usize,
    /// Whether it holds for a random row of a new case, rather than for a new row.
    pub is_by_case: bool,
}

impl Guarantee {
    /// The highest level at which central intervals are finite.
    pub fn highest_level(&self) -> f64 {
        self.held_out.saturating_sub(1) as f64 / (self.held_out + 1) as f64
    }
}

impl Display for Guarantee {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (kind, new) = if self.is_by_case {
            ("cases", "a random row of a new case")
        } else {
            ("rows", "a new row")
        };
        write!(
            out,
            "if past and new {kind} are exchangeable, every interval and one-sided bound holds {new} with at least its \
             level, on average over fits; {} held-out {kind} keep intervals finite up to {:.1}%",
            self.held_out,
            (1000.0 * self.highest_level() + 1e-9).floor() / 10.0
        )
    }
}

/// The held-out rows' scores. Within its forecast's atoms an outcome's score is its level. Beyond them it goes on
/// below 0 or above 1, in steps of `unit`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the type explains its fields")]
pub struct Ranks {
    /// Ascending.
    pub scores: Vec<f64>,
    pub unit: f64,
    pub is_by_case: bool,
}

impl Ranks {
    /// An outcome on an atom gets the level at a random `share` of that atom's probability.
    pub(in crate::blend) fn score(
        &self,
        atoms: &Discrete,
        outcome: f64,
        share: f64,
    ) -> Result<f64> {
        let inside = outcome.clamp(atoms.value_at(0.0), atoms.value_at(1.0));
        let (below, up_to) = (atoms.cdf_below(outcome)?, atoms.cdf(outcome)?);
        Ok(below + share * (up_to - below) + ((outcome - inside) / self.unit).clamp(-1e300, 1e300))
    }

    /// The lower half of the bounds is rounded down and the upper half up, so that ties fall inside.
    pub(in crate::blend) fn forecast(&self, atoms: Discrete, [lower, upper]: [f64; 2]) -> Forecast {
        let (values, levels, mut atom) = (atoms.values(), atoms.cumulative(), 0);
        let bound = |(at, &score): (usize, &f64)| {
            let side = if at < self.scores.len() / 2 { -1.0 } else { 1.0 };
            while atom + 1 < values.len()
                && (levels[atom] < score || (levels[atom] == score && side > 0.0))
            {
                atom += 1;
            }
            let beyond = score - score.clamp(0.0, 1.0);
            let beyond =
                if beyond == 0.0 { 0.0 } else { beyond + side * 1e-14 * (1.0 + beyond.abs()) };
            (values[atom] + beyond * self.unit).clamp(lower.max(f64::MIN), upper.min(f64::MAX))
        };
        let mut bounds: Vec<f64> = self.scores.iter().enumerate().map(bound).collect();
        bounds.sort_by(f64::total_cmp);
        Forecast::Guaranteed(Box::new(Guaranteed::new(bounds, atoms)))
    }

    /// Checks what a file could have got wrong.
    pub(in crate::blend) fn check(&self) -> Result<()> {
        let is_sound = self.scores.is_sorted() && self.scores.iter().all(|score| score.is_finite());
        check::that(
            "the unit of the scores",
            self.unit,
            is_sound,
            "that of finite, ascending scores",
        )?;
        check::positive("the unit of the scores", self.unit).map(drop)
    }
}
