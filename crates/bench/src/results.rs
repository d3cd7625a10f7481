//! Per-split results, and the CSV files that hold them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use easyuq::paper::Branch;
use serde::{Deserialize, Serialize};

use crate::data::MANIFEST;
use crate::presenting::output::{to_csv, write_text};
use crate::protocol::plan::Shard;
use crate::protocol::{Config, Method, name};

/// The version of the result files' format.
pub const FORMAT: u32 = 1;

/// One method's result on one split, in the outcome's own unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The data set.
    pub dataset: String,
    /// The configuration.
    pub config: Config,
    /// The method.
    pub method: Method,
    /// The split, from 0.
    pub split: usize,
    /// The mean test LogS; none for discrete forecasts.
    pub logs: Option<f64>,
    /// The mean test CRPS.
    pub crps: f64,
    /// The root mean squared error of the forecast means.
    pub rmse: f64,
    /// The share of test outcomes in the central 90% interval.
    pub coverage: f64,
    /// The mean width of those intervals.
    pub width: f64,
    /// The chosen λ.
    pub lambda: f64,
    /// The chosen batch size.
    pub batch: usize,
    /// The chosen ν.
    pub nu: Option<f64>,
    /// The chosen bandwidth.
    pub h: Option<f64>,
    /// The branch of the moderated search.
    pub branch: Option<Branch>,
    /// MC Dropout's rate.
    pub dropout: Option<f64>,
    /// MC Dropout's τ.
    pub tau: Option<f64>,
    /// The score by which the hyperparameters were chosen.
    pub validation: f64,
    /// The run's seed.
    pub seed: u64,
    /// The engine, with the backend under autodiff.
    pub engine: String,
    /// A digest of the data, grid, seed and engine, then `-rN` from the method's second revision on.
    pub settings: String,
    /// [`FORMAT`].
    pub format: u32,
    /// Processor seconds, shared networks counted in full. Absent on standard output, which repeats exactly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

/// The data set, configuration, method and split of a row.
pub type Key = (String, Config, Method, usize);

impl Row {
    /// What identifies it.
    pub fn key(&self) -> Key {
        (self.dataset.clone(), self.config, self.method, self.split)
    }

    /// The text of [`Self::settings`].
    pub fn stamp(digest: &str, revision: u32) -> String {
        if revision == 1 { digest.into() } else { format!("{digest}-r{revision}") }
    }

    /// The digest of the settings, and the revision of the method.
    pub fn digest_and_revision(&self) -> (&str, u32) {
        let parts = self.settings.split_once("-r");
        let revised = parts.and_then(|(digest, number)| Some((digest, number.parse().ok()?)));
        revised.unwrap_or((&self.settings, 1))
    }

    /// Whether the method has changed since this was computed.
    pub fn is_outdated(&self) -> bool {
        self.digest_and_revision().1 < self.config.revision(self.method)
    }

    /// Refuses what the tables would leave out or misstate.
    fn check(&self) -> Result<()> {
        let splits = MANIFEST.dataset(&self.dataset)?.splits;
        ensure!(self.split < splits, "{} has no split {}", self.dataset, self.split);
        let is_sound =
            self.crps.is_finite() && self.rmse.is_finite() && !self.logs.is_some_and(f64::is_nan);
        ensure!(is_sound, "a score is not a number");
        Ok(())
    }
}

fn read_file(path: &Path) -> Result<Vec<Row>> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let read = || {
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path)?;
        let (header, mut rows) = (reader.headers()?.clone(), Vec::new());
        ensure!(
            header.is_empty() || header.iter().any(|name| name == "format"),
            "its first line is not the comma-separated header that bench writes"
        );
        for record in reader.records() {
            let record = record?;
            let Version { format } = record.deserialize(Some(&header))?;
            ensure!(
                format <= FORMAT,
                "format {format} is newer than this release reads ({FORMAT}); upgrade"
            );
            let row: Row = record.deserialize(Some(&header))?;
            let line = record.position().map_or(0, csv::Position::line);
            row.check().with_context(|| format!("line {line}"))?;
            rows.push(row);
        }
        Ok(rows)
    };
    read().with_context(|| format!("cannot read the results in {}", path.display()))
}

/// Whether a file is named `DATASET-CONFIG.csv` or `DATASET-CONFIG.SHARD.csv`.
fn is_result_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let parts = name.strip_suffix(".csv").and_then(|stem| stem.split('.').next()?.split_once('-'));
    parts.is_some_and(|(dataset, _)| MANIFEST.dataset(dataset).is_ok())
}

/// One row per key: of the latest revision, and among those the last.
fn latest(rows: impl IntoIterator<Item = Row>) -> BTreeMap<Key, Row> {
    let mut rows: Vec<Row> = rows.into_iter().collect();
    rows.sort_by_key(|row| row.digest_and_revision().1);
    rows.into_iter().map(|row| (row.key(), row)).collect()
}

/// Every result in a folder. It is an error if one data set and configuration mixes settings.
pub fn read_folder(folder: &Path) -> Result<BTreeMap<Key, Row>> {
    let entries = folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let (mut rows, mut settings) = (Vec::new(), BTreeMap::new());
    for path in paths.iter().filter(|path| is_result_file(path)) {
        for row in read_file(path)? {
            let digest = row.digest_and_revision().0;
            let (first, first_path) = settings
                .entry((row.dataset.clone(), row.config))
                .or_insert((digest.to_owned(), path));
            ensure!(
                first == digest,
                "{} and {} hold results from different settings",
                first_path.display(),
                path.display()
            );
            rows.push(row);
        }
    }
    Ok(latest(rows))
}

/// The folder that a run saves into. Each shard has files of its own.
#[derive(Debug, Clone)]
pub struct Store {
    /// The folder.
    pub folder: PathBuf,
    /// This run's shard.
    pub shard: Option<Shard>,
}

impl Store {
    /// Adds results of one data set and configuration to their file, atomically.
    pub fn add(&self, new: &[Row]) -> Result<()> {
        let Some(first) = new.first() else { return Ok(()) };
        let part = self
            .shard
            .map(|shard| format!(".{}-of-{}", shard.index, shard.count))
            .unwrap_or_default();
        let path = self.folder.join(format!("{}-{}{part}.csv", first.dataset, name(&first.config)));
        // Another run may be adding other methods. Where there are no locks, shards still cannot clash.
        let lock = File::create(self.folder.join(".lock"))
            .with_context(|| format!("cannot write in {}", self.folder.display()))?;
        lock.lock().ok();
        let old = if path.exists() { read_file(&path)? } else { Vec::new() };
        ensure!(
            old.iter().all(|row| row.digest_and_revision().0 == first.digest_and_revision().0),
            "{} now holds results from other settings",
            path.display()
        );
        let rows = latest(new.iter().cloned().chain(old)).into_values();
        let timed = rows.map(|row| Row { seconds: row.seconds.or(Some(0.0)), ..row });
        write_text(&path, &to_csv(timed)?)
    }
}
