//! Whether a method's intervals cover rows that it was not fitted on.

use easyuq::{Predictive, Smoothing};

use crate::chance::is_below_chance;
use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::split::{self, Split};

const LEVEL: f64 = 0.9;
/// Folds have a fifth fewer rows than the fit, so they may fall a little short without harm.
const TOO_LITTLE: f64 = 0.86;
const MOST_CASES: usize = 400;
/// A fit to more rows covers no worse than one to an even sample of so many.
const MOST_ROWS: usize = 20_000;

/// How many held-out outcomes lay in their 90% interval.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coverage {
    pub covered: usize,
    pub cases: usize,
}

impl Coverage {
    /// Cross-validates with the kernel that the whole fit chose, which saves searching again.
    pub fn of(recipe: Recipe, whole: &Fitted, sample: &Sample) -> Result<Self> {
        let smoothing = match whole.body.head.kernel() {
            Some(kernel) => Smoothing::Fixed(kernel),
            None if whole.body.head.is_smooth() => Smoothing::On,
            None => Smoothing::Off,
        };
        let folds = split::folds(sample, &sample.sorted_rows(), MOST_ROWS, usize::MAX)?;
        let mut coverage = Self::default();
        // Of many rows, only as many folds are fitted as the cases need; in time, the latest.
        for Split { training, held_out } in folds.iter().rev() {
            if coverage.cases >= MOST_CASES * 3 / 4 {
                break;
            }
            let fit = Fitted::new(
                Recipe { smoothing, ..recipe },
                &sample.select(training.iter().copied()),
            )?;
            for &row in held_out.iter().step_by(held_out.len().div_ceil(MOST_CASES)) {
                let interval = fit.predict(sample.outputs(row))?.interval(LEVEL)?;
                coverage.covered += usize::from(interval.contains(sample.outcomes[row]));
                coverage.cases += 1;
            }
        }
        Ok(coverage)
    }

    /// The blend checks itself, and the intervals of `cp` carry a guarantee. A large fit under a partial
    /// order is too slow to repeat.
    pub fn is_worth_checking(recipe: Recipe, sample: &Sample) -> bool {
        !matches!(recipe.method, Method::Blend | Method::Cp)
            && (recipe.order.is_none() || sample.rows() <= 1000)
    }

    pub fn share(&self) -> f64 {
        self.covered as f64 / self.cases as f64
    }

    /// Whether it is clearly too little, as one of so many `comparisons`.
    pub fn falls_short(&self, comparisons: usize) -> bool {
        self.share() < TOO_LITTLE && is_below_chance(self.covered, self.cases, LEVEL, comparisons)
    }
}
