//! Which rows a backtest forecasts, and from which fits.
//!
//! The plan is laid out from the usual start, whatever the first time to report, so that this changes no forecast.

use std::ops::Range;

use easyuq::Blend;

use super::config::Backtest;
use crate::series::Series;

/// Without windows, forecasts usually begin after so many complete rows.
const WARM_UP: usize = 20;
/// So many blocks in a row may share what cross-validation chose.
const RUN: usize = 4;

/// A row to forecast.
#[derive(Debug, Clone, Copy)]
pub(super) struct Due {
    pub place: usize,
    /// The step of its own time.
    pub step: usize,
    /// How many steps had passed at its issue, and how many of those lie before the gap.
    pub passed: usize,
    pub known: usize,
    /// Whether it comes after the usual start. Only such rows teach a pool's width or an adapted level.
    pub is_usual: bool,
    /// Whether it is reported.
    pub is_wanted: bool,
}

/// Rows that share their fits.
#[derive(Debug, Clone)]
pub(super) struct Block {
    /// In order of issue.
    pub due: Vec<Due>,
    /// The rows of each window.
    pub windows: Vec<Range<usize>>,
}

/// One series' blocks, in runs that can be fitted apart.
pub(super) struct Plan {
    runs: Vec<Vec<Block>>,
    /// The rows that are wanted, but have too little before them.
    pub unserved: usize,
}

impl Plan {
    pub fn new(backtest: &Backtest, series: &Series) -> Self {
        let (sample, mut complete) = (&series.sample, vec![0; series.sample.rows() + 1]);
        (0..sample.rows()).for_each(|row| {
            complete[row + 1] = complete[row] + usize::from(sample.is_complete(row))
        });
        let count = |rows: &Range<usize>| complete[rows.end] - complete[rows.start];
        let due = |place: usize| {
            let (step, passed) = series.steps_of(place);
            let known = passed.saturating_sub(backtest.gap);
            let is_usual = backtest
                .windows
                .iter()
                .max()
                .map_or(count(&series.rows(0..known)) >= WARM_UP, |&longest| known >= longest);
            Due {
                place,
                step,
                passed,
                known,
                is_usual,
                is_wanted: backtest.from.map_or(is_usual, |from| sample.times[place] >= from),
            }
        };
        let mut due: Vec<Due> = (0..sample.rows()).map(due).collect();
        due.sort_by_key(|row| row.passed);
        let lengths =
            if backtest.windows.is_empty() { &[usize::MAX][..] } else { &backtest.windows };
        let mut plan = Self { runs: Vec::new(), unserved: 0 };
        for mut rest in due.chunk_by(|a, b| a.is_usual == b.is_usual) {
            let mut blocks = Vec::new();
            while let Some(&Due { passed, known, .. }) = rest.first() {
                let window = |&length: &usize| {
                    let rows = series.rows(known.saturating_sub(length)..known);
                    (count(&rows) >= Blend::FEWEST_ROWS.min(length)).then_some(rows)
                };
                let windows: Vec<_> = lengths.iter().filter_map(window).collect();
                let steps = if windows.is_empty() { 1 } else { backtest.refit };
                let own;
                (own, rest) =
                    rest.split_at(rest.partition_point(|row| row.passed - passed < steps));
                match windows.is_empty() {
                    true => plan.unserved += own.iter().filter(|row| row.is_wanted).count(),
                    false => blocks.push(Block { due: own.into(), windows }),
                }
            }
            plan.runs.extend(blocks.chunks(RUN).map(Vec::from));
        }
        // A series that never gets going may be a misspelt group, and must not vanish unnoticed.
        if backtest.from.is_none() && !plan.rows().any(|row| row.is_wanted) {
            plan.unserved = sample.rows();
        }
        plan
    }

    fn rows(&self) -> impl Iterator<Item = &Due> {
        self.runs.iter().flatten().flat_map(|block| &block.due)
    }

    /// The runs that must be forecast, if forecasts depend on so many earlier ones with an outcome.
    pub fn needed(&self, series: &Series, memory: usize) -> &[Vec<Block>] {
        let Some(known) = self.rows().filter(|row| row.is_wanted).map(|row| row.known).min() else {
            return &[];
        };
        let has_taught = |row: &&Due| {
            row.is_usual
                && row.step < known
                && series.sample.has_outputs(row.place)
                && !series.sample.outcomes[row.place].is_nan()
        };
        let mut steps: Vec<usize> = self.rows().filter(has_taught).map(|row| row.step).collect();
        steps.sort_unstable();
        let oldest = if memory == 0 {
            usize::MAX
        } else {
            steps.get(steps.len().saturating_sub(memory)).map_or(known, |&step| step)
        };
        let is_needed = |row: &Due| row.is_wanted || (row.is_usual && row.step >= oldest);
        &self.runs[self
            .runs
            .iter()
            .take_while(|run| !run.iter().flat_map(|block| &block.due).any(is_needed))
            .count()..]
    }
}
