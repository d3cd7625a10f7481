//! Typed values as the cells of a CSV file.

use std::borrow::Cow;

/// The type of a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Float,
    Text,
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
