//! Tables that are not text. They are turned into CSV on the way in, and made from it on the way out.

mod cells;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod guard;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "xlsx")]
mod xlsx;

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};

pub use cells::{Kind, defused, is_missing, join};
#[cfg(feature = "parquet")]
pub use parquet::{Original, write as write_parquet};

/// Without Parquet there is none.
#[cfg(not(feature = "parquet"))]
#[derive(Debug)]
pub enum Original {}

/// What a table's writer can know beyond the text.
#[derive(Default)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "only Parquet has types"))]
pub struct Types<'a> {
    /// Of the first columns, where they are known.
    pub kinds: Vec<Option<Kind>>,
    /// Whether a cell is one of the user's codes for a missing value.
    pub is_code: Option<&'a dyn Fn(&str) -> bool>,
    /// The file that the first columns came from.
    pub original: Option<&'a Original>,
    /// Each row's number there, unless they are all its rows in order.
    pub rows: Option<Vec<usize>>,
}

/// In bytes, for a line and for a row that spans lines.
pub const LONGEST_ROW: usize = 1 << 20;
/// A file that needs seeking may have so many bytes if it comes through a pipe.
const MOST_PIPED: u64 = 1 << 32;

/// A table as text.
pub struct Source {
    pub text: Box<dyn Read + Send>,
    /// "It is" what it was made from, unless it was text.
    pub format: Option<&'static str>,
    /// Each column's type, if the text is CSV under a header of the file's own names.
    pub kinds: Option<Vec<Option<Kind>>>,
    pub original: Option<Arc<Original>>,
}

/// Opens a file, or standard input.
pub fn open(path: Option<&Path>, sheet: Option<&str>) -> Result<Source> {
    let (mut reader, mut start): (Box<dyn Read + Send>, _) = (
        if let Some(path) = path {
            Box::new(File::open(path)?)
        } else {
            Box::new(std::io::stdin())
        },
        Vec::new(),
    );
    reader.by_ref().take(5).read_to_end(&mut start)?;
    // The fifth byte tells Parquet from a table whose first column is named PAR1.
    let (is_parquet, is_zip) = (start == b"PAR1\x15", start.starts_with(b"PK\x03\x04"));
    ensure!(is_zip || sheet.is_none(), "--sheet needs an Excel workbook");
    let whole = Cursor::new(start).chain(reader);
    if !is_parquet && !is_zip {
        return Ok(Source { text: Box::new(whole), format: None, kinds: None, original: None });
    }
    let file = match path.filter(|path| path.is_file()) {
        Some(path) => File::open(path)?,
        None => {
            let mut copy = tempfile::tempfile()?;
            ensure!(
                std::io::copy(&mut whole.take(MOST_PIPED), &mut copy)? < MOST_PIPED,
                "it is longer than the limit of 4 GiB for a pipe"
            );
            copy.rewind()?;
            copy
        }
    };
    #[cfg(feature = "parquet")]
    if is_parquet {
        let original = Arc::new(Original::open(file)?);
        return Ok(Source {
            text: Box::new(parquet::text(original.clone())),
            format: Some("it is Parquet"),
            kinds: Some(original.kinds()),
            original: Some(original),
        });
    }
    #[cfg(feature = "xlsx")]
    if is_zip {
        return Ok(Source {
            text: Box::new(Cursor::new(xlsx::read(file, sheet)?)),
            format: Some("it is a workbook"),
            kinds: None,
            original: None,
        });
    }
    drop(file);
    Err(left_out(if is_parquet { "parquet" } else { "xlsx" }))
}

fn left_out(feature: &str) -> anyhow::Error {
    anyhow::anyhow!("this program was built without the feature `{feature}`; use CSV")
}

#[cfg(not(feature = "parquet"))]
pub fn write_parquet(
    _: &mut dyn std::io::Write,
    _: &Types,
    _: impl FnOnce(&mut dyn std::io::Write) -> Result<()>,
) -> Result<()> {
    Err(left_out("parquet"))
}
