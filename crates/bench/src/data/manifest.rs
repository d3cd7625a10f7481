//! The list of data sets and files, from `datasets/manifest.toml`.

use std::sync::LazyLock;

use anyhow::{Context, Result};
use serde::Deserialize;

/// Every data set and every file that can be downloaded.
pub static MANIFEST: LazyLock<Manifest> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../../datasets/manifest.toml"))
        .expect("the manifest is valid")
});

/// The contents of the manifest.
#[derive(Debug, Deserialize)]
pub struct Manifest {
    /// The benchmark's data sets, in the paper's order.
    #[serde(rename = "dataset")]
    pub datasets: Vec<DatasetEntry>,
    /// The files that do not ship with the project.
    #[serde(rename = "file")]
    pub files: Vec<FileEntry>,
    /// What the files that come as archives hold.
    pub unpacked: Vec<Unpacked>,
}

/// The text inside an archive.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unpacked {
    /// The path of its [`FileEntry`].
    pub path: String,
    /// Its size.
    pub bytes: u64,
    /// Its SHA-256.
    pub sha256: String,
}

/// One regression data set.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DatasetEntry {
    /// The name on the command line.
    pub name: String,
    /// Its file under `datasets/`, if it ships with the project.
    pub shipped: Option<String>,
    /// Otherwise its path under the data directory.
    pub file: Option<String>,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// How many of the first columns other than the target are features.
    pub features: usize,
    /// The column of the outcome, from 0.
    pub target: usize,
    /// The number of standard splits.
    pub splits: usize,
    /// If set, the one split learns from this many first rows.
    pub fixed_training_rows: Option<usize>,
    /// Whether the outcome has so few values that LogS says little.
    #[serde(default)]
    pub discrete: bool,
    /// Who made the data.
    pub credit: String,
    /// The terms of use.
    pub terms: String,
}

/// One file and where it comes from.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileEntry {
    /// Its path under the data directory.
    pub path: String,
    /// Its size, if known.
    pub bytes: Option<u64>,
    /// Its SHA-256, if known.
    pub sha256: Option<String>,
    /// The pinned address. If that is a zip archive, it holds the file.
    pub url: String,
}

impl Manifest {
    /// The data set of that name.
    pub fn dataset(&self, name: &str) -> Result<&DatasetEntry> {
        self.datasets
            .iter()
            .find(|entry| entry.name == name)
            .with_context(|| format!("unknown data set '{name}'"))
    }

    /// The data sets but Year, which is large and has no published grid.
    pub fn standard_sets(&self) -> Vec<&DatasetEntry> {
        self.datasets.iter().filter(|entry| entry.fixed_training_rows.is_none()).collect()
    }

    /// The file at that path.
    pub fn file(&self, path: &str) -> Result<&FileEntry> {
        self.files
            .iter()
            .find(|entry| entry.path == path)
            .with_context(|| format!("unknown file '{path}'"))
    }
}
