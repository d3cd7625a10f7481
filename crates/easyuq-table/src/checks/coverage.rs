//! Whether a method's intervals cover rows that it was not fitted on.

use easyuq::{Dealing, Predictive, Smoothing};

use crate::chance::is_below_chance;
use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;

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
        let count = sample.outcomes.len();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_unstable_by(|&a, &b| sample.compare(a, b));
        let sample = sample.select(order.into_iter().step_by(count.div_ceil(MOST_ROWS)));
        let dealing = Dealing::new(sample.outcomes.len(), MOST_CASES)?;
        let fit = |fold| {
            Fitted::new(Recipe { smoothing, ..recipe }, &sample.select(dealing.training(fold)))
        };
        let fits = (0..dealing.folds()).map(fit).collect::<Result<Vec<_>>>()?;
        let mut coverage = Self::default();
        for (fold, row) in dealing.cases() {
            let interval = fits[fold].predict(sample.forecasts(row))?.interval(LEVEL)?;
            coverage.covered += usize::from(interval.contains(sample.outcomes[row]));
            coverage.cases += 1;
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
