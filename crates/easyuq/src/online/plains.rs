//! The plain blends of an online model: one of its whole window, and a brief one of the latest times.

use serde::{Deserialize, Serialize};

use super::constants::{BRIEF, ROWS_PER_NEW_ROW};
use super::window::first_kept;
use crate::blend::{Blend, BlendConfig};
use crate::input::{Rows, Store};

/// For each of the two, the fits that rows yet to come may have been issued under, with the last time that each knew.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Plains([Vec<(f64, Blend)>; 2]);

impl Plains {
    /// The whole and the brief one, as they were once `time` was known.
    pub fn at(&self, time: f64) -> [Option<&Blend>; 2] {
        self.0.each_ref().map(|all| all.iter().rfind(|fit| fit.0 <= time).map(|fit| &fit.1))
    }

    /// The latest ones.
    pub fn now(&self) -> [Option<&Blend>; 2] {
        self.at(f64::MAX)
    }

    /// Drops those that no row needs if it knew `time`.
    pub fn forget_before(&mut self, time: f64) {
        for all in &mut self.0 {
            all.drain(..all.partition_point(|fit| fit.0 <= time).saturating_sub(1));
        }
    }

    /// Drops those that were fitted at this last `time`.
    pub fn undo(&mut self, time: f64) {
        self.0.iter_mut().for_each(|all| _ = all.pop_if(|fit| fit.0 == time));
    }

    /// Refits each whose rows have changed enough, or both if they are `stale`. Rows that are too few or too alike
    /// leave the last fit in place. Errors that span so many times `reach` need a brief window that much longer.
    pub fn refit(&mut self, config: &BlendConfig, window: &Store, reach: usize, is_stale: bool) {
        let ([whole, brief], times) = (&mut self.0, &window.times);
        let is_due = |all: &[(f64, Blend)], first: usize| {
            let old = all.last().map_or(0, |fit| times.partition_point(|&time| time <= fit.0));
            is_stale || (times.len() - old) * ROWS_PER_NEW_ROW >= times.len() - first
        };
        let (first, last) = (
            first_kept(window, (BRIEF.0 * reach.max(1), BRIEF.1 * reach.max(1))),
            times[times.len() - 1],
        );
        if is_due(whole, 0) {
            whole.extend(
                Rows::checked(window.clone())
                    .and_then(|rows| config.fit_rows(&rows))
                    .map(|fit| (last, fit)),
            );
        }
        if let Some((_, other)) = whole.last().filter(|_| first > 0 && is_due(brief, first)) {
            brief.extend(
                config.fit_beside(window.select(first..times.len()), other).map(|fit| (last, fit)),
            );
        }
    }
}
