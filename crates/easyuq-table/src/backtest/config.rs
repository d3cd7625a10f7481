//! The settings of a backtest.

use easyuq::check;

use crate::error::{Error, Result};
use crate::query::Query;
use crate::recipe::{Method, Recipe};
use crate::times::LeadUnit;

/// How well methods would have worked. Start from [`Backtest::new`], and set the fields that differ.
///
/// Windows, gaps and refits count each group's own distinct times. No forecast depends on an outcome
/// at its own time, in the gap or later. If rows say when they were [issued](crate::Sample::with_issued), none depends
/// on an outcome after its issue, and the gap counts back from there.
///
/// ```
/// use easyuq_table::{Backtest, Method, Recipe, Sample, Series};
///
/// let days: Vec<f64> = (0..100).map(f64::from).collect();
/// let outcomes = days.iter().map(|day| day + (day * day).sin()).collect();
/// let series = Series::new(String::new(), &days, &Sample::new(days.clone(), 1, outcomes)?)?;
/// let mut backtest = Backtest::new([Method::Easyuq, Method::Blend].map(Recipe::new).into());
/// backtest.windows = vec![30];
/// let standings = backtest.run(&[series], &())?.standings(None);
/// assert!(standings[1].n == 70 && standings[1].crps < standings[0].crps);
/// # Ok::<(), easyuq_table::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Backtest {
    /// The methods, side by side. An online blend is updated whenever outcomes arrive, as it would be in use.
    ///
    /// One with a guarantee takes past rows to be exchangeable, which rows in time need not be.
    pub recipes: Vec<Recipe>,
    /// Each window's number of times. Default: all earlier rows.
    ///
    /// Several are pooled with equal weights. A pool of blends learns its width from its own latest forecasts.
    pub windows: Vec<usize>,
    /// So many of the latest earlier times are left out, for outcomes that arrive late. Default: 0.
    pub gap: usize,
    /// Fits serve so many times. Default: 1.
    ///
    /// While its rows change little, the blend keeps what cross-validation chose for up to four fits.
    pub refit: usize,
    /// The first time to forecast. Default: once the longest window is full, or else after 20 complete rows.
    ///
    /// It only chooses which forecasts are reported, and changes none. A time is never forecast from fewer than five complete rows, or than a shorter window has times.
    pub from: Option<f64>,
    /// The rate of adaptive conformal inference (Gibbs and Candès, arXiv:2106.00170), such as 0.01.
    ///
    /// After each time, the intervals' miss rate moves by this times how far the share of misses fell
    /// short of its aim. Long-run coverage then holds under any drift, but intervals can be unbounded.
    pub adaptation: Option<f64>,
    /// What each record answers. Coverage and width are those of its first interval, or else of the 90%
    /// one.
    pub query: Query,
    /// The levels of the quantiles whose mean score is the pinball loss. Default: the nine deciles.
    pub pinball_levels: Vec<f64>,
    /// Whether to score the total of each [scenario](crate::Sample::with_scenarios) in place of its rows. Default: no.
    pub is_total: bool,
    /// What the leads of records count.
    #[doc(hidden)]
    pub lead_unit: LeadUnit,
}

impl Backtest {
    /// A growing window, refitted at every time.
    pub fn new(recipes: Vec<Recipe>) -> Self {
        let pinball_levels = (1..10).map(|tenth| f64::from(tenth) / 10.0).collect();
        Self {
            pinball_levels,
            recipes,
            windows: Vec::new(),
            gap: 0,
            refit: 1,
            from: None,
            adaptation: None,
            is_total: false,
            query: Query::default(),
            lead_unit: LeadUnit::Steps,
        }
    }

    /// The probability of the intervals whose coverage and width are measured.
    pub fn level(&self) -> f64 {
        self.query.intervals.first().copied().unwrap_or(0.9)
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// One is out of range.
    pub fn check(&self) -> Result<()> {
        let counts = [
            ("the number of methods", self.recipes.len()),
            ("refit", self.refit),
            ("the number of pinball levels", self.pinball_levels.len()),
        ];
        for (name, count) in
            counts.into_iter().chain(self.windows.iter().map(|&window| ("a window", window)))
        {
            check::that(name, count as f64, count > 0, "at least 1")?;
        }
        self.from.map(|from| check::finite("the first time", from)).transpose()?;
        self.adaptation
            .map(|rate| {
                check::that(
                    "the rate of adaptation",
                    rate,
                    0.0 < rate && rate <= 1.0,
                    "above 0 and at most 1",
                )
            })
            .transpose()?;
        let any = |has: fn(&Recipe) -> bool| self.recipes.iter().any(has);
        let conflicts = [
            (
                any(|own| own.is_online || own.has_guarantee) && self.windows.len() > 1,
                "an online blend, or one with a guarantee, takes one window",
            ),
            (
                any(|own| own.is_online) && self.adaptation.is_some(),
                "an online blend holds its coverage by itself, so there is nothing to adapt",
            ),
            (
                !any(|own| !own.is_online) && self.refit > 1,
                "an online blend decides by itself when to refit",
            ),
            (
                self.is_total && self.adaptation.is_some(),
                "the intervals of totals cannot be adapted",
            ),
        ];
        conflicts
            .iter()
            .find(|conflict| conflict.0)
            .map_or(Ok(()), |conflict| Err(Error::Options(conflict.1.into())))
    }

    /// Whether a recipe is a pool of blends, which learns its width from its own forecasts.
    pub(super) fn learns_width(&self, recipe: &Recipe) -> bool {
        recipe.method == Method::Blend && self.windows.len() > 1
    }
}
