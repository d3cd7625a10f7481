//! All rows of a table with their groups, as the program and Python hand them over.

use std::collections::BTreeMap;

use easyuq::Store;

use crate::error::Result;
use crate::sample::Sample;
use crate::series::Series;

/// Rows in the order in which they were given. It promises nothing to other code.
#[derive(Debug, Clone, Default)]
pub struct Grouped {
    /// All rows.
    pub rows: Store,
    /// Each group's key, and its rows.
    pub groups: Vec<(String, Vec<usize>)>,
}

impl Grouped {
    /// The complete rows of each group that has any.
    ///
    /// # Errors
    /// There are none.
    pub fn samples(&self) -> Result<BTreeMap<String, Sample>> {
        let group = |(key, rows): &(String, Vec<usize>)| {
            let own =
                self.rows.select(rows.iter().copied().filter(|&row| self.rows.is_complete(row)));
            (own.rows() > 0).then(|| (key.clone(), Sample(own)))
        };
        let groups: BTreeMap<_, _> = self.groups.iter().filter_map(group).collect();
        let none = easyuq::Error::Empty { name: "complete rows with a positive weight" };
        if groups.is_empty() { Err(none.into()) } else { Ok(groups) }
    }

    /// Each group's rows by time. Without times they are numbered within their group.
    ///
    /// # Errors
    /// As [`Series::new`].
    pub fn series(&self) -> Result<Vec<Series>> {
        let series = |(key, rows): &(String, Vec<usize>)| {
            let sample = Sample(self.rows.select(rows.iter().copied()));
            let time = |row: usize| sample.times.get(row).copied().unwrap_or(row as f64);
            Series::new(key.clone(), &(0..rows.len()).map(time).collect::<Vec<_>>(), &sample)
        };
        self.groups.iter().map(series).collect()
    }
}
