//! Finding the delimiter, the header and the wanted columns from the start of a file.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::number::{Convention, Mark, evidence, is_missing, is_number};
use super::records::{Delimiter, Record, Records};
use crate::console::{quoted, some_of};

const MOST_COLUMNS: usize = 16_384;
/// The header is among this many first rows that are not blank.
const HEADER_ROWS: usize = 200;
/// A layout is judged on this many rows below its header.
const JUDGED_ROWS: usize = 50;
/// In order of preference when they fit equally well.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
    Delimiter::Spaces,
    Delimiter::Nothing,
];

/// Columns by name, or by number from 1.
#[derive(Debug, Clone)]
pub struct Wanted<'a> {
    pub numbers: Vec<&'a str>,
    pub groups: &'a [String],
}

impl Wanted<'_> {
    fn all(&self) -> impl Iterator<Item = &str> {
        self.numbers.iter().copied().chain(self.groups.iter().map(String::as_str))
    }
}

/// How a table is laid out.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// The header's cells, or the columns' numbers if there is no header.
    pub names: Vec<String>,
    /// The first line below the header.
    pub first_line: usize,
    /// How many rows above the header were passed over.
    pub title_rows: usize,
    /// Where the wanted columns are: those of numbers, then those of groups.
    pub columns: Vec<usize>,
    /// One for each column of numbers.
    pub conventions: Vec<Convention>,
}

fn position(wanted: &str) -> Option<usize> {
    wanted.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// The columns with that exact name, or else with it in any case and padding.
fn named(names: &[String], wanted: &str) -> Vec<usize> {
    let fold = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let matching = |is_match: &dyn Fn(&str) -> bool| {
        (0..names.len()).filter(|&at| is_match(&names[at])).collect()
    };
    let (exact, folded): (Vec<usize>, _) = (matching(&|name| name == wanted), fold(wanted));
    if exact.is_empty() { matching(&|name| fold(name) == folded) } else { exact }
}

fn find(names: &[String], wanted: &str) -> Option<usize> {
    named(names, wanted).first().copied().or(position(wanted).filter(|&at| at < names.len()))
}

/// The number of cells without empty ones at the end.
fn filled(record: &Record) -> usize {
    record.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
}

/// One reading of the sample.
struct Reading<'a> {
    delimiter: Delimiter,
    rows: &'a [Record<'a>],
    /// The first row of data.
    start: usize,
    has_header: bool,
    names: Vec<String>,
}

impl<'a> Reading<'a> {
    fn with_header(delimiter: Delimiter, rows: &'a [Record<'a>], header: usize) -> Self {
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
    fn by_shape(delimiter: Delimiter, rows: &'a [Record<'a>], wanted: &Wanted) -> Option<Self> {
        let count = |width: usize| {
            rows.iter().take(2 * HEADER_ROWS).filter(|row| row.cells.len() == width).count()
        };
        let width = rows
            .iter()
            .take(2 * HEADER_ROWS)
            .map(|row| row.cells.len())
            .max_by_key(|&width| count(width))?;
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

    fn columns(&self, wanted: &Wanted) -> Option<Vec<usize>> {
        wanted.all().map(|wanted| find(&self.names, wanted)).collect()
    }

    /// Higher is better: how many rows fit, whether the first does, and whether the delimiter occurs.
    fn quality(&self, numbers: &[usize]) -> (usize, bool, bool) {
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
    fn conventions(&self, numbers: &[usize], stated: Option<Mark>) -> Vec<Convention> {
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

fn split(sample: &str, delimiter: Delimiter) -> Vec<Record<'_>> {
    let (mut records, mut record, mut rows) =
        (Records::new(sample, delimiter, 1), Record::default(), Vec::new());
    while rows.len() < 5000 {
        match records.read(&mut record) {
            Ok(true) if record.is_blank() => {}
            Ok(true) => rows.push(record.clone()),
            Ok(false) => break,
            // A title may have a stray quote; in the data it is reported later.
            Err(_) => records.skip_line(),
        }
    }
    rows
}

/// The first with the highest quality.
fn best<'a, T>(
    readings: impl DoubleEndedIterator<Item = (Reading<'a>, T)>,
    quality: impl Fn(&Reading, &T) -> (usize, bool, bool),
) -> Option<(Reading<'a>, T)> {
    readings.rev().max_by_key(|(reading, extra)| quality(reading, extra))
}

impl Layout {
    /// Tries each delimiter and each row as the header, and takes the reading that the rows fit best.
    pub fn find(sample: &str, wanted: &Wanted, mark: Option<Mark>) -> Result<Self> {
        let splits = DELIMITERS.map(|delimiter| (delimiter, split(sample, delimiter)));
        ensure!(splits.iter().any(|split| !split.1.is_empty()), "the file is empty");
        if let Some(row) = splits
            .iter()
            .flat_map(|split| split.1.first())
            .find(|row| row.cells.len() > MOST_COLUMNS)
        {
            bail!(
                "line {}: there are {} columns, and the limit is {MOST_COLUMNS}",
                row.line,
                row.cells.len()
            );
        }
        let by_shape = || {
            splits
                .iter()
                .filter_map(|(delimiter, rows)| Reading::by_shape(*delimiter, rows, wanted))
        };
        let readings: Vec<Reading> = match wanted.all().find(|wanted| position(wanted).is_none()) {
            None => by_shape().collect(),
            Some(name) => {
                let word = name.split_whitespace().next().unwrap_or_default().to_lowercase();
                let may_name =
                    |row: &Record| row.cells.iter().any(|cell| cell.to_lowercase().contains(&word));
                let headers = splits.iter().flat_map(|(delimiter, rows)| {
                    let headers =
                        (0..rows.len().min(HEADER_ROWS)).filter(|&row| may_name(&rows[row]));
                    headers.map(|header| Reading::with_header(*delimiter, rows, header))
                });
                headers.collect()
            }
        };
        let resolved = readings
            .into_iter()
            .filter_map(|reading| reading.columns(wanted).map(|columns| (reading, columns)));
        let count = wanted.numbers.len();
        let Some((reading, columns)) =
            best(resolved, |reading, columns| reading.quality(&columns[..count]))
        else {
            let likeliest = best(by_shape().map(|reading| (reading, ())), |reading, ()| {
                let (level, first, _) = reading.quality(&[]);
                (level, first, reading.names.len() > 1)
            });
            bail!(
                likeliest.map_or("the file is empty".into(), |(reading, ())| not_found(
                    &reading, wanted
                ))
            );
        };
        let header_line = reading.rows[reading.start.max(1) - 1].line;
        ensure!(
            reading.names.len() <= MOST_COLUMNS,
            "line {header_line}: there are more than {MOST_COLUMNS} columns"
        );
        if let Some(twice) = wanted.all().find(|wanted| named(&reading.names, wanted).len() > 1) {
            bail!(
                "line {header_line}: more than one column is named {}; give its number instead",
                quoted(twice)
            );
        }
        let first_line = if reading.has_header {
            let header = &reading.rows[reading.start - 1];
            header.line
                + 1
                + header.cells.iter().map(|cell| cell.matches('\n').count()).sum::<usize>()
        } else {
            reading.rows.get(reading.start).map_or(usize::MAX, |row| row.line)
        };
        Ok(Self {
            delimiter: reading.delimiter,
            first_line,
            title_rows: reading.start - usize::from(reading.has_header),
            conventions: reading.conventions(&columns[..count], mark),
            names: reading.names,
            columns,
        })
    }
}

fn not_found(reading: &Reading, wanted: &Wanted) -> String {
    let missing =
        wanted.all().find(|wanted| find(&reading.names, wanted).is_none()).or(wanted.all().next());
    let missing = quoted(missing.unwrap_or_default());
    if reading.has_header {
        let (line, names) =
            (reading.rows[reading.start - 1].line, reading.names.iter().map(|name| quoted(name)));
        format!("line {line}: there is no column {missing}; the columns are {}", some_of(names, 60))
    } else {
        format!(
            "there is no column {missing}; the file seems to have no header, so give columns by number, from 1 to {}",
            reading.names.len()
        )
    }
}
