//! Parquet from CSV. Each column gets the narrowest type that holds all its cells.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::sync::Arc;

use anyhow::{Context, Result};
use chrono::{DateTime, NaiveDate, NaiveDateTime};
use csv::StringRecord;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::formats::cells::Kind;

const CELLS_PER_GROUP: usize = 1 << 21;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Column {
    Bool,
    Integer,
    Float,
    Date,
    Local,
    Utc,
    Text,
}

/// A code such as 007 is no number, and neither is an identifier too long for one.
fn float(cell: &str) -> Option<f64> {
    let digits = cell.trim_start_matches(['-', '+']);
    let is_code = digits.len() > 1
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && (digits.starts_with('0') || digits.len() > 15);
    cell.parse().ok().filter(|_| !is_code)
}

fn integer(cell: &str) -> Option<i64> {
    cell.parse().ok().filter(|number: &i64| number.to_string() == cell)
}

fn date(cell: &str) -> Option<i32> {
    cell.parse::<NaiveDate>()
        .ok()
        .filter(|date| date.to_string() == cell)
        .map(|date| date.to_epoch_days())
}

fn local(cell: &str) -> Option<i64> {
    cell.replacen(' ', "T", 1)
        .parse::<NaiveDateTime>()
        .ok()
        .map(|time| time.and_utc().timestamp_micros())
}

fn utc(cell: &str) -> Option<i64> {
    DateTime::parse_from_rfc3339(cell).ok().map(|time| time.timestamp_micros())
}

impl Column {
    fn holds(self, cell: &str) -> bool {
        match self {
            _ if cell.is_empty() || cell == "NA" => true,
            Self::Bool => cell.parse::<bool>().is_ok(),
            Self::Integer => integer(cell).is_some(),
            Self::Float => float(cell).is_some(),
            Self::Date => date(cell).is_some(),
            Self::Local => local(cell).is_some(),
            Self::Utc => utc(cell).is_some(),
            Self::Text => true,
        }
    }

    fn field(self, name: &str) -> Result<Arc<Type>> {
        let (physical, logical) = match self {
            Self::Bool => (Physical::BOOLEAN, None),
            Self::Integer => (Physical::INT64, None),
            Self::Float => (Physical::DOUBLE, None),
            Self::Date => (Physical::INT32, Some(LogicalType::Date)),
            Self::Local | Self::Utc => {
                (Physical::INT64, Some(LogicalType::timestamp(self == Self::Utc, TimeUnit::MICROS)))
            }
            Self::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        Ok(Arc::new(
            Type::primitive_type_builder(name, physical)
                .with_logical_type(logical)
                .with_repetition(Repetition::OPTIONAL)
                .build()?,
        ))
    }

    fn write<'a>(
        self,
        mut writer: SerializedColumnWriter,
        cells: impl Iterator<Item = &'a str>,
    ) -> Result<()> {
        fn typed<T: DataType>(
            writer: &mut SerializedColumnWriter,
            values: impl Iterator<Item = Option<T::T>>,
        ) -> Result<()> {
            let mut levels = Vec::new();
            let values: Vec<T::T> =
                values.inspect(|value| levels.push(value.is_some().into())).flatten().collect();
            Ok(writer.typed::<T>().write_batch(&values, Some(&levels), None).map(drop)?)
        }
        match self {
            Self::Bool => typed::<BoolType>(&mut writer, cells.map(|cell| cell.parse().ok())),
            Self::Integer => typed::<Int64Type>(&mut writer, cells.map(integer)),
            Self::Float => typed::<DoubleType>(&mut writer, cells.map(|cell| cell.parse().ok())),
            Self::Date => typed::<Int32Type>(&mut writer, cells.map(date)),
            Self::Local => typed::<Int64Type>(&mut writer, cells.map(local)),
            Self::Utc => typed::<Int64Type>(&mut writer, cells.map(utc)),
            Self::Text => typed::<ByteArrayType>(
                &mut writer,
                cells.map(|cell| (!cell.is_empty()).then(|| cell.into())),
            ),
        }?;
        Ok(writer.close()?)
    }
}

fn reader(mut text: &File) -> Result<csv::Reader<&File>> {
    text.rewind()?;
    Ok(csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text))
}

/// The names and the types of the columns.
fn survey(text: &File, kinds: &[Option<Kind>]) -> Result<(StringRecord, Vec<Column>)> {
    let mut reader = reader(text)?;
    let names = reader.headers()?.clone();
    let candidates = |at: usize| match kinds.get(at).copied().flatten() {
        Some(Kind::Float) => vec![Column::Float],
        Some(Kind::Text) => vec![Column::Text],
        None => vec![
            Column::Integer,
            Column::Float,
            Column::Bool,
            Column::Date,
            Column::Local,
            Column::Utc,
            Column::Text,
        ],
    };
    let mut candidates: Vec<Vec<Column>> = (0..names.len()).map(candidates).collect();
    for record in reader.records() {
        for (candidates, cell) in
            candidates.iter_mut().zip(&record?).filter(|pair| pair.0.len() > 1)
        {
            candidates.retain(|column| column.holds(cell));
        }
    }
    Ok((names, candidates.iter().map(|left| left[0]).collect()))
}

/// Writes the CSV that `write` gives. It passes through temporary files, so memory stays constant.
pub fn write(
    out: &mut dyn Write,
    kinds: &[Option<Kind>],
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let temporary = || tempfile::tempfile().context("cannot make a temporary file");
    let mut text = BufWriter::new(temporary()?);
    write(&mut text)?;
    let text = text.into_inner()?;
    let (names, columns) = survey(&text, kinds)?;
    let fields = columns
        .iter()
        .zip(&names)
        .map(|(column, name)| column.field(name))
        .collect::<Result<_>>()?;
    let schema = Arc::new(Type::group_type_builder("schema").with_fields(fields).build()?);
    let properties =
        Arc::new(WriterProperties::builder().set_compression(Compression::SNAPPY).build());
    let (mut writer, mut records) = (
        SerializedFileWriter::new(temporary()?, schema, properties)?,
        reader(&text)?.into_records().peekable(),
    );
    while records.peek().is_some() {
        let rows = records
            .by_ref()
            .take(CELLS_PER_GROUP.div_ceil(columns.len()))
            .collect::<Result<Vec<_>, _>>()?;
        let mut group = writer.next_row_group()?;
        for (at, column) in columns.iter().enumerate() {
            column.write(
                group.next_column()?.context("a column is missing")?,
                rows.iter().map(|row| &row[at]),
            )?;
        }
        group.close()?;
    }
    let mut file = writer.into_inner()?;
    file.rewind()?;
    Ok(std::io::copy(&mut file, out).map(drop)?)
}
