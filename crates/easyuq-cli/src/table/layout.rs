//! Finding the delimiter, the header and the wanted columns from the start of a file.

use anyhow::{Result, bail, ensure};

use super::dialect::Dialect;
use super::doubts;
use super::number::Convention;
use super::reading::{Reading, TITLE_ROWS, holds_categories};
use super::records::{Delimiter, FORMULA_STARTS, Record, Records};
use super::wanted::{WILD, Wanted, named, position, several};
use crate::formats::Kind;
use easyuq_table::text::{quoted, some_of};

/// The layout is found from so many first rows.
pub const SAMPLED_ROWS: usize = 5000;
const MOST_COLUMNS: usize = 16_384;
/// In order of preference when they fit equally well.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
    Delimiter::Spaces,
    Delimiter::Nothing,
];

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
    /// Where the wanted columns are: those of numbers, so many of groups, of cases, of scenarios and of features, then any of issues and of times.
    pub columns: Vec<usize>,
    pub groups: usize,
    pub cases: usize,
    pub scenarios: usize,
    /// For each feature its decimal mark, unless it holds categories.
    pub features: Vec<Option<Convention>>,
    /// Empty unless the file states them.
    pub kinds: Vec<Option<Kind>>,
    /// One for each column of numbers.
    pub conventions: Vec<Convention>,
    /// The names, with any padding that kept one from being a spreadsheet formula.
    pub raw_names: Vec<String>,
    pub warnings: Vec<String>,
}

/// The first rows, with the user's codes spelt as any other missing value.
fn split<'a>(sample: &'a str, delimiter: Delimiter, dialect: &Dialect) -> Vec<Record<'a>> {
    let (mut records, mut record, mut rows) =
        (Records::new(sample, delimiter, 1), Record::default(), Vec::new());
    while rows.len() < SAMPLED_ROWS {
        match records.read(&mut record) {
            Ok(true) if record.is_blank() => {}
            Ok(true) => {
                let codes = record.cells.iter_mut().filter(|cell| dialect.is_missing(cell.trim()));
                codes.for_each(|cell| *cell = "NA".into());
                rows.push(record.clone());
            }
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
    ///
    /// A table whose columns have `kinds` is known to be CSV under a header.
    pub fn find(
        sample: &str,
        wanted: &Wanted,
        dialect: &Dialect,
        kinds: Option<Vec<Option<Kind>>>,
    ) -> Result<Self> {
        let delimiters = if kinds.is_some() { &[Delimiter::Byte(b',')][..] } else { &DELIMITERS };
        let splits: Vec<_> = delimiters
            .iter()
            .map(|&delimiter| (delimiter, split(sample, delimiter, dialect)))
            .collect();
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
            splits.iter().filter_map(|(delimiter, rows)| match kinds {
                Some(_) => Some(Reading::with_header(*delimiter, rows, 0)),
                None => Reading::by_shape(*delimiter, rows, wanted),
            })
        };
        let readings: Vec<Reading> =
            match wanted.all().find(|wanted| position(wanted).is_none() && kinds.is_none()) {
                None => by_shape().collect(),
                Some(name) => {
                    let word = name
                        .split(WILD)
                        .flat_map(str::split_whitespace)
                        .next()
                        .unwrap_or_default()
                        .to_lowercase();
                    let may_name = |row: &Record| {
                        row.cells.iter().any(|cell| cell.to_lowercase().contains(&word))
                    };
                    let headers = splits.iter().flat_map(|(delimiter, rows)| {
                        let headers =
                            (0..rows.len().min(TITLE_ROWS + 1)).filter(|&row| may_name(&rows[row]));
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
            let is_header = |row: &Record| {
                let names: Vec<String> = row.cells.iter().map(|cell| cell.trim().into()).collect();
                wanted.all().all(|wanted| !named(&names, wanted).is_empty())
            };
            let mut late = splits.iter().flat_map(|split| split.1.iter().skip(TITLE_ROWS + 1));
            if let Some(Record { line, .. }) = late.find(|row| is_header(row)) {
                bail!(
                    "line {line}: the header is below more than the limit of {TITLE_ROWS} title lines"
                );
            }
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
        let (mut conventions, mut warnings) =
            (reading.conventions(&columns[..count], dialect.decimal), Vec::new());
        for (&column, convention) in columns.iter().zip(&mut conventions) {
            warnings.extend(doubts::settle(&reading, column, convention)?);
        }
        warnings.truncate(1);
        let first_feature =
            count + wanted.groups.len() + wanted.cases.len() + wanted.scenarios.len();
        let feature = |((_, is_category), &at): (&(String, Option<bool>), &usize)| {
            let is_text = kinds.iter().flatten().nth(at) == Some(&Some(Kind::Text));
            if is_category.unwrap_or_else(|| holds_categories(&reading, at, is_text)) {
                return Ok(None);
            }
            let mut convention = reading.conventions(&[at, columns[0]], dialect.decimal)[0];
            doubts::settle(&reading, at, &mut convention).map(|_| Some(convention))
        };
        let features = wanted
            .features
            .iter()
            .zip(&columns[first_feature..])
            .map(feature)
            .collect::<Result<_>>()?;
        let header = reading.rows[..reading.start].last().filter(|_| reading.has_header);
        let raw = |name: &String| {
            let cells = header.iter().flat_map(|header| &header.cells);
            cells
                .filter(|cell| cell.trim() == name)
                .min()
                .map_or(format!(" {name}"), |cell| cell.to_string())
        };
        let is_risky = |name: &String| name.starts_with(FORMULA_STARTS);
        Ok(Self {
            raw_names: reading
                .names
                .iter()
                .map(|name| if is_risky(name) { raw(name) } else { name.clone() })
                .collect(),
            warnings,
            delimiter: reading.delimiter,
            first_line,
            title_rows: reading.start - usize::from(reading.has_header),
            conventions,
            names: reading.names,
            groups: wanted.groups.len(),
            cases: wanted.cases.len(),
            scenarios: wanted.scenarios.len(),
            features,
            kinds: kinds.unwrap_or_default(),
            columns,
        })
    }
}

fn not_found(reading: &Reading, wanted: &Wanted) -> String {
    let missing = wanted
        .all()
        .find(|name| wanted.find(&reading.names, name).is_none())
        .or(wanted.all().next());
    if let Some(cause) = missing.and_then(|missing| several(&reading.names, missing)) {
        return cause;
    }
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
