//! Loading the data sets.

mod checksum;
mod download;
mod manifest;
mod source;
pub mod splits;

use std::io::{BufRead, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use easyuq_mlp::Features;
use sha2::{Digest, Sha256};

pub use checksum::hex;
pub use download::Transfer;
pub use manifest::{DatasetEntry, FileEntry, MANIFEST, Manifest, Unpacked};
pub use source::Source;

const LONGEST_LINE: u64 = 1 << 20;

/// A data set in memory.
#[derive(Debug)]
pub struct Dataset {
    /// What the manifest says of it.
    pub entry: DatasetEntry,
    /// A row of features per case.
    pub features: Features,
    /// The outcome of each case.
    pub outcomes: Vec<f64>,
    /// The SHA-256 of all values, which ties saved results to the data.
    pub digest: String,
}

impl Dataset {
    /// Loads a shipped set, or the entry's file from `source`.
    pub fn load(entry: &DatasetEntry, source: &Source) -> Result<Self> {
        let text = match (entry.shipped.as_deref(), &entry.file) {
            (Some("boston.csv"), _) => include_str!("../../../../datasets/boston.csv"),
            (Some("wine.csv"), _) => include_str!("../../../../datasets/wine.csv"),
            (None, Some(file)) => {
                let path = source.fetch(MANIFEST.file(file)?)?;
                return Self::from_file(entry, &path).with_context(|| path.display().to_string());
            }
            _ => bail!("the manifest names no file for {}", entry.name),
        };
        Self::parse(entry, text.split_once('\n').map_or(text, |(_header, rows)| rows).as_bytes())
    }

    /// Reads a file of the entry's shape, zipped or not, without holding it to a checksum.
    pub fn from_file(entry: &DatasetEntry, path: &Path) -> Result<Self> {
        checksum::with_text(path, |text| Self::parse(entry, text))
    }

    fn parse(entry: &DatasetEntry, text: impl BufRead) -> Result<Self> {
        let mut features = Vec::with_capacity(entry.rows * entry.features);
        let (mut outcomes, mut digest) = (Vec::with_capacity(entry.rows), Sha256::new());
        for_each_row(text, entry.columns, |row| {
            row.iter().for_each(|value| digest.update(value.to_le_bytes()));
            outcomes.push(row[entry.target]);
            features.extend(
                row[..entry.target].iter().chain(&row[entry.target + 1..]).take(entry.features),
            );
        })?;
        ensure!(
            outcomes.len() == entry.rows,
            "there are {} rows, but {} has {}",
            outcomes.len(),
            entry.name,
            entry.rows
        );
        let features = Features::new(features, entry.features)?;
        Ok(Self { entry: entry.clone(), features, outcomes, digest: hex(digest) })
    }
}

/// Reads rows of `columns` numbers separated by commas or white space, skipping blank lines.
pub fn for_each_row(
    mut text: impl BufRead,
    columns: usize,
    mut take: impl FnMut(&[f64]),
) -> Result<()> {
    let (mut line, mut row) = (String::new(), Vec::with_capacity(columns));
    for number in 1.. {
        line.clear();
        row.clear();
        if text
            .by_ref()
            .take(LONGEST_LINE)
            .read_line(&mut line)
            .with_context(|| format!("line {number}"))?
            == 0
        {
            break;
        }
        let cells =
            line.split([',', ' ', '\t', '\r', '\n', '\u{feff}']).filter(|cell| !cell.is_empty());
        for (column, cell) in (1..).zip(cells) {
            let value = cell.parse().ok().filter(|value: &f64| value.is_finite());
            row.push(value.with_context(|| {
                format!("line {number}, column {column}: '{cell:.40}' is not a finite number")
            })?);
        }
        if !row.is_empty() {
            ensure!(row.len() == columns, "line {number} has {} values, not {columns}", row.len());
            take(&row);
        }
    }
    Ok(())
}
