//! A column's values as text.

use anyhow::{Result, ensure};
use chrono::{DateTime, SecondsFormat};
use easyuq_table::text::exact;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;

use crate::formats::cells::{Kind, push_text};

/// What a column's stored integers or bytes stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal(i32),
    Date,
    /// With its ticks per second, and whether it is in UTC.
    Timestamp(i64, bool),
    Half,
}

fn meaning(column: &ColumnDescriptor) -> Meaning {
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(time)), _) => {
            let ticks = match time.unit {
                TimeUnit::MILLIS => 1000,
                TimeUnit::MICROS => 1_000_000,
                TimeUnit::NANOS => 1_000_000_000,
            };
            Meaning::Timestamp(ticks, time.is_adjusted_to_u_t_c)
        }
        (Some(LogicalType::Float16), _) => Meaning::Half,
        (_, ConvertedType::TIMESTAMP_MILLIS) => Meaning::Timestamp(1000, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => Meaning::Timestamp(1_000_000, true),
        (_, ConvertedType::DATE) => Meaning::Date,
        (_, ConvertedType::DECIMAL) => Meaning::Decimal(column.type_scale()),
        (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Meaning::Unsigned,
        _ => Meaning::Plain,
    }
}

/// The type to keep when it is written again, where its cells might suggest another.
pub(super) fn kind(column: &ColumnDescriptor) -> Option<Kind> {
    match (column.physical_type(), meaning(column)) {
        (Type::FLOAT | Type::DOUBLE, _) | (_, Meaning::Decimal(_) | Meaning::Half) => {
            Some(Kind::Float)
        }
        (Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY, _) => Some(Kind::Text),
        _ => None,
    }
}

fn integer(value: i128, bits: u32, meaning: Meaning) -> String {
    let time = |ticks: i64| {
        let (seconds, rest) =
            (value.div_euclid(ticks.into()), value.rem_euclid(ticks.into()) as i64);
        DateTime::from_timestamp(seconds.try_into().ok()?, (rest * (1_000_000_000 / ticks)) as u32)
    };
    let text = match meaning {
        Meaning::Unsigned => Some(value.rem_euclid(1 << bits).to_string()),
        Meaning::Decimal(scale) => format!("{value}e{}", -i64::from(scale)).parse().ok().map(exact),
        Meaning::Date => DateTime::from_timestamp(value as i64 * 86_400, 0)
            .map(|time| time.date_naive().to_string()),
        Meaning::Timestamp(ticks, is_utc) => time(ticks).map(|time| {
            let text = time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
            if is_utc { text } else { text.trim_end_matches('Z').into() }
        }),
        Meaning::Plain | Meaning::Half => None,
    };
    text.unwrap_or_else(|| value.to_string())
}

fn bytes(value: &[u8], meaning: Meaning) -> String {
    match (meaning, value) {
        (Meaning::Decimal(_), [first, rest @ ..]) if rest.len() < 16 => integer(
            rest.iter().fold(i128::from(*first as i8), |sum, &byte| sum << 8 | i128::from(byte)),
            0,
            meaning,
        ),
        (Meaning::Half, &[low, high]) => {
            let (exponent, fraction) = (
                i32::from(high >> 2 & 31),
                f64::from(u16::from_le_bytes([low, high & 3])) / 1024.0,
            );
            let size = match exponent {
                0 => fraction * 2_f64.powi(-14),
                31 => {
                    if fraction == 0.0 {
                        f64::INFINITY
                    } else {
                        f64::NAN
                    }
                }
                _ => (1.0 + fraction) * 2_f64.powi(exponent - 15),
            };
            exact(if high < 128 { size } else { -size })
        }
        _ => {
            let (mut cell, hex) = (String::new(), || {
                value.iter().map(|byte| format!("{byte:02x}")).collect::<String>()
            });
            push_text(&mut cell, &std::str::from_utf8(value).map_or_else(|_| hex(), String::from));
            cell
        }
    }
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    ensure!(
        reader.read_records(rows, Some(&mut levels), None, &mut values)?.0 == rows,
        "a column ends early"
    );
    // A column that cannot have nulls has no levels.
    levels.resize(rows, 1);
    let mut values = values.iter();
    Ok(levels
        .iter()
        .map(
            |&level| {
                if level > 0 { values.next().map(&text).unwrap_or_default() } else { String::new() }
            },
        )
        .collect())
}

/// The cells of the next rows. A null is empty.
pub(super) fn cells(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    rows: usize,
) -> Result<Vec<String>> {
    let meaning = meaning(column);
    match reader {
        ColumnReader::BoolColumnReader(reader) => read(reader, rows, bool::to_string),
        ColumnReader::Int32ColumnReader(reader) => {
            read(reader, rows, |&value| integer(value.into(), 32, meaning))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            read(reader, rows, |&value| integer(value.into(), 64, meaning))
        }
        ColumnReader::Int96ColumnReader(reader) => read(reader, rows, |time| {
            integer(time.to_micros().into(), 64, Meaning::Timestamp(1_000_000, false))
        }),
        // Its shortest digits are the number that was meant.
        ColumnReader::FloatColumnReader(reader) => read(reader, rows, |value| format!("{value:?}")),
        ColumnReader::DoubleColumnReader(reader) => read(reader, rows, |&value| exact(value)),
        ColumnReader::ByteArrayColumnReader(reader) => {
            read(reader, rows, |value| bytes(value.data(), meaning))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            read(reader, rows, |value| bytes(value.data(), meaning))
        }
    }
}
