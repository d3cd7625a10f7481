//! Holding files to their pinned size and SHA-256.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::manifest::{FileEntry, MANIFEST};

/// Bounds a file whose size is not pinned.
const LARGEST: u64 = 1 << 30;

/// A digest in hexadecimal.
pub fn hex(digest: Sha256) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Hands `read` the file, or if that is a zip archive the text inside.
pub(super) fn with_text<T>(
    path: &Path,
    read: impl FnOnce(&mut dyn BufRead) -> Result<T>,
) -> Result<T> {
    let mut file = BufReader::new(File::open(path)?);
    if !file.fill_buf()?.starts_with(b"PK") {
        return read(&mut file);
    }
    let mut archive = zip::ZipArchive::new(file)?;
    let is_text = |&index: &usize| {
        archive.by_index(index).is_ok_and(|file| file.name_raw().ends_with(b".txt"))
    };
    let index = (0..16).find(is_text).context("the archive holds no .txt file")?;
    read(&mut BufReader::new(archive.by_index(index)?))
}

/// Checks a file on this machine. One that comes as an archive may have been unpacked or packed again.
pub(super) fn verify(entry: &FileEntry, path: &Path) -> Result<()> {
    let whole = copy_verified(entry, File::open(path)?, &mut io::sink());
    let Some(text) =
        MANIFEST.unpacked.iter().find(|text| whole.is_err() && text.path == entry.path)
    else {
        return whole;
    };
    let inner =
        FileEntry { bytes: Some(text.bytes), sha256: Some(text.sha256.clone()), ..entry.clone() };
    with_text(path, |text| copy_verified(&inner, text, &mut io::sink()))
}

pub(super) fn copy_verified(entry: &FileEntry, from: impl Read, to: &mut dyn Write) -> Result<()> {
    let limit = entry.bytes.unwrap_or(LARGEST);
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
