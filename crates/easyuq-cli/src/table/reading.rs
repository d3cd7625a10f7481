//! One guess at a table's delimiter and header, and how well the rows fit it.

use std::collections::HashSet;

use easyuq_table::label;

use super::number::{Convention, Mark, evidence, is_missing, is_number};
use super::records::{Delimiter, Record};
use super::wanted::{Wanted, position};

/// So many rows that are not blank may stand above the header.
pub(super) const TITLE_ROWS: usize = 200;
/// A layout is judged on this many rows below its header.
const JUDGED_ROWS: usize = 50;

/// The number of cells without empty ones at the end.
fn filled(record: &Record) -> usize {
    record.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
}

/// One reading of the sample.
pub(super) struct Reading<'a> {
    pub delimiter: Delimiter,
    pub rows: &'a [Record<'a>],
    /// The first row of data.
    pub start: usize,
    pub has_header: bool,
    pub names: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn with_header(delimiter: Delimiter, rows: &'a [Record<'a>], header: usize) -> Self {
        let mut names: Vec<String> =
            rows[header].cells.iter().map(|cell| cell.trim().into()).collect();
        let below = &rows[header + 1..rows.len().min(header + 1 + JUDGED_ROWS)];
        // NumPy writes its header as a comment.
        if delimiter == Delimiter::Spaces
            && names[0] == "#"
            && below.iter().all(|row| row.cells.len() < names.len())
        {
            names.remove(0);
        } else if let Some(name) = names[0].strip_prefix("# ") {
            names[0] = name.into();
        }
        // R and pandas leave the index column out of the header. With commas, an extra cell may
        // instead come from a decimal comma.
        let indices: HashSet<&str> = below.iter().map(|row| &*row.cells[0]).collect();
        let is_indexed = |row: &Record| {
            row.cells.len() == names.len() + 1
                && (row.starts_quoted
                    || matches!(delimiter, Delimiter::Spaces | Delimiter::Byte(b'\t')))
        };
        if indices.len() == below.len()
            && below.iter().all(is_indexed)
            && below.iter().any(|row| filled(row) > names.len())
        {
            names.insert(0, String::new());
        }
        while names.len() > 1
            && names[names.len() - 1].is_empty()
            && below.iter().all(|row| filled(row) < names.len())
        {
            names.pop();
        }
        Self { delimiter, rows, start: header + 1, has_header: true, names }
    }

    /// The data starts at the first row of the usual width with a number in a column of numbers.
    pub fn by_shape(delimiter: Delimiter, rows: &'a [Record<'a>], wanted: &Wanted) -> Option<Self> {
        // Titles may outnumber the rows of data, so rows that could be data decide the width.
        let least = wanted.all().filter_map(position).max().unwrap_or(0);
        let could_be_data = |row: &&Record| {
            row.cells.len() > least && row.cells.iter().any(|cell| is_number(cell.trim()))
        };
        let first = || rows.iter().take(3 * TITLE_ROWS);
        let mut widths: Vec<usize> =
            first().filter(could_be_data).map(|row| row.cells.len()).collect();
        if widths.is_empty() {
            widths = first().map(|row| row.cells.len()).collect();
        }
        let width = *widths
            .iter()
            .max_by_key(|&width| widths.iter().filter(|&other| other == width).count())?;
        let positions: Vec<usize> = wanted
            .numbers
            .iter()
            .filter_map(|wanted| position(wanted))
            .filter(|&at| at < width)
            .collect();
        let is_data = |row: &Record| {
            let cells = || {
                (0..width)
                    .filter(|at| positions.is_empty() || positions.contains(at))
                    .map(|at| row.cells[at].trim())
            };
            row.cells.len() == width
                && (cells().any(is_number)
                    || cells().all(|cell| !cell.is_empty() && is_missing(cell)))
        };
        // A title such as "Wind in 2024" has words too, and no data follows it at once.
        let is_word = |cell: &str| !is_number(cell) && !is_missing(cell);
        let is_title = |at: usize| {
            positions.iter().any(|&column| is_word(rows[at].cells[column].trim()))
                && rows.get(at + 1).is_some_and(|next| !is_data(next))
        };
        let mut start =
            (0..rows.len()).find(|&at| is_data(&rows[at]) && !is_title(at)).unwrap_or(1);
        // Rows with nothing in the wanted columns, below a row that has, are data too.
        let is_empty = |row: &Record| {
            row.cells.len() == width && positions.iter().all(|&at| row.cells[at].trim().is_empty())
        };
        if let Some(header) =
            rows[..start].iter().rposition(|row| !is_empty(row)).filter(|_| !positions.is_empty())
        {
            start = header + 1;
        }
        let header = start.checked_sub(1).map(|header| Self::with_header(delimiter, rows, header));
        let is_plausible = |reading: &Self| {
            let has_numbers = reading.names.iter().any(|name| is_number(name));
            let is_named =
                2 * filled(&rows[start - 1]) > width || (width == 2 && reading.names[0].is_empty());
            (start == rows.len() || (reading.names.len() == width && is_named))
                && !(has_numbers && positions.is_empty())
        };
        // A row of another width with numbers in it is bad data, not a title.
        let is_numeric = |row: &Record| row.cells.iter().all(|cell| is_number(cell.trim()));
        header.filter(is_plausible).or_else(|| {
            let start = rows[..start].iter().position(is_numeric).unwrap_or(start);
            let names = (1..=width).map(|number| number.to_string()).collect();
            Some(Self { delimiter, rows, start, has_header: false, names })
        })
    }

    pub fn columns(&self, wanted: &Wanted) -> Option<Vec<usize>> {
        wanted.all().map(|name| wanted.find(&self.names, name)).collect()
    }

    /// Higher is better: how many rows fit, whether the first does, and whether the delimiter occurs.
    pub fn quality(&self, numbers: &[usize]) -> (usize, bool, bool) {
        let below = &self.rows[self.start..self.rows.len().min(self.start + JUDGED_ROWS)];
        let width = self.names.len();
        let has_shape = |row: &Record| row.cells.len() >= width && filled(row) <= width;
        let fits = |row: &Record| {
            let is_value =
                |at: usize| is_number(row.cells[at].trim()) || is_missing(row.cells[at].trim());
            has_shape(row)
                && if numbers.is_empty() {
                    (0..width).any(is_value)
                } else {
                    numbers.iter().all(|&at| is_value(at))
                }
        };
        let points: usize =
            below.iter().map(|row| usize::from(has_shape(row)) + usize::from(fits(row))).sum();
        // Coarse, so that one bad row does not decide.
        let level = if below.is_empty() { 0 } else { (2 * points + below.len() / 2) / below.len() };
        (level, below.first().is_some_and(fits), width > 1 || self.delimiter == Delimiter::Nothing)
    }

    /// What the cells say of each column's decimal mark, or failing that the other columns.
    pub fn conventions(&self, numbers: &[usize], stated: Option<Mark>) -> Vec<Convention> {
        let seen = |at: usize| {
            self.rows[self.start..].iter().find_map(|row| evidence(row.cells.get(at)?.trim()))
        };
        let in_others = || {
            let cells = self.rows[self.start..].iter().take(JUDGED_ROWS).flat_map(|row| &row.cells);
            cells
                .filter(|_| self.delimiter != Delimiter::Byte(b','))
                .find_map(|cell| evidence(cell.trim()))
        };
        let fallback = numbers.iter().find_map(|&at| seen(at)).or_else(in_others);
        let convention = |&at: &usize| match stated {
            Some(mark) => Convention::Stated(mark),
            None => seen(at).or(fallback).map_or(Convention::Unknown, Convention::Seen),
        };
        numbers.iter().map(convention).collect()
    }
}

/// Beside more distinct numbers than this, a few words are codes for missing values rather than categories.
const MANY_NUMBERS: usize = 20;
const FEW_WORDS: usize = 5;

/// Whether a column's first rows are categories. `is_text` says that the file calls them text.
pub(super) fn holds_categories(reading: &Reading, column: usize, is_text: bool) -> bool {
    let cells = reading.rows[reading.start..].iter().filter_map(|row| row.cells.get(column));
    let distinct: HashSet<&str> =
        cells.map(|cell| cell.trim()).filter(|cell| !is_missing(cell) && *cell != "NaT").collect();
    let is_time = |cell: &str| label::years(cell).is_some() || label::duration(cell).is_some();
    let numbers =
        distinct.iter().filter(|cell| is_time(cell) || (!is_text && is_number(cell))).count();
    let words = distinct.len() - numbers;
    words > FEW_WORDS || (words > 0 && numbers <= MANY_NUMBERS)
}
