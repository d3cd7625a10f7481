//! The narrowest type that holds a column of text without loss.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;
use chrono::{DateTime, NaiveDate, NaiveDateTime, Utc};
use easyuq_table::label;
use easyuq_table::text::exact;
use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::file::writer::SerializedColumnWriter;
use parquet::schema::types::Type;

use crate::formats::cells::Kind;

/// A column with more distinct numbers than this holds measurements, whose spelling does not matter.
const MOST_CODES: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Column {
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

fn truth(cell: &str) -> Option<bool> {
    label::name(cell).parse().ok()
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

fn microseconds(time: DateTime<Utc>) -> Option<i64> {
    time.timestamp_subsec_nanos().is_multiple_of(1000).then(|| time.timestamp_micros())
}

fn local(cell: &str) -> Option<i64> {
    cell.replacen(' ', "T", 1)
        .parse::<NaiveDateTime>()
        .ok()
        .and_then(|time| microseconds(time.and_utc()))
}

fn utc(cell: &str) -> Option<i64> {
    DateTime::parse_from_rfc3339(cell).ok().and_then(|time| microseconds(time.to_utc()))
}

impl Column {
    fn holds(self, cell: &str) -> bool {
        match self {
            Self::Bool => truth(cell).is_some(),
            Self::Integer => integer(cell).is_some(),
            Self::Float => float(cell).is_some(),
            Self::Date => date(cell).is_some(),
            Self::Local => local(cell).is_some(),
            Self::Utc => utc(cell).is_some(),
            Self::Text => true,
        }
    }

    pub fn field(self, name: &str) -> Result<Arc<Type>> {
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

    pub fn write<'a>(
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
            Self::Bool => typed::<BoolType>(&mut writer, cells.map(truth)),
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

/// What the cells of a column have shown so far.
pub(super) struct Survey {
    kind: Option<Kind>,
    candidates: Vec<Column>,
    /// The name under which each number was first seen.
    spellings: HashMap<u64, String>,
    has_values: bool,
    /// Whether a cell might be a category, though it is also a word for a missing value.
    has_none: bool,
}

impl Survey {
    pub fn new(kind: Option<Kind>) -> Self {
        use Column::*;
        let candidates = match kind {
            Some(Kind::Text) => vec![Text],
            Some(Kind::Float) => vec![Float],
            _ => vec![Integer, Float, Bool, Date, Local, Utc, Text],
        };
        Self { kind, candidates, spellings: HashMap::new(), has_values: false, has_none: false }
    }

    pub fn add(&mut self, cell: &str, is_missing: bool) {
        let names_group =
            self.kind == Some(Kind::Label) && !matches!(cell, "" | "NA" | "NaN" | "nan");
        self.has_none |= cell.eq_ignore_ascii_case("none");
        if self.candidates.len() == 1 || (is_missing && !names_group) {
            return;
        }
        self.has_values = true;
        self.candidates.retain(|column| column.holds(cell));
        let Some(number) = float(cell).filter(|_| self.candidates.contains(&Column::Float)) else {
            return;
        };
        // 1.1 and 1.10 may be versions.
        let name = label::name(cell);
        let is_kept = match self.kind {
            Some(Kind::Label) => exact(number) == name,
            kind if kind == Some(Kind::Number) || self.spellings.len() > MOST_CODES => true,
            _ => {
                *self.spellings.entry(number.to_bits()).or_insert_with(|| name.to_string()) == name
            }
        };
        self.candidates.retain(|&column| is_kept || column != Column::Float);
    }

    pub fn column(&self) -> Column {
        if self.has_none && !self.has_values && self.kind.is_none() {
            Column::Text
        } else {
            self.candidates[0]
        }
    }
}
