//! Reading tables as people save them, block by block.

mod census;
mod dialect;
mod doubts;
mod features;
mod gzip;
mod layout;
mod number;
mod reading;
mod records;
mod row;
mod text;
mod wanted;

use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

pub use census::Census;
pub use dialect::Dialect;
pub use features::FeatureCells;
pub use row::{Row, Schema};
pub use wanted::{WILD, Wanted, matching};

use crate::formats::{self, LONGEST_ROW, Source};
use easyuq_console::note;
use layout::Layout;
use number::Mark;
use records::{Record, Records};
use text::{Text, decode, other_format};

/// The layout is found from about this many first bytes.
const SAMPLE: usize = 2 * LONGEST_ROW;

/// Whole rows of a table.
pub struct Block {
    bytes: Vec<u8>,
    first_line: usize,
}

/// The part of a table that is still to be read.
pub struct Blocks {
    text: Text,
    buffer: Vec<u8>,
    line: usize,
    schema: Schema,
    is_header_utf8: bool,
    /// What the file is, unless it is text.
    format: Option<&'static str>,
}

/// Where a table comes from: a file, a folder, or standard input for `-`.
pub struct Input {
    pub path: PathBuf,
    /// What is read in its place.
    pub copy: Option<Rewritten>,
}

/// A table after some rows were left out or columns added: CSV in UTF-8, with each row on its old line.
pub struct Rewritten {
    pub file: File,
    /// That of the table that it was made from.
    pub schema: Schema,
}

/// Opens a table, and finds the wanted columns.
pub fn open(
    Input { path, copy }: &Input,
    wanted: &Wanted,
    dialect: &Dialect,
) -> Result<(Schema, Blocks)> {
    let is_stdin = path == Path::new("-");
    let file = if is_stdin { "standard input".into() } else { path.display().to_string() };
    let start = || {
        let mut dialect = dialect.clone();
        let source = match copy {
            Some(Rewritten { file, schema }) => {
                let (mut text, kinds) =
                    (Box::new(file.try_clone()?), Some(schema.layout.kinds.clone()));
                text.rewind()?;
                dialect.decimal = schema.dialect.decimal;
                Source {
                    text,
                    format: Some("its rows are filtered or joined"),
                    kinds,
                    original: None,
                }
            }
            None => formats::open((!is_stdin).then_some(path), dialect.sheet.as_deref())?,
        };
        if source.format.is_some() {
            (dialect.decimal, dialect.encoding) =
                (if copy.is_some() { dialect.decimal } else { Some(Mark::Point) }, None);
        }
        let mut text = match source.format {
            Some(_) => Text::plain(source.text),
            None => Text::new(source.text, dialect.encoding)?,
        };
        let mut buffer = Vec::new();
        text.read(&mut buffer, SAMPLE)?;
        let end = if text.is_finished { buffer.len() } else { after_last_line(&buffer) };
        let layout = check_lengths(&buffer, 1)
            .and_then(|()| Layout::find(&decode(&buffer[..end]), wanted, &dialect, source.kinds));
        // A table may have such a line as its title.
        if let Some((name, is_throughout)) =
            other_format(&buffer[..if end > 0 { end } else { buffer.len() }])
            && (is_throughout || layout.is_err())
        {
            bail!("this is {name}, not a table; convert it to CSV");
        }
        anyhow::Ok((text, buffer, layout?, source.format, source.original))
    };
    let (text, mut buffer, layout, format, original) = start().with_context(|| file.clone())?;
    if layout.title_rows > 0 {
        note(format_args!(
            "note: {file}: passed over {} line(s) above the table",
            layout.title_rows
        ));
    }
    layout.warnings.iter().for_each(|warning| note(format_args!("warning: {file}: {warning}")));
    let above: usize = buffer
        .split_inclusive(|&byte| byte == b'\n')
        .take(layout.first_line - 1)
        .map(<[u8]>::len)
        .sum();
    let is_header_utf8 = std::str::from_utf8(buffer.drain(..above).as_slice()).is_ok();
    let (line, schema) = (layout.first_line, Schema::new(file, layout, dialect.clone(), original));
    Ok((schema.clone(), Blocks { text, buffer, line, schema, is_header_utf8, format }))
}

fn after_last_line(bytes: &[u8]) -> usize {
    memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1)
}

fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

fn check_lengths(bytes: &[u8], first_line: usize) -> Result<()> {
    let mut start = 0;
    while bytes.len() - start > LONGEST_ROW {
        let step = after_last_line(&bytes[start..=start + LONGEST_ROW]);
        ensure!(
            step > 0,
            "line {} is longer than the limit of 1 MiB",
            first_line + count_lines(&bytes[..start])
        );
        start += step;
    }
    Ok(())
}

impl Blocks {
    /// The schema for a table that its own rows are to replace. It refuses whatever would get lost.
    pub fn to_be_replaced(&self) -> Result<Schema> {
        let schema = self.schema.clone().strict();
        let losses = [
            (self.format.is_some(), self.format.unwrap_or_default()),
            (self.text.is_compressed, "it is compressed"),
            (schema.layout.title_rows > 0, "it has lines above the table"),
            (!self.is_header_utf8 || schema.dialect.is_recoded(), row::NOT_UTF8),
        ];
        losses
            .iter()
            .find(|loss| loss.0)
            .map_or(Ok(schema.clone()), |loss| Err(schema.loss(loss.1)))
    }

    /// Shows `visit` each row that is left.
    pub fn for_each_row(mut self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        while let Some(block) = self.next(SAMPLE)? {
            self.schema.for_each_row(&block, &mut visit)?;
        }
        Ok(())
    }

    /// The number of the next line.
    pub fn line(&self) -> usize {
        self.line
    }

    /// About `size` more bytes of rows, or nothing at the end.
    pub fn next(&mut self, size: usize) -> Result<Option<Block>> {
        self.read(size).with_context(|| self.schema.file.clone())
    }

    fn read(&mut self, mut size: usize) -> Result<Option<Block>> {
        loop {
            if self.buffer.len() < size && !self.text.is_finished {
                let missing = size - self.buffer.len();
                self.text.read(&mut self.buffer, missing)?;
            }
            check_lengths(&self.buffer, self.line)?;
            let is_last = self.text.is_finished && self.buffer.len() <= size;
            let end = if is_last {
                self.buffer.len()
            } else {
                self.whole_rows(size.min(self.buffer.len()))
            };
            if end > 0 || is_last {
                let rest = self.buffer.split_off(end);
                let block = Block {
                    bytes: std::mem::replace(&mut self.buffer, rest),
                    first_line: self.line,
                };
                self.line = self.line.saturating_add(count_lines(&block.bytes));
                return Ok((end > 0).then_some(block));
            }
            ensure!(
                size <= 2 * LONGEST_ROW,
                "line {}: a quote is not closed within the limit of 1 MiB",
                self.line
            );
            size *= 2;
        }
    }

    /// The length of the complete rows among the first `limit` bytes.
    fn whole_rows(&self, limit: usize) -> usize {
        let lines = &self.buffer[..after_last_line(&self.buffer[..limit])];
        if memchr::memchr(b'"', lines).is_none() {
            return lines.len();
        }
        // A line break may be inside quotes.
        let text = decode(lines);
        let (mut records, mut record) =
            (Records::new(&text, self.schema.layout.delimiter, 0), Record::default());
        while let Ok(true) = records.read(&mut record) {}
        lines.split_inclusive(|&byte| byte == b'\n').take(records.line).map(<[u8]>::len).sum()
    }
}
