//! Dividing rows into folds that share nothing: no case, no outcome and no stretch of time.

use super::outcomes::Outcomes;
use super::sample::{Row, order_statistic};
use crate::base::Folds;
use crate::base::sort_key::sort_key;

/// The positions of rows by some key, and where each run of equal keys starts and the last ends.
pub(super) struct Clusters {
    order: Vec<u32>,
    starts: Vec<usize>,
}

impl Clusters {
    /// In order of key. It is `None` if all rows have the same.
    fn by(rows: &[Row], key: impl Fn(&Row) -> u64) -> Option<Self> {
        let keyed = rows.iter().enumerate().map(|(at, row)| (key(row), at as u32));
        let first = key(&rows[0]);
        keyed.clone().find(|entry| entry.0 != first)?;
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable();
        let is_start = |&at: &usize| at == 0 || at == keyed.len() || keyed[at].0 != keyed[at - 1].0;
        let starts = (0..=keyed.len()).filter(is_start).collect();
        Some(Self { order: keyed.iter().map(|entry| entry.1).collect(), starts })
    }

    pub fn of_times(rows: &[Row]) -> Option<Self> {
        Self::by(rows, |row| sort_key(row.time))
    }

    pub fn of_cases(rows: &[Row]) -> Option<Self> {
        Self::by(rows, |row| row.case.into())
    }

    /// The rows of each event: all with one outcome, or among those a run of neighbouring outputs.
    pub fn of_outcomes(rows: &[Row], outcomes: &Outcomes) -> Option<Self> {
        let by_value =
            outcomes.have_events().then(|| Self::by(rows, |row| sort_key(row.outcome)))??;
        let starts = |ends: &[usize]| {
            let outcome = rows[by_value.order[ends[0]] as usize].outcome;
            let is_one = outcomes.are_shared && !outcomes.masses.contains(&outcome);
            (ends[0]..ends[1]).step_by(if is_one { rows.len() } else { outcomes.rows_per_event })
        };
        let starts = by_value.starts.windows(2).flat_map(starts).chain([rows.len()]).collect();
        Some(Self { starts, ..by_value })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.order[ends[0]..ends[1]])
    }
}

/// Deals clusters to so many blocks, the largest first and each to the emptiest.
fn dealt(clusters: &Clusters, count: usize) -> Vec<u32> {
    let mut all: Vec<&[u32]> = clusters.iter().collect();
    all.sort_by_key(|cluster| (usize::MAX - cluster.len(), cluster[cluster.len() / 2]));
    let (mut blocks, mut sizes) = (vec![0; clusters.order.len()], vec![0; count]);
    for cluster in all {
        let block = (0..count).min_by_key(|&block| sizes[block]).unwrap_or(0);
        cluster.iter().for_each(|&at| blocks[at as usize] = block as u32);
        sizes[block] += cluster.len();
    }
    blocks
}

/// Cuts a sequence of clusters into so many blocks with about equal shares of the `rows`.
fn cut<'a>(clusters: impl Iterator<Item = &'a [u32]>, rows: usize, count: usize) -> Vec<u32> {
    let (mut blocks, mut before) = (vec![0; rows], 0);
    for cluster in clusters {
        let block = count * (2 * before + cluster.len()) / (2 * rows);
        cluster.iter().for_each(|&at| blocks[at as usize] = block as u32);
        before += cluster.len();
    }
    blocks
}

/// The cases in order of their middle times.
fn in_time<'a>(rows: &[Row], cases: &'a Clusters) -> Vec<&'a [u32]> {
    let (mut cases, mut times): (Vec<&[u32]>, _) = (cases.iter().collect(), Vec::new());
    cases.sort_by_cached_key(|case| {
        times.clear();
        times.extend(case.iter().map(|&at| rows[at as usize].time));
        (sort_key(order_statistic(&mut times, 0.5)), case[0])
    });
    cases
}

/// So many blocks of time, crossed with as many of cases. Those follow the times as far as they can.
fn crossed(rows: &[Row], times: &Clusters, cases: &[&[u32]], count: usize) -> Folds {
    let of_time = cut(times.iter(), rows.len(), count);
    let by_size = cut(cases.iter().copied(), rows.len(), count);
    let mut of_case = by_size.clone();
    for case in cases {
        let block = of_time[case[0] as usize];
        if case.iter().all(|&at| of_time[at as usize] == block) {
            case.iter().for_each(|&at| of_case[at as usize] = block);
        }
    }
    let of_case = if of_case.iter().all(|&block| block == of_case[0]) { by_size } else { of_case };
    Folds::crossed(of_time.iter().zip(&of_case).map(|(&time, &case)| [time, case]))
}

/// Divides sorted rows into two to `count` blocks. One fold at least has rows to learn from.
///
/// With both cases and times, a fold is forecast from other cases at other times. Each pair of blocks then needs
/// a fit, so there are as many blocks as leave at most twice the usual fits.
pub(super) fn assign(rows: &[Row], outcomes: &Outcomes, count: usize) -> Folds {
    let cases = Clusters::of_cases(rows).or_else(|| Clusters::of_outcomes(rows, outcomes));
    match (Clusters::of_times(rows), cases) {
        // Dealt in order of output, every fold spans the outputs.
        (None, None) => Folds::plain((0..rows.len()).map(|at| (at % count) as u32)),
        (None, Some(cases)) => Folds::plain(dealt(&cases, count).into_iter()),
        (Some(times), None) => Folds::plain(cut(times.iter(), rows.len(), count).into_iter()),
        (Some(times), Some(cases)) => {
            let cases = in_time(rows, &cases);
            let crossed = |blocks| crossed(rows, &times, &cases, blocks);
            let cheap = (3..=count).rev().map(crossed).find(|folds| folds.count() <= 2 * count);
            cheap.unwrap_or_else(|| crossed(2))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;

    #[test]
    fn no_fold_learns_from_its_own_cases_or_times() {
        type Label = fn(u32) -> (u32, u32);
        let labels: [(Label, usize); 5] = [
            (|row| (0, row / 2), 5),
            (|row| (row % 7, 0), 5),
            (|row| (row / 2, row / 4), 5),
            (|row| (row % 7, row / 7), 9),
            (|row| (row / 10, row / 10 * 3 + row % 10), 10),
        ];
        for (label, count) in labels {
            let mut rows = rows_of(noisy(100));
            for row in &mut rows {
                (row.case, row.time) = (label(row.origin).0, label(row.origin).1.into());
            }
            let folds = assign(&rows, &Outcomes::of(&rows), 5);
            assert_eq!(folds.count(), count);
            for (at, row) in rows.iter().enumerate() {
                let taught = (0..100).filter(|&other| folds.trains(folds.of(at), other));
                assert!(taught.clone().count() >= 30);
                for other in taught.map(|other| rows[other]) {
                    assert!(other.case != row.case || label(99).0 == 0);
                    assert!(other.time != row.time || label(99).1 == 0);
                }
            }
        }
    }
}
