//! Typed values as the cells of a CSV file.

use std::borrow::Cow;

/// What is known of a column beyond its cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "only Parquet states types"))]
pub enum Kind {
    Float,
    Text,
    /// It names groups, so a type must keep each cell's name.
    Label,
    /// It was read as numbers, however they are spelled.
    Number,
    Decimal,
    /// A duration or a time of day, with the nanoseconds of its unit. As a number it counts those units.
    Duration(i64),
}

/// Whether a trimmed cell is one of the usual words for a missing value.
pub fn is_missing(cell: &str) -> bool {
    ["", "NA", "NaN", "-NaN", "N/A", "#N/A", "<NA>", "null", "None"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// Text that was no spreadsheet formula, and is not to become one.
pub fn defused(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() {
        format!(" {text}").into()
    } else {
        text.into()
    }
}

/// Appends text as one cell.
#[cfg(any(feature = "parquet", feature = "xlsx"))]
pub(super) fn push_text(line: &mut String, text: &str) {
    line.push('"');
    line.push_str(&defused(text).replace('"', "\"\""));
    line.push('"');
}

/// Cells as CSV. Semicolons and tabs are quoted too, for spreadsheets that split at those.
pub fn join<T: AsRef<str>>(cells: impl Iterator<Item = T>) -> String {
    let quote = |cell: T| match cell.as_ref() {
        cell if cell.contains([',', '"', '\n', ';', '\t']) => {
            format!("\"{}\"", cell.replace('"', "\"\""))
        }
        cell => cell.into(),
    };
    cells.map(quote).collect::<Vec<_>>().join(",")
}
