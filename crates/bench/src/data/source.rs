//! Finding a file: in the data directory, in the cache, or by download.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::checksum::verify;
use super::download::Transfer;
use super::manifest::FileEntry;

/// Where data files are looked for.
#[derive(Debug, Clone)]
pub struct Source {
    /// A folder of the user's, which is only read.
    pub data_dir: Option<PathBuf>,
    /// Where downloads go.
    pub cache: PathBuf,
}

impl Source {
    /// With the cache in `EASYUQ_CACHE`, or else in the user's cache folder.
    pub fn new(data_dir: Option<PathBuf>) -> Self {
        let default = || dirs::cache_dir().unwrap_or_else(|| "runs".into()).join("easyuq");
        Self {
            data_dir,
            cache: std::env::var_os("EASYUQ_CACHE").map_or_else(default, PathBuf::from),
        }
    }

    /// The verified file, if it is on this machine.
    fn find(&self, entry: &FileEntry) -> Result<Option<PathBuf>> {
        if let Some(folder) = &self.data_dir {
            ensure!(folder.is_dir(), "the data directory {} does not exist", folder.display());
        }
        let within = |folder: &PathBuf| {
            names(entry, &folder.join(&entry.path)).into_iter().find(|path| path.is_file())
        };
        let Some(path) = self.data_dir.as_ref().and_then(within) else {
            // What is wrong in the cache is ours to replace.
            return Ok(within(&self.cache).filter(|path| verify(entry, path).is_ok()));
        };
        verify(entry, &path).with_context(|| {
            format!(
                "{} is not the benchmark's file; remove it, or replace it with {}",
                path.display(),
                entry.url
            )
        })?;
        Ok(Some(path))
    }

    /// The verified file, downloaded if need be.
    pub fn fetch(&self, entry: &FileEntry) -> Result<PathBuf> {
        self.fetch_by(&Transfer::from_env(&entry.url), entry)
    }

    /// [`Self::fetch`], whatever proxy the environment names.
    pub fn fetch_by(&self, transfer: &Transfer, entry: &FileEntry) -> Result<PathBuf> {
        if let Some(path) = self.find(entry)? {
            return Ok(path);
        }
        let target = |folder: &Path| names(entry, &folder.join(&entry.path)).swap_remove(0);
        let path = target(&self.cache);
        transfer.download(entry, &path).with_context(|| {
            let place = target(self.data_dir.as_ref().unwrap_or(&self.cache));
            format!(
                "could not download {}\n  get it from {}\n  and put it at {}\n  cause",
                entry.path,
                entry.url,
                place.display()
            )
        })?;
        Ok(path)
    }
}

/// The names that the file may have, that of a download first.
fn names(entry: &FileEntry, path: &Path) -> Vec<PathBuf> {
    match entry.url.rsplit('/').next().filter(|name| name.ends_with(".zip")) {
        Some(name) => vec![
            path.with_file_name(name),
            path.into(),
            path.with_added_extension("zip"),
            path.with_extension("zip"),
        ],
        None => vec![path.into()],
    }
}
