//! Finding a file: in the data directory, in the cache, or by download.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::FileEntry;

/// Bounds a download whose size is not pinned.
const LARGEST_DOWNLOAD: u64 = 1 << 30;

/// Where data files are looked for.
#[derive(Debug, Clone)]
pub struct Source {
    /// A folder of the user's, which is only read.
    pub data_dir: Option<PathBuf>,
    /// Where downloads go.
    pub cache: PathBuf,
}

/// A digest in hexadecimal.
pub fn hex(digest: Sha256) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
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
        let folders = self.data_dir.iter().chain([&self.cache]);
        let found = folders
            .flat_map(|folder| names(entry, &folder.join(&entry.path)))
            .find(|path| path.is_file());
        if let Some(path) = found.as_ref().filter(|_| entry.sha256.is_some()) {
            File::open(path)
                .map_err(anyhow::Error::from)
                .and_then(|file| copy_verified(entry, file, &mut io::sink()))
                .with_context(|| {
                    format!(
                        "{} is not the benchmark's file; remove it, or replace it with {}",
                        path.display(),
                        entry.url
                    )
                })?;
        }
        Ok(found)
    }

    /// The verified file, downloaded if need be.
    pub fn fetch(&self, entry: &FileEntry) -> Result<PathBuf> {
        if let Some(path) = self.find(entry)? {
            return Ok(path);
        }
        let target = |folder: &Path| names(entry, &folder.join(&entry.path)).swap_remove(0);
        let path = target(&self.cache);
        eprintln!("downloading {}", entry.url);
        download(entry, &path).with_context(|| {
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

fn download(entry: &FileEntry, path: &Path) -> Result<()> {
    #[allow(deprecated, reason = "ring builds far faster; the files are public and checksummed")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ureq::Agent::config_builder()
        .tls_config(
            ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build(),
        )
        .timeout_resolve(Some(Duration::from_secs(20)))
        .timeout_connect(Some(Duration::from_secs(20)))
        .timeout_recv_response(Some(Duration::from_secs(600)))
        .timeout_recv_body(Some(Duration::from_secs(3600)))
        .build();
    let body = config.new_agent().get(&entry.url).call()?.into_body().into_reader();
    std::fs::create_dir_all(path.parent().unwrap_or(path))?;
    easyuq::write_atomically(path, |file| copy_verified(entry, body, file))
}

fn copy_verified(entry: &FileEntry, from: impl Read, to: &mut dyn Write) -> Result<()> {
    let limit = entry.bytes.unwrap_or(LARGEST_DOWNLOAD);
    let (mut from, mut digest, mut total) = (from.take(limit + 1), Sha256::new(), 0);
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = from
            .read(&mut buffer)
            .with_context(|| format!("the transfer broke off after {total} bytes"))?;
        if count == 0 {
            break;
        }
        digest.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
        total += count as u64;
    }
    ensure!(total <= limit, "its checksum is wrong: it has more than the expected {limit} bytes");
    let found = hex(digest);
    if let Some(expected) = &entry.sha256 {
        ensure!(
            found == *expected,
            "its checksum is wrong: {total} of {limit} bytes with SHA-256 {found}, not {expected}"
        );
    }
    Ok(())
}
