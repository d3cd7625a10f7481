//! Writing generated files.

use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

/// The name and the contents of each of some files.
pub type Files = Vec<(String, String)>;

/// Writes a file atomically, creating its folder.
pub fn write_text(path: &Path, text: &str) -> Result<()> {
    std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| easyuq::write_atomically(path, |file| file.write_all(text.as_bytes())))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Records as CSV, under a header of their field names.
pub fn to_csv<T: Serialize>(records: impl IntoIterator<Item = T>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.serialize(record))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}
