//! Dividing rows into folds.

use std::collections::BTreeMap;

use easyuq::{check, derive_seed};

use crate::error::Result;

/// A division of the rows `0..n` into two or more folds, none empty.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Folds {
    labels: Vec<usize>,
    count: usize,
    /// The number of each row's group or given label, if several rows share one.
    cases: Option<Vec<usize>>,
}

impl Folds {
    /// `count` random folds whose sizes differ by at most one.
    ///
    /// # Errors
    /// `count` is below 2 or above the number of rows.
    pub fn random(rows: usize, count: usize, seed: u64) -> Result<Self> {
        Self::grouped(&(0..rows).collect::<Vec<_>>(), count, seed)
    }

    /// `count` random folds of about equal size that keep each group's rows together.
    ///
    /// Use it when rows of one patient, station or day resemble each other.
    ///
    /// # Errors
    /// `count` is below 2 or above the number of groups.
    pub fn grouped<G: Ord>(groups: &[G], count: usize, seed: u64) -> Result<Self> {
        let mut members = rows_by_label(groups);
        let is_possible = (2..=members.len()).contains(&count);
        check::that(
            "number of folds",
            count as f64,
            is_possible,
            "at least 2 and at most the number of rows or groups",
        )?;
        let cases = cases(&members, groups.len());
        members.sort_by_cached_key(|rows| {
            (usize::MAX - rows.len(), derive_seed(seed, rows[0] as u64))
        });
        let (mut labels, mut sizes) = (vec![0; groups.len()], vec![0; count]);
        for rows in members {
            let smallest = (0..count).min_by_key(|&fold| sizes[fold]).unwrap_or(0);
            sizes[smallest] += rows.len();
            rows.into_iter().for_each(|row| labels[row] = smallest);
        }
        Ok(Self { labels, count, cases })
    }

    /// One fold per distinct label, numbered in ascending order of the labels.
    ///
    /// # Errors
    /// There are fewer than two distinct labels.
    pub fn given<L: Ord>(labels: &[L]) -> Result<Self> {
        let members = rows_by_label(labels);
        check::that("number of folds", members.len() as f64, members.len() >= 2, "at least 2")?;
        let cases = cases(&members, labels.len());
        let mut folds = Self { labels: vec![0; labels.len()], count: members.len(), cases };
        for (fold, rows) in members.into_iter().enumerate() {
            rows.into_iter().for_each(|row| folds.labels[row] = fold);
        }
        Ok(folds)
    }

    /// The number of folds.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The fold of each row, from 0.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// The rows that belong together, for the blend's own folds to keep together too.
    pub(crate) fn cases(&self) -> Option<&[usize]> {
        self.cases.as_deref()
    }

    /// The rows outside `fold`, and those in it.
    pub fn split(&self, fold: usize) -> (Vec<usize>, Vec<usize>) {
        (0..self.labels.len()).partition(|&row| self.labels[row] != fold)
    }
}

fn cases(members: &[Vec<usize>], rows: usize) -> Option<Vec<usize>> {
    let mut cases = vec![0; rows];
    members
        .iter()
        .enumerate()
        .for_each(|(case, rows)| rows.iter().for_each(|&row| cases[row] = case));
    (members.len() < rows).then_some(cases)
}

fn rows_by_label<L: Ord>(labels: &[L]) -> Vec<Vec<usize>> {
    let mut rows: BTreeMap<&L, Vec<usize>> = BTreeMap::new();
    labels.iter().enumerate().for_each(|(row, label)| rows.entry(label).or_default().push(row));
    rows.into_values().collect()
}
