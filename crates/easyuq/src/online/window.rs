//! The rows that an online model refits to, and telling rows that it has seen from late and revised ones.

use std::cmp::Ordering;
use std::ops::Add;

use serde::Serialize;

use crate::base::Result;
use crate::input::Store;

/// What an update did with its rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Updated {
    /// New rows for the last time or after it.
    pub learned: usize,
    /// New rows for an earlier time. The blend learns from them, but the memory of errors has moved on.
    pub late: usize,
    /// Rows that it had, with another outcome or weight. The same holds for them.
    pub revised: usize,
    /// Rows that it had as they are, which changed nothing.
    pub seen: usize,
    /// Rows from before the window, which changed nothing either.
    pub expired: usize,
}

impl Add for Updated {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            learned: self.learned + other.learned,
            late: self.late + other.late,
            revised: self.revised + other.revised,
            seen: self.seen + other.seen,
            expired: self.expired + other.expired,
        }
    }
}

/// Orders rows by all but their outcomes and weights. Rows that agree in that are the same forecast.
fn by_identity(rows: &Store, a: usize, b: usize) -> Ordering {
    let numbers = |row: usize| {
        [rows.times.get(row), rows.issued.get(row)].into_iter().flatten().chain(rows.outputs(row))
    };
    let labels = |row: usize| [rows.cases.get(row), rows.scenarios.get(row)];
    let found = numbers(a).zip(numbers(b)).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne());
    found.unwrap_or_else(|| labels(a).cmp(&labels(b)).then_with(|| rows.features.compare(a, b)))
}

/// The rows by time, in an order that does not depend on the one they came in.
pub(super) fn order(rows: &Store) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows.rows()).collect();
    order.sort_by(|&a, &b| by_identity(rows, a, b).then_with(|| rows.compare(a, b)));
    order
}

/// The window with `more` rows for its own times, what became of those, and the earliest time that changed.
pub(super) fn merged(window: &Store, more: Store) -> Result<(Store, Updated, Option<f64>)> {
    let (mut all, last, mut counts) =
        (window.clone(), window.times[window.rows() - 1], Updated::default());
    all.append(more)?;
    let (order, mut kept, mut changed) = (order(&all), vec![true; all.rows()], None);
    for same in order.chunk_by(|&a, &b| by_identity(&all, a, b).is_eq()) {
        let (mut old, mut new): (Vec<usize>, Vec<usize>) =
            same.iter().partition(|&&row| row < window.rows());
        new.retain(|&row| {
            let twin =
                old.iter().position(|&old| all.compare(old, row).is_eq()).map(|at| old.remove(at));
            (kept[row], counts.seen) = (twin.is_none(), counts.seen + usize::from(twin.is_some()));
            twin.is_none()
        });
        for row in new {
            match old.pop() {
                Some(former) => (kept[former], counts.revised) = (false, counts.revised + 1),
                None if all.times[row] < last => counts.late += 1,
                None => counts.learned += 1,
            }
            changed = changed.or(Some(all.times[row]));
        }
    }
    Ok((all.select(order.iter().copied().filter(|&row| kept[row])), counts, changed))
}

/// The first row to keep of a window that is about to get one more time, and may have so many times and rows.
pub(super) fn first_kept(window: &Store, (times, rows): (usize, usize)) -> usize {
    let mut first = window.rows();
    for time in window.times.chunk_by(|a, b| a == b).rev().take(times - 1) {
        if window.rows() - first >= rows {
            break;
        }
        first -= time.len();
    }
    first
}
