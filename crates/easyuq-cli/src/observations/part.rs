//! The rows of one block of a table, or of all so far.

use std::collections::HashMap;

use anyhow::Result;
use easyuq::Store;
use easyuq_table::{Columns, Reading, label};

use super::oddities::Oddities;
use crate::formats::join;
use crate::table::{Block, Census, FeatureCells, Row, Schema};

/// What to read of a table.
pub struct Request<'a> {
    pub columns: &'a Columns,
    pub time: Option<&'a str>,
    pub issued: Option<&'a str>,
    /// Whether a second column of times gets a warning.
    pub expects_one_time: bool,
    pub cases: &'a [String],
    pub scenarios: &'a [String],
    /// As in [`Wanted`](crate::table::Wanted).
    pub features: &'a [(String, Option<bool>)],
    /// Whether the rows are to be learned from. Each one's line is then kept, for a warning to name it.
    pub is_for_fit: bool,
    /// Whether a row with a missing number is kept, with NaN in its place.
    pub keeps_gaps: bool,
    /// Whether each row's cells are kept, to be written back.
    pub keeps_cells: bool,
    /// If the rows are for an online model, how that read its own. There may then be none.
    pub like: Option<&'a Reading>,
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
            scenarios: &[],
            features: &[],
            is_for_fit: false,
            keeps_gaps: false,
            keeps_cells: false,
            like: None,
        }
    }
}

/// Looks at a row, its group and its outcome, and says whether to keep it, or refuses it.
pub trait RowCheck: Fn(Row, &str, f64) -> Result<bool> + Sync {}
impl<F: Fn(Row, &str, f64) -> Result<bool> + Sync> RowCheck for F {}

/// Distinct texts in order of appearance, each with something of its own.
#[derive(Default)]
pub(super) struct Names<T> {
    pub all: Vec<(String, T)>,
    places: HashMap<String, usize>,
    last: usize,
    pub bytes: usize,
}

impl<T> Names<T> {
    fn place(&mut self, name: &str, new: impl FnOnce() -> T) -> usize {
        if self.all.get(self.last).is_none_or(|last| last.0 != name) {
            self.last = self.places.get(name).copied().unwrap_or_else(|| {
                self.places.insert(name.into(), self.all.len());
                self.all.push((name.into(), new()));
                self.bytes += name.len();
                self.all.len() - 1
            });
        }
        self.last
    }
}

#[derive(Default)]
pub(super) struct Part {
    /// Until all are read, a time and an issue are their places among `instants`, and the features are apart.
    pub rows: Store,
    pub features: FeatureCells,
    /// The cells of times and of issues, each with its first line.
    pub instants: [Names<usize>; 2],
    /// Each with its rows.
    pub groups: Names<Vec<usize>>,
    /// The names of scenarios.
    pub scenarios: Names<()>,
    /// Each row as CSV, with its number among all of the table, from 0.
    pub cells: Vec<(usize, String)>,
    pub cell_bytes: usize,
    pub skipped: usize,
    /// All rows, kept or not.
    count: usize,
    /// One for each column of numbers.
    pub censuses: Vec<Census>,
    pub oddities: Oddities,
}

impl Part {
    pub fn read(
        schema: &Schema,
        block: &Block,
        request: &Request,
        check: &impl RowCheck,
    ) -> Result<Self> {
        let (width, is_weighted) =
            (request.columns.forecasts.len(), request.columns.weight.is_some());
        let mut numbers = vec![0.0; width + 1 + usize::from(is_weighted)];
        let mut part = Self {
            censuses: vec![Census::default(); numbers.len()],
            oddities: Oddities::new(schema),
            ..Self::default()
        };
        let [mut key, mut case, mut scenario] = [const { String::new() }; 3];
        part.rows.columns = width;
        schema.for_each_row(block, |row| {
            part.count += 1;
            for (column, number) in numbers.iter_mut().enumerate() {
                *number = row.number(column)?.unwrap_or(f64::NAN);
            }
            let (time, issued) =
                (request.time.and_then(|_| row.time()), request.issued.and_then(|_| row.issued()));
            let is_placed = row.group(&mut key)
                && row.case(&mut case)
                && row.scenario(&mut scenario)
                && [time.is_some(), issued.is_some()]
                    == [request.time.is_some(), request.issued.is_some()];
            let has_gap = numbers[..if request.keeps_gaps { width } else { numbers.len() }]
                .iter()
                .any(|number| number.is_nan());
            part.skipped += usize::from(!is_placed || has_gap);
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
            let (group, rows) = (part.groups.place(&key, Vec::new), &mut part.rows);
            part.groups.all[group].1.push(rows.rows());
            rows.outputs.extend_from_slice(&numbers[..width]);
            rows.outcomes.push(numbers[width]);
            rows.weights.extend(weight);
            rows.times
                .extend(time.map(|(cell, line)| part.instants[0].place(&cell, || line) as f64));
            rows.issued
                .extend(issued.map(|(cell, line)| part.instants[1].place(&cell, || line) as f64));
            rows.cases.extend((!request.cases.is_empty()).then(|| label::hash(&case)));
            if !request.scenarios.is_empty() {
                rows.scenarios.push(label::hash(&scenario));
                part.scenarios.place(&scenario, || ());
            }
            if request.is_for_fit {
                rows.numbers.push(row.line());
                part.oddities.see(row);
            }
            part.features.push(row, request.features.len())?;
            if request.keeps_cells {
                let cells = join(row.cells());
                part.cell_bytes += cells.len();
                part.cells.push((part.count - 1, cells));
            }
            let known = part.censuses.iter_mut().zip(&numbers).filter(|pair| !pair.1.is_nan());
            known.for_each(|(all, &one)| all.add(one));
            Ok(())
        })?;
        Ok(part)
    }

    pub fn merge(&mut self, mut other: Self) -> Result<()> {
        for (key, rows) in other.groups.all {
            let place = self.groups.place(&key, Vec::new);
            self.groups.all[place].1.extend(rows.into_iter().map(|row| row + self.rows.rows()));
        }
        let columns = [&mut other.rows.times, &mut other.rows.issued];
        for ((own, more), column) in self.instants.iter_mut().zip(other.instants).zip(columns) {
            let places: Vec<usize> =
                more.all.into_iter().map(|(cell, line)| own.place(&cell, || line)).collect();
            column.iter_mut().for_each(|place| *place = places[*place as usize] as f64);
        }
        other.scenarios.all.iter().for_each(|(name, ())| _ = self.scenarios.place(name, || ()));
        self.rows.append(other.rows)?;
        self.features.append(other.features)?;
        self.cells.extend(other.cells.into_iter().map(|(row, cells)| (row + self.count, cells)));
        self.oddities.merge(other.oddities);
        (self.count, self.skipped) = (self.count + other.count, self.skipped + other.skipped);
        self.cell_bytes += other.cell_bytes;
        self.censuses.resize(other.censuses.len(), Census::default());
        self.censuses.iter_mut().zip(other.censuses).for_each(|(all, more)| all.merge(more));
        Ok(())
    }
}
