//! Parquet from CSV. Columns that came from Parquet are copied from there instead.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use easyuq_console::note;
use easyuq_table::text::quoted;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::copying::copy;
use super::inferring::{Column, Survey};
use super::original::DAMAGED;
use crate::formats::guard::guarded;
use crate::formats::{Types, is_missing};

const CELLS_PER_GROUP: usize = 1 << 21;

fn reader(mut text: &File) -> Result<csv::Reader<&File>> {
    text.rewind()?;
    Ok(csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text))
}

fn temporary() -> Result<File> {
    tempfile::tempfile().context("cannot make a temporary file")
}

/// Readers refuse a name that occurs twice, so the second `x` becomes `x.1`, as in pandas.
fn distinct(names: &[&str], mut used: HashSet<String>) -> Vec<String> {
    let given: HashSet<&str> = names.iter().copied().collect();
    let rename = |&name: &&str| {
        let mut new = name.to_owned();
        for number in 1.. {
            if (new == name || !given.contains(&*new)) && used.insert(new.clone()) {
                break;
            }
            new = format!("{name}.{number}");
        }
        if new != name {
            note(format_args!(
                "note: a further column named {} is written as {}",
                quoted(name),
                quoted(&new)
            ));
        }
        new
    };
    names.iter().map(rename).collect()
}

/// The types of the text's columns from the `first` on.
fn survey(text: &File, types: &Types, first: usize) -> Result<Vec<Column>> {
    let mut reader = reader(text)?;
    let survey = |at: usize| Survey::new(types.kinds.get(at).copied().flatten());
    let mut surveys: Vec<Survey> = (first..reader.headers()?.len()).map(survey).collect();
    for record in reader.records() {
        for (survey, cell) in surveys.iter_mut().zip(record?.iter().skip(first)) {
            survey
                .add(cell, is_missing(cell) || types.is_code.is_some_and(|is_code| is_code(cell)));
        }
    }
    Ok(surveys.iter().map(Survey::column).collect())
}

/// A file with the original's columns and notes, and then these.
fn start(types: &Types, names: &[&str], columns: &[Column]) -> Result<SerializedFileWriter<File>> {
    let mut fields =
        types.original.map_or(Vec::new(), |file| file.schema().root_schema().get_fields().to_vec());
    let names = distinct(names, fields.iter().map(|field| field.name().into()).collect());
    for (column, name) in columns.iter().zip(&names) {
        fields.push(column.field(name)?);
    }
    let notes = types.original.map(|file| {
        let new =
            names.iter().zip(columns).map(|(name, &column)| (&**name, column == Column::Text));
        file.notes().chain(file.arrow.clone().map(|schema| schema.extended(new))).collect()
    });
    let schema = Arc::new(Type::group_type_builder("schema").with_fields(fields).build()?);
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(notes);
    Ok(SerializedFileWriter::new(temporary()?, schema, Arc::new(properties.build()))?)
}

/// Writes the CSV that `write` gives. It passes through temporary files, so memory stays constant.
pub fn write(
    out: &mut dyn Write,
    types: &Types,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut text = BufWriter::new(temporary()?);
    write(&mut text)?;
    let (text, first) = (text.into_inner()?, types.original.map_or(0, |file| file.flat.len()));
    let (columns, mut reader) = (survey(&text, types, first)?, reader(&text)?);
    let mut writer =
        start(types, &reader.headers()?.iter().skip(first).collect::<Vec<_>>(), &columns)?;
    let (mut records, mut written) = (reader.into_records().peekable(), 0);
    while records.peek().is_some() {
        let rows = records.by_ref().take(CELLS_PER_GROUP.div_ceil(first + columns.len()));
        let (rows, mut group) = (rows.collect::<Result<Vec<_>, _>>()?, writer.next_row_group()?);
        if let Some(file) = types.original {
            let origin = |row: usize| types.rows.as_ref().map_or(row, |rows| rows[row]);
            let origins: Vec<usize> = (written..written + rows.len()).map(origin).collect();
            for at in 0..file.schema().num_columns() {
                let column = group.next_column()?.context("a column is missing")?;
                guarded(|| copy(file, at, &origins, column)).context(DAMAGED)?;
            }
        }
        for (column, at) in columns.iter().zip(first..) {
            column.write(
                group.next_column()?.context("a column is missing")?,
                rows.iter().map(|row| &row[at]),
            )?;
        }
        written += rows.len();
        group.close()?;
    }
    let expected =
        types.original.filter(|_| types.rows.is_none()).and_then(|file| file.starts.last());
    ensure!(
        expected.is_none_or(|&rows| rows == written),
        "the results do not match the rows of the Parquet file"
    );
    let mut file = writer.into_inner()?;
    file.rewind()?;
    Ok(std::io::copy(&mut file, out).map(drop)?)
}
