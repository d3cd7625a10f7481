//! Columns whose numbers could be read in two ways.

use anyhow::{Result, bail};

use super::number::{Convention, Mark, has_doubtful_point, is_number};
use super::reading::Reading;
use super::records::Delimiter;
use easyuq_table::text::quoted;

/// Checks one column of numbers, settles its `convention` if it can, and gives any warnings.
pub(super) fn settle(
    reading: &Reading,
    column: usize,
    convention: &mut Convention,
) -> Result<Vec<String>> {
    let cells = || {
        let rows = reading.rows[reading.start..].iter();
        rows.filter_map(|row| Some((row.line, row.cells.get(column)?.trim())))
            .filter(|cell| is_number(cell.1))
    };
    let place = |line: usize| {
        format!("line {line}, column {} ({})", column + 1, quoted(&reading.names[column]))
    };
    let mut warnings = Vec::new();
    if cells().any(|cell| cell.1.ends_with('%'))
        && let Some((line, bare)) = cells().find(|cell| !cell.1.ends_with('%') && cell.1 != "0")
    {
        warnings.push(format!(
            "{}: {} has no percent sign, but other cells do; each is read as the number before the sign",
            place(line),
            quoted(bare)
        ));
    }
    let doubtful = || cells().filter(|cell| has_doubtful_point(cell.1));
    let Some((line, cell)) = doubtful().next().filter(|_| *convention == Convention::Unknown)
    else {
        return Ok(warnings);
    };
    // Nothing shows the decimal mark. Whoever writes three decimals writes them in every cell, or
    // else drops their final zeros.
    let whole =
        || cells().filter(|cell| !cell.1.contains('.')).map(|cell| cell.1.trim_start_matches('-'));
    let has_whole = whole().next().is_some();
    let is_telling = whole().any(|cell| cell.len() == 3)
        || (has_whole && doubtful().any(|cell| cell.1.ends_with('0')));
    let doubt =
        format!("{}: the point in {} may be decimal or group thousands", place(line), quoted(cell));
    let has_commas = reading.delimiter == Delimiter::Byte(b',');
    if is_telling && !has_commas {
        bail!("{doubt}; pass --decimal point or --decimal comma");
    }
    if is_telling || (has_whole && !has_commas) || reading.delimiter == Delimiter::Byte(b';') {
        warnings.push(format!("{doubt}; it is read as decimal unless you pass --decimal comma"));
    }
    *convention = Convention::Seen(Mark::Point);
    Ok(warnings)
}
