//! A column's values as text.

use anyhow::{Result, ensure};
use chrono::{DateTime, FixedOffset, SecondsFormat};
use chrono_tz::Tz;
use easyuq_table::label::{clock_text, duration_text};
use easyuq_table::text::exact;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;
use polars_arrow_format::ipc as arrow;

use crate::formats::cells::{Kind, push_text};

const SECOND: i64 = 1_000_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Zone {
    Local,
    Named(Tz),
    Fixed(FixedOffset),
}

/// What a column's stored integers or bytes stand for. Each kind of time has the nanoseconds of its unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Plain,
    Text,
    Unsigned,
    Decimal(i32),
    Date,
    Timestamp(i64, Zone),
    TimeOfDay(i64),
    Duration(i64),
    Half,
}

impl Meaning {
    /// From a column's type in Parquet, and in Arrow if the file states it.
    pub fn of(column: &ColumnDescriptor, stated: Option<&arrow::Type>) -> Self {
        let unit = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        let name = match stated {
            Some(arrow::Type::Duration(of)) => {
                return Self::Duration(SECOND / 1000_i64.pow(of.unit as u32));
            }
            Some(arrow::Type::Timestamp(of)) => of.timezone.as_deref().unwrap_or_default(),
            _ => "",
        };
        let zone = name
            .parse()
            .map(Zone::Fixed)
            .unwrap_or_else(|_| Zone::Named(name.parse().unwrap_or(Tz::UTC)));
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Timestamp(
                unit(&time.unit),
                if time.is_adjusted_to_u_t_c { zone } else { Zone::Local },
            ),
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay(unit(&time.unit)),
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp(1_000_000, zone),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp(1000, zone),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON) => Self::Text,
            _ => Self::Plain,
        }
    }

    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Text => Some(Kind::Text),
            Self::Decimal(_) => Some(Kind::Decimal),
            Self::TimeOfDay(unit) | Self::Duration(unit) => Some(Kind::Duration(unit)),
            _ => None,
        }
    }
}

fn timestamp(nanoseconds: i128, zone: Zone) -> Option<String> {
    let (seconds, rest) =
        (nanoseconds.div_euclid(SECOND.into()), nanoseconds.rem_euclid(SECOND.into()));
    let time = DateTime::from_timestamp(seconds.try_into().ok()?, rest as u32)?;
    Some(match zone {
        Zone::Local => {
            time.to_rfc3339_opts(SecondsFormat::AutoSi, true).trim_end_matches('Z').into()
        }
        Zone::Named(zone) => time.with_timezone(&zone).to_rfc3339_opts(SecondsFormat::AutoSi, true),
        Zone::Fixed(zone) => time.with_timezone(&zone).to_rfc3339_opts(SecondsFormat::AutoSi, true),
    })
}

/// A big-endian two's complement integer over 10 to the `scale`, with all its digits.
fn decimal(bytes: &[u8], scale: i32) -> String {
    let is_negative = bytes.first().is_some_and(|&first| first >= 128);
    // From the last digit on, with one before the point.
    let mut digits = vec![0_u8; scale.clamp(0, 1000) as usize + 1];
    let (point, mut push) = (digits.len() - 1, |factor: u32, mut carry: u32| {
        for digit in &mut digits {
            carry += factor * u32::from(*digit);
            (*digit, carry) = ((carry % 10) as u8, carry / 10);
        }
        while carry > 0 {
            digits.push((carry % 10) as u8);
            carry /= 10;
        }
    });
    bytes.iter().for_each(|&byte| push(256, if is_negative { !byte } else { byte }.into()));
    push(1, is_negative.into());
    let mut text: String = digits.iter().rev().map(|digit| char::from(b'0' + digit)).collect();
    text.insert(text.len() - point, '.');
    format!(
        "{}{}",
        if is_negative { "-" } else { "" },
        text.trim_end_matches('0').trim_end_matches('.')
    )
}

fn integer(value: i64, bits: u32, meaning: Meaning) -> String {
    let times = |unit: i64| i128::from(value) * i128::from(unit);
    let text = match meaning {
        Meaning::Unsigned => Some(times(1).rem_euclid(1 << bits).to_string()),
        Meaning::Decimal(scale) => Some(decimal(&value.to_be_bytes(), scale)),
        Meaning::Date => DateTime::from_timestamp(value.saturating_mul(86_400), 0)
            .map(|time| time.date_naive().to_string()),
        Meaning::Timestamp(unit, zone) => timestamp(times(unit), zone),
        Meaning::TimeOfDay(unit) => Some(clock_text(times(unit))),
        Meaning::Duration(unit) => Some(duration_text(times(unit))),
        Meaning::Plain | Meaning::Text | Meaning::Half => None,
    };
    text.unwrap_or_else(|| value.to_string())
}

fn half(low: u8, high: u8) -> String {
    let (exponent, fraction) =
        (i32::from(high >> 2 & 31), f64::from(u16::from_le_bytes([low, high & 3])) / 1024.0);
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

/// Bytes that are no text are written in hexadecimal.
fn bytes(value: &[u8], meaning: Meaning) -> String {
    let is_text = |text: &&str| meaning == Meaning::Text || !text.contains(char::is_control);
    match (meaning, value, std::str::from_utf8(value).ok().filter(is_text)) {
        // No writer's decimals have more than 32 bytes, and the time grows with the square.
        (Meaning::Decimal(scale), ..) if value.len() <= 256 => decimal(value, scale),
        (Meaning::Half, &[low, high], _) => half(low, high),
        (.., Some(text)) => {
            let mut cell = String::new();
            push_text(&mut cell, text);
            cell
        }
        _ => value
            .iter()
            .flat_map(|byte| [byte >> 4, byte & 15])
            .filter_map(|digit| char::from_digit(digit.into(), 16))
            .collect(),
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
    meaning: Meaning,
    rows: usize,
) -> Result<Vec<String>> {
    match reader {
        ColumnReader::BoolColumnReader(reader) => read(reader, rows, bool::to_string),
        ColumnReader::Int32ColumnReader(reader) => {
            read(reader, rows, |&value| integer(value.into(), 32, meaning))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            read(reader, rows, |&value| integer(value, 64, meaning))
        }
        ColumnReader::Int96ColumnReader(reader) => read(reader, rows, |time| {
            integer(time.to_micros(), 64, Meaning::Timestamp(1000, Zone::Local))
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

#[cfg(test)]
mod tests {
    #[test]
    fn decimals_keep_every_digit() {
        for (value, scale, text) in [
            (0_i128, 2, "0"),
            (-5, 3, "-0.005"),
            (1500, 1, "150"),
            (-256, 0, "-256"),
            (i128::MAX, 20, "1701411834604692317.31687303715884105727"),
        ] {
            assert_eq!(super::decimal(&value.to_be_bytes(), scale), text);
        }
        let wide = [&[1][..], &[0; 16]].concat();
        assert_eq!(super::decimal(&wide, 38), "3.40282366920938463463374607431768211456");
    }
}
