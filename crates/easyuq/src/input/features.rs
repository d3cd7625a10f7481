//! Columns that describe each row, beside the model's output.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::{Error, Result, check};

/// A table of numbers and categories with one row for each output.
///
/// They may be the model's inputs, its activations, its own spread, a station or a lead time.
/// The blend learns from them where the model is off, and where its errors are large.
///
/// ```
/// use easyuq::{BlendConfig, Features, Predictive, Rows};
///
/// // The model's errors are ten times as large on the coast.
/// let site = |row: usize| ["inland", "coast"][row % 2];
/// let outputs: Vec<f64> = (0..400).map(|row| f64::from(row * 37 % 101)).collect();
/// let error = |row: usize| ((row * row * 31 % 97) as f64 / 97.0 - 0.5) * [1.0, 10.0][row % 2];
/// let outcomes: Vec<f64> = (0..400).map(|row| outputs[row] + error(row)).collect();
/// let features = Features::default().with_categories("site", (0..400).map(site).map(Some))?;
/// let rows = Rows::new(&outputs, &outcomes)?.with_features(&features)?;
/// let blend = BlendConfig::new().fit_rows(&rows)?;
///
/// let new = Features::default().with_categories("site", [Some("coast"), Some("inland")])?;
/// let new = new.aligned(blend.features())?;
/// let coast = blend.predict_with(50.0, new.row(0))?.interval(0.9)?;
/// let inland = blend.predict_with(50.0, new.row(1))?.interval(0.9)?;
/// assert!(coast.width() > 5.0 * inland.width());
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Features {
    pub(crate) columns: Vec<Column>,
}

/// One feature's values. NaN is missing, and a category is the position of its label.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub name: String,
    /// Ascending.
    pub labels: Option<Arc<[String]>>,
    pub values: Arc<[f32]>,
}

/// What a fit remembers of one feature.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Feature {
    /// Its name, or its position from 0 if it was given none.
    pub name: String,
    /// Its categories in ascending order, unless it is a number.
    pub categories: Option<Vec<String>>,
    /// Its smallest and largest number, if it had any.
    pub range: Option<[f32; 2]>,
}

impl PartialEq for Features {
    fn eq(&self, other: &Self) -> bool {
        let bits = |column: &Column| column.values.iter().map(|v| v.to_bits()).collect::<Vec<_>>();
        let is_same = |(a, b): (&Column, &Column)| {
            (&a.name, &a.labels, bits(a)) == (&b.name, &b.labels, bits(b))
        };
        self.width() == other.width() && self.columns.iter().zip(&other.columns).all(is_same)
    }
}

/// Trees only compare numbers, so the largest `f32` serves for all beyond it.
pub(crate) fn narrowed(value: f64) -> f32 {
    (value as f32).clamp(f32::MIN, f32::MAX) + 0.0
}

impl Features {
    /// Numbers given row after row, with so many `columns`. NaN is a missing value.
    ///
    /// # Errors
    /// No columns, or a last row that is not whole.
    pub fn new<T: Copy + Into<f64>>(values: &[T], columns: usize) -> Result<Self> {
        check::that("the number of features", columns as f64, columns > 0, "at least 1")?;
        check::length("features", values.len(), values.len().next_multiple_of(columns))?;
        let add = |all: Self, at: usize| {
            let own = values.iter().copied().skip(at).step_by(columns);
            all.with_numbers(&at.to_string(), own)
        };
        (0..columns).try_fold(Self::default(), add)
    }

    /// Adds a column of numbers. NaN is a missing value.
    ///
    /// # Errors
    /// The name is taken, or the other columns have another length.
    pub fn with_numbers<T: Into<f64>>(
        self,
        name: &str,
        values: impl IntoIterator<Item = T>,
    ) -> Result<Self> {
        let values = values.into_iter().map(|value| narrowed(value.into())).collect();
        self.with(Column { name: name.into(), labels: None, values })
    }

    /// Adds a column of categories. `None` is a missing value.
    ///
    /// # Errors
    /// As [`Self::with_numbers`], or over 16 million categories.
    pub fn with_categories<'a>(
        self,
        name: &str,
        labels: impl IntoIterator<Item = Option<&'a str>>,
    ) -> Result<Self> {
        let mut known: BTreeMap<&str, usize> = BTreeMap::new();
        let mut first_seen = |label: &'a str| {
            let next = known.len();
            *known.entry(label).or_insert(next)
        };
        let seen: Vec<Option<usize>> =
            labels.into_iter().map(|label| label.map(&mut first_seen)).collect();
        let count = known.len();
        check::that(
            "the number of categories",
            count as f64,
            count <= 1 << 24,
            "at most 16 million",
        )?;
        let mut ranks = vec![0.0; count];
        known.values().enumerate().for_each(|(rank, &at)| ranks[at] = rank as f32);
        let values = seen.into_iter().map(|at| at.map_or(f32::NAN, |at| ranks[at])).collect();
        let labels = Some(known.into_keys().map(String::from).collect());
        self.with(Column { name: name.into(), labels, values })
    }

    pub(super) fn with(mut self, column: Column) -> Result<Self> {
        if self.column(&column.name).is_some() {
            return Err(Error::Feature { name: column.name, problem: "is given twice" });
        }
        if self.width() > 0 && column.values.len() != self.rows() {
            let problem = "has another number of rows than the features before it";
            return Err(Error::Feature { name: column.name, problem });
        }
        self.columns.push(column);
        Ok(self)
    }

    pub(super) fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// Only the columns with these names.
    #[doc(hidden)]
    pub fn among(&self, names: &[String]) -> Self {
        Self {
            columns: self
                .columns
                .iter()
                .filter(|column| names.contains(&column.name))
                .cloned()
                .collect(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The rows at some positions.
    ///
    /// # Errors
    /// A position beyond the last row.
    pub fn select(&self, rows: &[usize]) -> Result<Self> {
        let last = rows.iter().copied().max().filter(|_| self.width() > 0);
        let is_within = last.is_none_or(|last| last < self.rows());
        check::that("a row", last.unwrap_or(0) as f64, is_within, "among those of the features")?;
        let select = |column: &Column| {
            let values = rows.iter().map(|&row| column.values[row]).collect();
            Column { values, ..column.clone() }
        };
        Ok(Self { columns: self.columns.iter().map(select).collect() })
    }

    /// The rows of several tables with the same columns, one table after the other.
    ///
    /// # Errors
    /// Their columns differ.
    #[doc(hidden)]
    pub fn stacked(parts: &[Self]) -> Result<Self> {
        if let [only] = parts {
            return Ok(only.clone());
        }
        let add = |all: Self, (at, first): (usize, &Column)| {
            let is_alike = |own: &&Column| {
                own.name == first.name && own.labels.is_some() == first.labels.is_some()
            };
            let columns: Option<Vec<&Column>> =
                parts.iter().map(|part| part.columns.get(at).filter(is_alike)).collect();
            let problem = "is not the same in all groups";
            let columns =
                columns.ok_or_else(|| Error::Feature { name: first.name.clone(), problem })?;
            let cells = columns
                .iter()
                .flat_map(|own| own.values.iter().map(move |&value| (own.labels.as_ref(), value)));
            match first.labels {
                None => all.with_numbers(&first.name, cells.map(|cell| cell.1)),
                Some(_) => all.with_categories(
                    &first.name,
                    cells.map(|(labels, value)| {
                        labels.filter(|_| !value.is_nan()).map(|labels| &*labels[value as usize])
                    }),
                ),
            }
        };
        parts
            .iter()
            .take(1)
            .flat_map(|first| first.columns.iter().enumerate())
            .try_fold(Self::default(), add)
    }

    /// The same without the labels that no row has, so that a fit neither stores them nor depends on them.
    pub(crate) fn compacted(&self) -> Self {
        let compact = |column: &Column| {
            let Some(labels) = &column.labels else { return column.clone() };
            let mut used: Vec<f32> =
                column.values.iter().copied().filter(|at| !at.is_nan()).collect();
            used.sort_unstable_by(f32::total_cmp);
            used.dedup();
            let place = |&at: &f32| {
                used.binary_search_by(|own| own.total_cmp(&at)).map_or(at, |new| new as f32)
            };
            Column {
                name: column.name.clone(),
                labels: Some(used.iter().map(|&at| labels[at as usize].clone()).collect()),
                values: column.values.iter().map(place).collect(),
            }
        };
        Self { columns: self.columns.iter().map(compact).collect() }
    }

    /// Orders two rows by their values.
    pub(crate) fn compare(&self, a: usize, b: usize) -> std::cmp::Ordering {
        let number = |value: f32| (!value.is_nan()).then_some(value.to_bits());
        let row = |row: usize| self.columns.iter().map(move |column| number(column.values[row]));
        row(a).cmp(row(b))
    }

    /// The name of each column, and its categories or its range.
    pub fn describe(&self) -> Vec<Feature> {
        let describe = |column: &Column| {
            let ends = |[low, high]: [f32; 2], &value: &f32| [low.min(value), high.max(value)];
            let range = column.values.iter().fold([f32::NAN; 2], ends);
            Feature {
                name: column.name.clone(),
                categories: column.labels.as_deref().map(<[String]>::to_vec),
                range: (column.labels.is_none() && !range[0].is_nan()).then_some(range),
            }
        };
        self.columns.iter().map(describe).collect()
    }
}
