//! From text to rows of cells.
//!
//! The `csv` crate has no runs of spaces as a delimiter and no padding around quotes, and it reads
//! an unclosed quote to the end of the file without complaint.

use std::borrow::Cow;

/// A spreadsheet takes a cell that starts with one of these for a formula.
pub(super) const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Whole rows of a table.
pub struct Block {
    pub(super) bytes: Vec<u8>,
    pub(super) first_line: usize,
}

/// What separates cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// The table has one column.
    Nothing,
}

impl Delimiter {
    #[inline]
    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(delimiter) => byte == delimiter,
            Self::Spaces => byte == b' ' || byte == b'\t',
            Self::Nothing => false,
        }
    }
}

/// One row. Cells are without their quotes, but may be padded.
///
/// What looks like a formula, but which a spreadsheet would not have seen at the start of a cell,
/// is always padded.
#[derive(Debug, Clone, Default)]
pub struct Record<'a> {
    /// Where it starts, from 1.
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
    /// Whether the first cell was in quotes.
    pub(super) starts_quoted: bool,
}

impl Record<'_> {
    /// A lone `""` is a missing value, not a blank line.
    pub(super) fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.trim().is_empty())
            && !(self.starts_quoted && self.cells.len() == 1)
    }
}

/// The text ends inside the quotes that open in this cell, counted from 0.
pub(super) struct Unclosed(pub usize);

/// A cursor over the rows of some text.
pub(super) struct Records<'a> {
    text: &'a str,
    delimiter: Delimiter,
    pub offset: usize,
    pub line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: Delimiter, line: usize) -> Self {
        Self { text, delimiter, offset: 0, line }
    }

    /// Reads the next row into `record`, if there is one.
    #[inline]
    pub fn read(&mut self, record: &mut Record<'a>) -> Result<bool, Unclosed> {
        let bytes = self.text.as_bytes();
        if self.offset >= bytes.len() {
            return Ok(false);
        }
        record.cells.clear();
        (record.line, record.starts_quoted) = (self.line, false);
        let (mut at, mut lines) = (self.offset, 1);
        let is_spaces = self.delimiter == Delimiter::Spaces;
        loop {
            let start = at;
            while bytes.get(at).is_some_and(|&byte| byte == b' ' || (is_spaces && byte == b'\t')) {
                at += 1;
            }
            if bytes.get(at) == Some(&b'"') {
                let close = closing_quote(bytes, at + 1).ok_or(Unclosed(record.cells.len()))?;
                let inside = &self.text[at + 1..close];
                lines += memchr::memchr_iter(b'\n', inside.as_bytes()).count();
                at = self.cell_end(close + 1);
                let after = self.text[close + 1..at].trim_end();
                record.starts_quoted |= record.cells.is_empty();
                let is_plain = after.is_empty() && !inside.contains('"');
                let cell: Cow<str> = if is_plain {
                    inside.into()
                } else {
                    (inside.replace("\"\"", "\"") + after).into()
                };
                let is_hidden = bytes[start] != b'"' || inside.is_empty() || self.hides(start);
                record.cells.push(padded_if(is_hidden, cell));
            } else {
                let start = if is_spaces { at } else { start };
                at = self.cell_end(at);
                if !(is_spaces && at == start) {
                    record.cells.push(padded_if(self.hides(start), self.text[start..at].into()));
                }
            }
            at += 1;
            if bytes.get(at - 1).is_none_or(|&byte| byte == b'\n') {
                (self.offset, self.line) = (at.min(bytes.len()), self.line + lines);
                return Ok(true);
            }
        }
    }

    /// Whether a cell starts at a delimiter that spreadsheets do not split at.
    #[inline]
    fn hides(&self, start: usize) -> bool {
        matches!(self.delimiter, Delimiter::Spaces | Delimiter::Byte(b'|')) && start > self.offset
    }

    /// Moves on to the next line, whatever this one holds.
    pub fn skip_line(&mut self) {
        self.offset += self.text[self.offset..]
            .find('\n')
            .map_or(self.text.len() - self.offset, |end| end + 1);
        self.line += 1;
    }

    #[inline]
    fn cell_end(&self, from: usize) -> usize {
        let rest = &self.text.as_bytes()[from..];
        from + rest
            .iter()
            .position(|&byte| byte == b'\n' || self.delimiter.matches(byte))
            .unwrap_or(rest.len())
    }
}

#[inline]
fn padded_if(is_hidden: bool, cell: Cow<'_, str>) -> Cow<'_, str> {
    let is_formula = || cell.starts_with(FORMULA_STARTS) && cell.parse::<f64>().is_err();
    if is_hidden && is_formula() { format!(" {cell}").into() } else { cell }
}

/// The first quote from `from` on that is not doubled.
fn closing_quote(bytes: &[u8], mut from: usize) -> Option<usize> {
    loop {
        let quote = from + memchr::memchr(b'"', &bytes[from..])?;
        if bytes.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
