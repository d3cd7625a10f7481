//! The settings of a backtest, and the fits that they call for.

use std::ops::Range;

use easyuq::{Blend, check};

use crate::error::Result;
use crate::query::Query;
use crate::recipe::Recipe;
use crate::series::Series;
use crate::times::LeadUnit;

/// Without windows or a first time, forecasts begin after so many complete rows.
const WARM_UP: usize = 20;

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
    /// The methods, side by side.
    pub recipes: Vec<Recipe>,
    /// Each window's number of times. Default: all earlier rows.
    ///
    /// Several are pooled with equal weights. A pool of blends, of windows or of columns, learns its width from its own latest forecasts.
    pub windows: Vec<usize>,
    /// So many of the latest earlier times are left out, for outcomes that arrive late. Default: 0.
    pub gap: usize,
    /// Fits serve so many times. Default: 1.
    ///
    /// While its rows change little, the blend keeps what cross-validation chose for up to four fits.
    pub refit: usize,
    /// The first time to forecast. Default: once the longest window is full, or else after 20 complete rows.
    ///
    /// A time is never forecast from fewer than five complete rows, or than a shorter window has times.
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
    /// What the leads of records count.
    #[doc(hidden)]
    pub lead_unit: LeadUnit,
}

/// A row to forecast.
#[derive(Debug, Clone, Copy)]
pub(super) struct Due {
    pub place: usize,
    /// The step of its own time.
    pub step: usize,
    /// How many steps had passed at its issue, and how many of those lie before the gap.
    pub passed: usize,
    pub known: usize,
}

/// Rows that share their fits.
#[derive(Debug, Clone)]
pub(super) struct Block {
    /// In order of issue.
    pub due: Vec<Due>,
    /// The rows of each window.
    pub windows: Vec<Range<usize>>,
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
        Ok(())
    }

    /// The blocks of one series in order, and the number of rows that are due but have too little before them.
    pub(super) fn blocks(&self, series: &Series) -> (Vec<Block>, usize) {
        let mut complete = vec![0; series.sample.rows() + 1];
        (0..series.sample.rows()).for_each(|row| {
            complete[row + 1] = complete[row] + usize::from(series.sample.is_complete(row))
        });
        let count = |rows: &Range<usize>| complete[rows.end] - complete[rows.start];
        let due = |place: usize| {
            let (step, passed) = series.steps_of(place);
            Due { place, step, passed, known: passed.saturating_sub(self.gap) }
        };
        let is_due = |row: &Due| match (self.from, self.windows.iter().max()) {
            (Some(from), _) => series.sample.times[row.place] >= from,
            (None, Some(&longest)) => row.known >= longest,
            (None, None) => count(&series.rows(0..row.known)) >= WARM_UP,
        };
        let mut due: Vec<Due> = (0..series.sample.rows()).map(due).filter(is_due).collect();
        due.sort_by_key(|row| row.passed);
        let lengths = if self.windows.is_empty() { &[usize::MAX][..] } else { &self.windows };
        let (mut blocks, mut unserved, mut rest) = (Vec::new(), 0, &due[..]);
        while let Some(&Due { passed, known, .. }) = rest.first() {
            let window = |&length: &usize| {
                let rows = series.rows(known.saturating_sub(length)..known);
                (count(&rows) >= Blend::FEWEST_ROWS.min(length)).then_some(rows)
            };
            let windows: Vec<_> = lengths.iter().filter_map(window).collect();
            let steps = if windows.is_empty() { 1 } else { self.refit };
            let (own, later) =
                rest.split_at(rest.partition_point(|row| row.passed - passed < steps));
            rest = later;
            match windows.is_empty() {
                true => unserved += own.len(),
                false => blocks.push(Block { due: own.into(), windows }),
            }
        }
        // A series that never gets going may be a misspelt group, and must not vanish unnoticed.
        let is_too_short = blocks.is_empty() && self.from.is_none();
        (blocks, if is_too_short { series.sample.rows() } else { unserved })
    }
}
