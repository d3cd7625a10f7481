//! Dividing rows into folds that share nothing: no case, no outcome and no stretch of time.

use super::outcomes::Outcomes;
use super::sample::Row;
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

/// The fold of each sorted row. Two folds at least have rows, and there are at most `count`.
pub(super) fn assign(rows: &[Row], outcomes: &Outcomes, count: usize) -> Vec<usize> {
    let times = Clusters::of_times(rows);
    let is_timed = times.is_some();
    let clusters =
        Clusters::of_cases(rows).or(times).or_else(|| Clusters::of_outcomes(rows, outcomes));
    let Some(clusters) = clusters else {
        // Dealt in order of output, every fold spans the outputs.
        return (0..rows.len()).map(|at| at % count).collect();
    };
    let mut clusters: Vec<&[u32]> = clusters.iter().collect();
    let (mut folds, mut sizes) = (vec![0; rows.len()], vec![0; count]);
    if is_timed {
        let start =
            |cluster: &&[u32]| cluster.iter().map(|&at| sort_key(rows[at as usize].time)).min();
        clusters.sort_by_cached_key(start);
    } else {
        clusters.sort_by_key(|cluster| (usize::MAX - cluster.len(), cluster[cluster.len() / 2]));
    }
    let mut before = 0;
    for cluster in clusters {
        let fold = match is_timed {
            true => count * (2 * before + cluster.len()) / (2 * rows.len()),
            false => (0..count).min_by_key(|&fold| sizes[fold]).unwrap_or(0),
        };
        cluster.iter().for_each(|&at| folds[at as usize] = fold);
        (sizes[fold], before) = (sizes[fold] + cluster.len(), before + cluster.len());
    }
    folds
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;

    #[test]
    fn times_make_blocks_and_cases_stay_together() {
        let mut rows = rows_of(noisy(100));
        rows.iter_mut().for_each(|row| row.time = (row.origin / 2).into());
        let folds = assign(&rows, &Outcomes::of(&rows), 5);
        assert!(rows.iter().zip(folds).all(|(row, fold)| row.origin / 20 == fold as u32));
        for is_timed in [true, false] {
            for row in &mut rows {
                (row.case, row.time) = (row.origin % 7, if is_timed { row.time } else { 0.0 });
            }
            let folds = assign(&rows, &Outcomes::of(&rows), 5);
            let mut pairs: Vec<(usize, u32)> =
                folds.into_iter().zip(rows.iter().map(|row| row.case)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            assert_eq!((pairs.len(), pairs[6].0), (7, 4));
        }
    }
}
