//! The part of a table that is still to be read, block by block.

use anyhow::{Context, Result, ensure};

use super::records::{Block, Record, Records};
use super::row::{self, Row, Schema};
use super::text::{Text, decode};
use crate::formats::LONGEST_ROW;

/// The layout is found from about this many first bytes.
pub const SAMPLE: usize = 2 * LONGEST_ROW;

pub struct Blocks {
    pub(super) text: Text,
    pub(super) buffer: Vec<u8>,
    pub(super) line: usize,
    pub schema: Schema,
    pub(super) is_header_utf8: bool,
    /// What the file is, unless it is text.
    pub(super) format: Option<&'static str>,
}

pub(super) fn after_last_line(bytes: &[u8]) -> usize {
    memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1)
}

fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

pub(super) fn check_lengths(bytes: &[u8], first_line: usize) -> Result<()> {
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
