//! A Parquet file as a stream of CSV, with one record for each row.

use std::io::{Cursor, Read};
use std::sync::{Arc, Once};

use anyhow::Result;
use easyuq_console::note;
use easyuq_table::text::quoted;
use parquet::column::reader::ColumnReader;

use super::original::{DAMAGED, Original};
use super::values;
use crate::formats::LONGEST_ROW;
use crate::formats::cells::push_text;
use crate::formats::guard::guarded;

const CELLS_AT_ONCE: usize = 1 << 16;

struct Stream {
    original: Arc<Original>,
    /// Those of the flat columns in the current row group.
    readers: Vec<ColumnReader>,
    next_group: usize,
    rows_left: usize,
    text: Cursor<String>,
}

/// A header of the flat columns, and then the rows.
pub fn text(original: Arc<Original>) -> impl Read + Send {
    let mut header = String::new();
    for name in original.names() {
        push_text(&mut header, name);
        header.push(',');
    }
    header.pop();
    Stream {
        original,
        readers: Vec::new(),
        next_group: 0,
        rows_left: 0,
        text: Cursor::new(header + "\n"),
    }
}

impl Stream {
    /// The next rows, or nothing at the end.
    fn more(&mut self) -> Result<String> {
        let Original { flat, starts, .. } = &*self.original;
        while self.rows_left == 0 {
            let Some(&[start, end]) = starts.get(self.next_group..self.next_group + 2) else {
                return Ok(String::new());
            };
            let readers = flat.iter().map(|column| self.original.reader(self.next_group, column.0));
            self.readers = readers.collect::<Result<_>>()?;
            (self.next_group, self.rows_left) = (self.next_group + 1, end - start);
        }
        let rows = self.rows_left.min(CELLS_AT_ONCE.div_ceil(flat.len()));
        let cells = self
            .readers
            .iter_mut()
            .zip(flat)
            .map(|(reader, flat)| values::cells(reader, flat.1, rows));
        let (mut columns, mut text) = (cells.collect::<Result<Vec<_>>>()?, String::new());
        for row in 0..rows {
            self.shorten(&mut columns, row);
            for (place, cells) in columns.iter().enumerate() {
                text.push_str(&cells[row]);
                text.push(if place + 1 == columns.len() { '\n' } else { ',' });
            }
        }
        self.rows_left -= rows;
        Ok(text)
    }

    /// Empties the longest cells of a row that is too long, so that an image or a map does not block the file.
    fn shorten(&self, columns: &mut [Vec<String>], row: usize) {
        static WARNING: Once = Once::new();
        while columns.iter().map(|cells| cells[row].len() + 1).sum::<usize>() > LONGEST_ROW {
            let longest = (0..columns.len()).max_by_key(|&at| columns[at][row].len()).unwrap_or(0);
            columns[longest][row].clear();
            WARNING.call_once(|| {
                let name = quoted(self.original.schema().column(self.original.flat[longest].0).name());
                note(format_args!(
                    "warning: values that make a row longer than 1 MiB are left out, unless the output is Parquet too; first in {name}"
                ));
            });
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            let more = guarded(|| self.more())
                .map_err(|error| std::io::Error::other(format!("{DAMAGED}: {error}")));
            self.text = Cursor::new(more?);
        }
        self.text.read(buffer)
    }
}
