//! A Parquet file as a stream of CSV.

use std::fs::File;
use std::io::{Cursor, Read};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use easyuq_console::note;
use easyuq_table::text::{quoted, some_of};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::pages::pages;
use super::values;
use crate::formats::cells::{Kind, push_text};
use crate::formats::guard::guarded;

const DAMAGED: &str = "the Parquet file is damaged or cut short";
const CELLS_AT_ONCE: usize = 1 << 16;

struct Stream {
    file: Arc<File>,
    metadata: ParquetMetaData,
    /// The flat columns, and their readers in the current row group.
    columns: Vec<usize>,
    readers: Vec<ColumnReader>,
    next_group: usize,
    rows_left: usize,
    text: Cursor<String>,
}

/// The text, and each column's type.
pub fn read(file: File) -> Result<(impl Read + Send, Vec<Option<Kind>>)> {
    let metadata =
        guarded(|| Ok(ParquetMetaDataReader::new().parse_and_finish(&file)?)).context(DAMAGED)?;
    let all = metadata.file_metadata().schema_descr().columns();
    let (columns, nested): (Vec<usize>, Vec<usize>) = (0..all.len())
        .partition(|&at| all[at].path().parts().len() == 1 && all[at].max_rep_level() == 0);
    if !nested.is_empty() {
        let names = some_of(nested.iter().map(|&at| quoted(&all[at].path().string())), 5);
        note(format_args!("warning: lists and structures in Parquet are left out: {names}"));
    }
    ensure!(!columns.is_empty(), "the Parquet file has no plain columns");
    let mut header = String::new();
    for (place, &at) in columns.iter().enumerate() {
        push_text(&mut header, all[at].name());
        header.push(if place + 1 == columns.len() { '\n' } else { ',' });
    }
    let kinds = columns.iter().map(|&at| values::kind(&all[at])).collect();
    Ok((
        Stream {
            file: Arc::new(file),
            metadata,
            columns,
            readers: Vec::new(),
            next_group: 0,
            rows_left: 0,
            text: Cursor::new(header),
        },
        kinds,
    ))
}

impl Stream {
    /// The next rows, or nothing at the end.
    fn more(&mut self) -> Result<String> {
        while self.rows_left == 0 {
            let Some(group) = self.metadata.row_groups().get(self.next_group) else {
                return Ok(String::new());
            };
            (self.next_group, self.rows_left) = (self.next_group + 1, group.num_rows().try_into()?);
            let reader = |&at: &usize| {
                Ok(get_column_reader(
                    group.column(at).column_descr_ptr(),
                    pages(&self.file, group.column(at), self.rows_left)?,
                ))
            };
            self.readers = self.columns.iter().map(reader).collect::<Result<_>>()?;
        }
        let (rows, all) = (
            self.rows_left.min(CELLS_AT_ONCE.div_ceil(self.columns.len())),
            self.metadata.file_metadata().schema_descr(),
        );
        let cells = self
            .readers
            .iter_mut()
            .zip(&self.columns)
            .map(|(reader, &at)| values::cells(reader, &all.column(at), rows));
        let (columns, mut text) = (cells.collect::<Result<Vec<_>>>()?, String::new());
        for row in 0..rows {
            // A blank line would be passed over.
            if columns.iter().all(|cells| cells[row].is_empty()) {
                text.push_str("NA");
            }
            for (place, cells) in columns.iter().enumerate() {
                text.push_str(&cells[row]);
                text.push(if place + 1 == columns.len() { '\n' } else { ',' });
            }
        }
        self.rows_left -= rows;
        Ok(text)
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
