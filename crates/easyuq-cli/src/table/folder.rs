//! A folder of tables as one, with a column for each `key=value` in their paths, and `model_id` for other folders.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use easyuq_console::note_once;
use easyuq_table::text::{quoted, some_of};

use super::blocks::{Blocks, SAMPLE};
use crate::formats::{Source, defused, join};

/// The column with the name of each file's folder, which in a forecast hub is that of its model.
pub const MODEL: &str = "model_id";
/// Deeper folders would be a loop of links.
const DEEPEST: usize = 16;
const ENDINGS: [&str; 7] = ["csv", "tsv", "txt", "gz", "parquet", "pq", "xlsx"];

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

fn is_parquet(path: &Path) -> bool {
    let mut start = [0; 4];
    path.extension().is_some_and(|ending| ending == "parquet")
        || (File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && &start == b"PAR1")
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
        let ending = name.rsplit('.').next().unwrap_or_default().to_lowercase();
        match () {
            () if name.starts_with(['_', '.']) && key.is_none() => {}
            () if path.is_dir() => {
                let key = key.unwrap_or((MODEL.into(), name));
                members((path, keys.iter().cloned().chain([key]).collect()), depth + 1, all)?;
            }
            () if path.is_file() && (ENDINGS.contains(&&*ending) || is_parquet(&path)) => {
                all.push((path, keys.clone()))
            }
            () => note_once(format_args!(
                "warning: passed over {}, which is not a table",
                path.display()
            )),
        }
    }
    Ok(())
}

/// An open file, the place there of each column, and the cells of its folders.
type Open = (Blocks, Vec<usize>, Vec<String>);

/// Opens each file only when the one before has been read.
struct Files<F> {
    open: F,
    waiting: std::vec::IntoIter<Member>,
    current: Option<Open>,
    text: Cursor<String>,
    /// The first file's columns, and the keys that are none of them.
    names: Vec<String>,
    keys: Vec<String>,
}

impl<F: Fn(&Path) -> Result<Blocks>> Files<F> {
    fn start(&self, (path, folders): &Member) -> Result<Open> {
        let (blocks, file) = ((self.open)(path)?, path.display());
        let own = blocks.schema.names();
        let order: Option<Vec<usize>> =
            self.names.iter().map(|name| own.iter().position(|own| own == name)).collect();
        let listed = some_of(self.names.iter().map(|name| quoted(name)), 20);
        let order = order.filter(|_| own.len() == self.names.len());
        let order = order.with_context(|| {
            format!("{file}: its columns are not those of the first file, {listed}")
        })?;
        let cell = |key: &String| match folders.iter().rfind(|pair| pair.0 == *key) {
            None if key == MODEL => Ok(String::new()),
            found => Ok(defused(
                &found.with_context(|| format!("{file}: it is in no folder {key}=…"))?.1,
            )
            .into()),
        };
        let cells = self.keys.iter().map(cell).collect::<Result<_>>()?;
        Ok((blocks, order, cells))
    }

    /// The next rows, or nothing at the end.
    fn more(&mut self) -> Result<String> {
        let mut text = String::new();
        while text.is_empty() {
            if let Some((blocks, order, cells)) = &mut self.current
                && let Some(block) = blocks.next(SAMPLE)?
            {
                blocks.schema.for_each_row(&block, |row| {
                    text += &join(
                        order
                            .iter()
                            .map(|&at| &*row.raw()[at])
                            .chain(cells.iter().map(String::as_str)),
                    );
                    text.push('\n');
                    Ok(())
                })?;
                continue;
            }
            let Some(next) = self.waiting.next() else { break };
            // Beside the data there may be a table of another kind, such as a list of locations.
            self.current = match self.start(&next) {
                Err(cause) if !is_parquet(&next.0) => {
                    note_once(format_args!("warning: passed over {cause:#}"));
                    None
                }
                started => Some(started?),
            };
        }
        Ok(text)
    }
}

impl<F: Fn(&Path) -> Result<Blocks>> Read for Files<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text =
                Cursor::new(self.more().map_err(|cause| io::Error::other(format!("{cause:#}")))?);
        }
        self.text.read(buffer)
    }
}

/// The rows of all its tables, each of which `open` opens.
pub(super) fn source(
    folder: &Path,
    open: impl Fn(&Path) -> Result<Blocks> + Send + 'static,
) -> Result<Source> {
    let mut all = Vec::new();
    members((folder.into(), Vec::new()), 0, &mut all)?;
    // The data are in Parquet if anything is, and otherwise in the deepest folders.
    let first = all.iter().rev().max_by_key(|member| (is_parquet(&member.0), member.1.len()));
    let first = open(
        &first.context("this is a folder, not a table, and it holds no tables; name a file")?.0,
    )?
    .schema;
    let (names, mut keys) = (first.names().to_vec(), Vec::new());
    for (key, _) in all.iter().flat_map(|member| &member.1) {
        keys.extend((!names.contains(key) && !keys.contains(key)).then(|| key.clone()));
    }
    let is_typed = all.iter().all(|member| is_parquet(&member.0));
    let kinds = Some(if is_typed { first.layout.kinds } else { Vec::new() });
    let text = Cursor::new(join(names.iter().chain(&keys).map(|name| defused(name))) + "\n");
    let text = Box::new(Files { open, waiting: all.into_iter(), current: None, text, names, keys });
    Ok(Source { text, format: Some("it is a folder"), kinds, original: None })
}
