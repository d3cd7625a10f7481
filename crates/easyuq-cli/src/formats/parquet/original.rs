//! An open Parquet file.

use std::fs::File;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use easyuq_console::note_once;
use easyuq_table::text::{quoted, some_of};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::SchemaDescriptor;

use super::arrow;
use super::pages::pages;
use super::values::Meaning;
use crate::formats::cells::Kind;
use crate::formats::guard::guarded;

pub(super) const DAMAGED: &str = "the Parquet file is damaged or cut short";

#[derive(Debug)]
pub struct Original {
    file: Arc<File>,
    metadata: ParquetMetaData,
    pub(super) arrow: Option<arrow::Schema>,
    /// The columns that are neither lists nor in a structure, with what their values mean.
    pub(super) flat: Vec<(usize, Meaning)>,
    /// The first row of each row group, and the number of rows at the end.
    pub(super) starts: Vec<usize>,
}

impl Original {
    pub(in crate::formats) fn open(file: File) -> Result<Self> {
        let original = guarded(|| Self::parse(file)).context(DAMAGED)?;
        let is_nested = |at: &usize| original.flat.binary_search_by_key(at, |flat| flat.0).is_err();
        let name = |at: usize| quoted(&original.schema().column(at).path().string());
        let nested: Vec<_> =
            (0..original.schema().num_columns()).filter(is_nested).map(name).collect();
        if !nested.is_empty() {
            let names = some_of(nested.into_iter(), 5);
            note_once(format_args!(
                "warning: lists and structures are left out, unless the output is Parquet too: {names}"
            ));
        }
        ensure!(!original.flat.is_empty(), "the Parquet file has no plain columns");
        Ok(original)
    }

    fn parse(file: File) -> Result<Self> {
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&file)?;
        let (mut flat, mut starts) = (Vec::new(), vec![0]);
        for group in metadata.row_groups() {
            let end = usize::try_from(group.num_rows())?.checked_add(starts[starts.len() - 1]);
            starts.push(end.context("it has too many rows")?);
        }
        let schema = metadata.file_metadata().schema_descr();
        let pairs = metadata.file_metadata().key_value_metadata();
        let arrow =
            pairs.and_then(|all| arrow::Schema::find(all, schema.root_schema().get_fields().len()));
        for (at, column) in schema.columns().iter().enumerate() {
            if column.path().parts().len() == 1 && column.max_rep_level() == 0 {
                let stated =
                    arrow.as_ref().and_then(|all| all.type_of(schema.get_column_root_idx(at)));
                flat.push((at, Meaning::of(column, stated)));
            }
        }
        Ok(Self { file: Arc::new(file), metadata, arrow, flat, starts })
    }

    pub(super) fn schema(&self) -> &SchemaDescriptor {
        self.metadata.file_metadata().schema_descr()
    }

    /// Those of the flat columns.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.flat.iter().map(|&(at, _)| self.schema().columns()[at].name())
    }

    /// What its writer noted in it, but for the Arrow schema.
    pub(super) fn notes(&self) -> impl Iterator<Item = KeyValue> {
        let pairs = self.metadata.file_metadata().key_value_metadata().into_iter().flatten();
        pairs.filter(|pair| pair.key != arrow::KEY).cloned()
    }

    /// Those of the flat columns.
    pub(in crate::formats) fn kinds(&self) -> Vec<Option<Kind>> {
        self.flat.iter().map(|(_, meaning)| meaning.kind()).collect()
    }

    pub(super) fn reader(&self, group: usize, column: usize) -> Result<ColumnReader> {
        let chunk = self.metadata.row_group(group).column(column);
        let rows = self.starts[group + 1] - self.starts[group];
        Ok(get_column_reader(chunk.column_descr_ptr(), pages(&self.file, chunk, rows)?))
    }
}
