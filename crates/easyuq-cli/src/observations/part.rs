//! The rows of one block of a table, or of all so far, by group.

use std::collections::HashMap;

use anyhow::{Context, Result};
use easyuq_table::Columns;

use crate::output::join;
use crate::table::{Block, Census, FeatureCells, Row, Schema};

/// What to read of a table.
pub struct Request<'a> {
    pub columns: &'a Columns,
    pub time: Option<&'a str>,
    pub issued: Option<&'a str>,
    /// Whether a second column of times gets a warning.
    pub expects_one_time: bool,
    pub cases: &'a [String],
    /// As in [`Wanted`](crate::table::Wanted).
    pub features: &'a [(String, Option<bool>)],
    /// Whether each row's line is kept, for a warning to name it.
    pub keeps_lines: bool,
    /// Whether a row with a missing number is kept, with NaN in its place.
    pub keeps_gaps: bool,
    /// Whether each row's cells are kept, to be written back.
    pub keeps_cells: bool,
}

impl<'a> Request<'a> {
    /// The numbers of the complete rows.
    pub fn new(columns: &'a Columns) -> Self {
        Self {
            columns,
            time: None,
            issued: None,
            expects_one_time: false,
            cases: &[],
            features: &[],
            keeps_lines: false,
            keeps_gaps: false,
            keeps_cells: false,
        }
    }
}

/// Looks at a row, its group and its outcome, and says whether to keep it, or refuses it.
pub trait RowCheck: Fn(Row, &str, f64) -> Result<bool> + Sync {}
impl<F: Fn(Row, &str, f64) -> Result<bool> + Sync> RowCheck for F {}

/// One group's rows in the file's order. What was not asked for is empty.
#[derive(Debug, Clone, Default)]
pub(super) struct Rows {
    /// Row after row.
    pub forecasts: Vec<f64>,
    pub outcomes: Vec<f64>,
    pub weights: Vec<f64>,
    /// A hash of each case's name. Two of a million cases share one about once in 30 million tables.
    pub cases: Vec<u64>,
    pub lines: Vec<usize>,
    /// Where its features are among those of all groups.
    pub features: Vec<usize>,
    /// Each cell with its line.
    pub times: Vec<(Box<str>, usize)>,
    pub issued: Vec<(Box<str>, usize)>,
    /// Each with the number of its row among all of the table, from 0.
    pub cells: Vec<(usize, String)>,
}

/// The same on every platform and in every release, as results must be.
fn hash(name: &str) -> u64 {
    name.bytes().fold(0, |hash, byte| easyuq::derive_seed(hash, byte.into()))
}

fn append<T>(all: &mut Vec<T>, mut more: Vec<T>) -> Result<()> {
    all.try_reserve(more.len()).ok().context("the table does not fit in memory")?;
    all.append(&mut more);
    Ok(())
}

#[derive(Default)]
pub(super) struct Part {
    pub groups: Vec<(String, Rows)>,
    places: HashMap<String, usize>,
    pub name_bytes: usize,
    /// Of the times and the cells that are kept.
    pub text_bytes: usize,
    pub skipped: usize,
    /// All rows, kept or not.
    rows: usize,
    pub features: FeatureCells,
    /// One for each column of numbers.
    pub censuses: Vec<Census>,
}

impl Part {
    fn place(&mut self, key: &str) -> usize {
        self.places.get(key).copied().unwrap_or_else(|| {
            self.places.insert(key.into(), self.groups.len());
            self.groups.push((key.into(), Rows::default()));
            self.name_bytes += key.len();
            self.groups.len() - 1
        })
    }

    pub fn read(
        schema: &Schema,
        block: &Block,
        request: &Request,
        check: &impl RowCheck,
    ) -> Result<Self> {
        let (width, is_weighted) =
            (request.columns.forecasts.len(), request.columns.weight.is_some());
        let mut numbers = vec![0.0; width + 1 + usize::from(is_weighted)];
        let (mut part, mut key, mut place) = (
            Self { censuses: vec![Census::default(); numbers.len()], ..Self::default() },
            String::new(),
            0,
        );
        let mut case = String::new();
        schema.for_each_row(block, |row| {
            part.rows += 1;
            for (column, number) in numbers.iter_mut().enumerate() {
                *number = row.number(column)?.unwrap_or(f64::NAN);
            }
            let (time, has_gap) = (
                request.time.and_then(|_| row.time()),
                numbers.iter().any(|number| number.is_nan()),
            );
            let issued = request.issued.and_then(|_| row.issued());
            let is_placed = row.group(&mut key)
                && issued.is_some() == request.issued.is_some()
                && row.case(&mut case)
                && time.is_some() == request.time.is_some();
            let is_skipped = !is_placed
                || if request.keeps_gaps {
                    numbers[..width].iter().any(|number| number.is_nan())
                } else {
                    has_gap
                };
            part.skipped += usize::from(is_skipped);
            if !is_placed || (has_gap && !request.keeps_gaps) {
                return Ok(());
            }
            let weight = numbers.get(width + 1).copied();
            if let Some(weight) = weight.filter(|&weight| weight < 0.0) {
                return Err(row.error(width + 1, format!("the weight {weight} is negative")));
            }
            if (weight == Some(0.0) && !request.keeps_gaps) || !check(row, &key, numbers[width])? {
                return Ok(());
            }
            if part.groups.get(place).is_none_or(|group| group.0 != key) {
                place = part.place(&key);
            }
            let (rows, cells) =
                (&mut part.groups[place].1, request.keeps_cells.then(|| join(row.cells())));
            part.text_bytes += time.as_ref().map_or(0, |time| time.0.len())
                + cells.as_ref().map_or(0, String::len);
            numbers[..width].iter().for_each(|&forecast| rows.forecasts.push(forecast));
            rows.outcomes.push(numbers[width]);
            rows.weights.extend(weight);
            rows.features.extend((!request.features.is_empty()).then(|| part.features.rows()));
            part.features.push(row, request.features.len())?;
            rows.times.extend(time.map(|(cell, line)| (cell.into(), line)));
            rows.issued.extend(issued.map(|(cell, line)| (cell.into(), line)));
            rows.cases.extend((!request.cases.is_empty()).then(|| hash(&case)));
            rows.lines.extend(request.keeps_lines.then(|| row.line()));
            rows.cells.extend(cells.map(|cells| (part.rows - 1, cells)));
            part.censuses
                .iter_mut()
                .zip(&numbers)
                .filter(|pair| !pair.1.is_nan())
                .for_each(|(all, &one)| all.add(one));
            Ok(())
        })?;
        Ok(part)
    }

    pub fn merge(&mut self, other: Self) -> Result<()> {
        for (key, mut more) in other.groups {
            more.cells.iter_mut().for_each(|cells| cells.0 += self.rows);
            more.features.iter_mut().for_each(|row| *row += self.features.rows());
            let place = self.place(&key);
            let rows = &mut self.groups[place].1;
            append(&mut rows.forecasts, more.forecasts)?;
            append(&mut rows.outcomes, more.outcomes)?;
            append(&mut rows.weights, more.weights)?;
            append(&mut rows.cases, more.cases)?;
            append(&mut rows.lines, more.lines)?;
            append(&mut rows.features, more.features)?;
            append(&mut rows.times, more.times)?;
            append(&mut rows.issued, more.issued)?;
            append(&mut rows.cells, more.cells)?;
        }
        self.features.append(other.features)?;
        self.rows += other.rows;
        (self.skipped, self.text_bytes) =
            (self.skipped + other.skipped, self.text_bytes + other.text_bytes);
        self.censuses.resize(other.censuses.len(), Census::default());
        self.censuses.iter_mut().zip(other.censuses).for_each(|(all, more)| all.merge(more));
        Ok(())
    }
}
