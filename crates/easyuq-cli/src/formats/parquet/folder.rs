//! A folder of Parquet files as one table, with a column for each `key=value` in their paths.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use easyuq_table::text::{quoted, some_of};

use super::original::Original;
use super::reading::{header, rows};
use crate::formats::Source;
use crate::formats::cells::push_text;

/// Deeper folders would be a loop of links.
const DEEPEST: usize = 16;

/// A file, and the keys and values of the folders that it is in.
type Member = (PathBuf, Vec<(String, String)>);

/// Undoes the `%20` of partitions' names.
fn decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).replace("__HIVE_DEFAULT_PARTITION__", "")
}

/// In order of name. Writers keep their own notes under names that start with `_` or `.`.
fn members((folder, keys): Member, depth: usize, all: &mut Vec<Member>) -> Result<()> {
    ensure!(depth < DEEPEST, "its folders are nested more than {DEEPEST} deep");
    let mut paths =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let key = name
            .split_once('=')
            .filter(|_| path.is_dir())
            .map(|(key, value)| (decoded(key), decoded(value)));
        let is_parquet = || File::open(&path).and_then(starts_as_parquet).unwrap_or(false);
        match () {
            () if name.starts_with(['_', '.']) && key.is_none() => {}
            () if path.is_dir() => {
                members((path, keys.iter().cloned().chain(key).collect()), depth + 1, all)?
            }
            () if name.ends_with(".parquet") || (path.is_file() && is_parquet()) => {
                all.push((path, keys.clone()))
            }
            () => {}
        }
    }
    Ok(())
}

fn starts_as_parquet(mut file: File) -> io::Result<bool> {
    let mut start = [0; 4];
    file.read_exact(&mut start).map(|()| &start == b"PAR1")
}

/// Opens each file only when the one before has been read.
struct Files {
    waiting: std::vec::IntoIter<Member>,
    current: (PathBuf, Box<dyn Read + Send>),
    /// The first file's columns, and the keys that are none of them.
    names: Vec<String>,
    keys: Vec<String>,
}

impl Files {
    fn open(&self, (path, partitions): &Member) -> Result<Box<dyn Read + Send>> {
        let (mut original, mut ending) = (Original::open(File::open(path)?)?, String::new());
        let own: Vec<&str> = original.names().collect();
        let order: Option<Vec<_>> = self
            .names
            .iter()
            .map(|name| Some(original.flat[own.iter().position(|own| own == name)?]))
            .collect();
        let listed = some_of(self.names.iter().map(|name| quoted(name)), 20);
        original.flat = order
            .filter(|_| own.len() == self.names.len())
            .with_context(|| format!("its columns are not those of the first file, {listed}"))?;
        for key in &self.keys {
            let value = partitions
                .iter()
                .find(|pair| pair.0 == *key)
                .with_context(|| format!("it is in no folder {key}=…"))?;
            ending.push(',');
            push_text(&mut ending, &value.1);
        }
        Ok(Box::new(rows(Arc::new(original), ending)))
    }
}

impl Read for Files {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let at =
            |path: &Path, cause: String| io::Error::other(format!("{}: {cause}", path.display()));
        loop {
            let count = self
                .current
                .1
                .read(buffer)
                .map_err(|cause| at(&self.current.0, cause.to_string()))?;
            let Some(next) =
                (count == 0 && !buffer.is_empty()).then(|| self.waiting.next()).flatten()
            else {
                return Ok(count);
            };
            self.current = (
                next.0.clone(),
                self.open(&next).map_err(|cause| at(&next.0, format!("{cause:#}")))?,
            );
        }
    }
}

pub fn source(folder: &Path) -> Result<Source> {
    let mut all = Vec::new();
    members((folder.into(), Vec::new()), 0, &mut all)?;
    let (path, _) = all.first().context(
        "this is a folder, not a table, and it holds no Parquet files; name a file in it",
    )?;
    let first = File::open(path)
        .map_err(Into::into)
        .and_then(Original::open)
        .with_context(|| path.display().to_string())?;
    let (names, mut keys): (Vec<String>, Vec<String>) =
        (first.names().map(Into::into).collect(), Vec::new());
    for (key, _) in all.iter().flat_map(|member| &member.1) {
        keys.extend((!names.contains(key) && !keys.contains(key)).then(|| key.clone()));
    }
    let current = (
        folder.into(),
        Box::new(Cursor::new(header(&first, keys.iter().map(String::as_str)))) as _,
    );
    let text = Box::new(Files { waiting: all.into_iter(), current, names, keys });
    Ok(Source { text, format: Some("it is a folder"), kinds: Some(first.kinds()), original: None })
}
