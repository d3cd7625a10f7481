//! From per-split results to the benchmark's tables and figure.

mod agreement;
mod claims;
mod copies;
mod cross;
mod overview;
mod paired;
mod published;
pub(crate) mod summary;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, ensure};

use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::estimate::Estimate;
use crate::presenting::output::Files;
use crate::protocol::{Config, Method, name};
use crate::results::{Key, Row, read_folder};
use crate::tables::published::Score;

/// The configurations that the paper has.
const PAPER_CONFIGS: [Config; 3] = [Config::Short, Config::Long, Config::TwoLayers];

/// Every saved result.
pub struct Results {
    rows: BTreeMap<Key, Row>,
    /// Those on the test rows that have no copy among the fitting rows, if any were run.
    without_copies: Option<Box<Results>>,
}

impl Results {
    /// Reads a folder of result files, and its subfolder `without-copies` if there is one.
    ///
    /// A cell that is partly rerun counts its new splits only.
    pub fn read(folder: &Path) -> Result<Self> {
        let mut results = Self::of(read_folder(folder)?);
        ensure!(!results.rows.is_empty(), "there are no results in {}", folder.display());
        let apart = folder.join(copies::FOLDER);
        if apart.is_dir() {
            results.without_copies = Some(Box::new(Self::of(read_folder(&apart)?)));
        }
        Ok(results)
    }

    fn of(mut rows: BTreeMap<Key, Row>) -> Self {
        let cell = |row: &Row| (row.dataset.clone(), row.config, row.method);
        let rerun: BTreeSet<_> = rows.values().filter(|row| !row.is_outdated()).map(cell).collect();
        let outdated: BTreeSet<String> = (rows.values().filter(|row| row.is_outdated()))
            .map(|row| format!("{} {}", row.method.title(), name(&row.config)))
            .collect();
        for method in outdated {
            eprintln!(
                "warning: some results of {method} are from before that method changed; run it again"
            );
        }
        rows.retain(|_, row| !row.is_outdated() || !rerun.contains(&cell(row)));
        Self { rows, without_copies: None }
    }

    fn has(&self, entry: &DatasetEntry) -> bool {
        self.rows.values().any(|row| row.dataset == entry.name)
    }

    fn rows(
        &self,
        entry: &DatasetEntry,
        config: Config,
        method: Method,
    ) -> impl Iterator<Item = &Row> {
        let key = |split| (entry.name.clone(), config, method, split);
        self.rows.range(key(0)..key(entry.splits)).map(|pair| pair.1)
    }

    fn estimate(
        &self,
        entry: &DatasetEntry,
        config: Config,
        method: Method,
        of: impl Fn(&Row) -> Option<f64>,
    ) -> Option<Estimate> {
        Estimate::of(self.rows(entry, config, method).filter_map(of))
    }

    /// Why a cell has no mean. Discrete forecasts have no LogS, though they were run.
    fn absence(
        &self,
        entry: &DatasetEntry,
        config: Config,
        method: Method,
        of: impl Fn(&Row) -> Option<f64>,
    ) -> &'static str {
        let is_undefined = self.rows(entry, config, method).any(|row| of(row).is_none());
        if is_undefined { "n/a" } else { "not run" }
    }

    /// A cell's score, if all its splits are there.
    fn complete(
        &self,
        score: Score,
        entry: &DatasetEntry,
        config: Config,
        method: Method,
    ) -> Option<Estimate> {
        self.estimate(entry, config, method, |row| score.of(row))
            .filter(|estimate| estimate.count == entry.splits)
    }

    /// The name and the contents of every generated file.
    pub fn files(&self) -> Result<Files> {
        let mut files = Vec::new();
        for score in [Score::Logs, Score::Crps] {
            let (table, stem) = (overview::scores(self, score), score.title().to_lowercase());
            files.push((format!("{stem}.md"), table.markdown()));
            files.push((format!("{stem}.tex"), table.latex()));
            files.push((format!("{stem}.csv"), overview::csv(self, score)?));
        }
        files.push(("details.md".into(), overview::details(self)));
        files.push((
            "paired.md".into(),
            paired::table(self, Score::Logs).markdown()
                + &paired::table(self, Score::Crps).markdown(),
        ));
        files.push(("agreement.md".into(), agreement::report(self)));
        files.push(("agreement.svg".into(), agreement::figure(self)?));
        files.push(("claims.md".into(), claims::table(self).markdown()));
        files.push((
            "cross.md".into(),
            cross::table(self).markdown()
                + &cross::blend(self).markdown()
                + &cross::features(self).markdown(),
        ));
        let without = self.without_copies.as_deref();
        files.extend(without.map(|without| ("copies.md".into(), copies::report(self, without))));
        Ok(files)
    }
}

/// The methods of a block that have this score.
fn methods(score: Score, config: Config) -> Vec<Method> {
    config
        .methods()
        .into_iter()
        .filter(|&method| score == Score::Crps || method.tuned_as() == method)
        .collect()
}

/// A first heading, then the data sets.
fn header(first: &str) -> Vec<String> {
    std::iter::once(first)
        .chain(MANIFEST.datasets.iter().map(|entry| &*entry.name))
        .map(String::from)
        .collect()
}

fn block_title(config: Config) -> &'static str {
    match config {
        Config::Short => "40: one layer, 40 epochs",
        Config::Long => "400: one layer, 400 epochs",
        Config::TwoLayers => "2L: two layers, 4,000 epochs",
        Config::Cross => "cross: ours, not the paper's protocol",
    }
}
