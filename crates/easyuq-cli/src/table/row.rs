//! The values of one row, and errors that say where they are.

use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};

use super::dialect::Dialect;
use super::layout::Layout;
use super::number::{self, Convention, Mark};
use super::records::{Block, FORMULA_STARTS, Record, Records, Unclosed};
use super::text::decode;
use crate::formats::{Kind, Original};
use easyuq_table::label;
use easyuq_table::text::{GROUP_SEPARATOR, exact, quoted};

pub(super) const NOT_UTF8: &str = "its text is not UTF-8";

/// What is done to a row before a command sees it.
#[derive(Clone)]
pub enum Step {
    /// Leaves out the rows that fail.
    Keep(Arc<dyn Fn(Row) -> bool + Send + Sync>),
    /// Adds a last cell.
    Add(Arc<dyn Fn(Row) -> String + Send + Sync>),
}

#[derive(Clone, Default)]
pub struct Steps {
    pub all: Vec<Step>,
    /// For Parquet, the number in the file of each row that is kept.
    pub kept: Option<Arc<[usize]>>,
}

/// A table's name and layout.
#[derive(Clone)]
pub struct Schema {
    pub file: String,
    pub(super) layout: Layout,
    pub(super) dialect: Dialect,
    /// The Parquet file that it is.
    pub original: Option<Arc<Original>>,
    /// The number of columns in the file, before any steps.
    width: usize,
    pub steps: Steps,
    /// Whether it is an error to pass over a comment or to guess an encoding.
    is_strict: bool,
}

/// A cell as it is to be written back, unless it is harmless once trimmed.
fn defused(cell: &str) -> Option<Cow<'_, str>> {
    let is_formula = cell.trim().starts_with(FORMULA_STARTS) && !number::is_number(cell.trim());
    is_formula.then(|| match cell.starts_with(FORMULA_STARTS) {
        true => cell.into(),
        false => format!(" {}", cell.trim()).into(),
    })
}

impl Schema {
    pub(super) fn new(
        file: String,
        layout: Layout,
        dialect: Dialect,
        original: Option<Arc<Original>>,
    ) -> Self {
        Self {
            file,
            width: layout.names.len(),
            layout,
            dialect,
            original,
            steps: Steps::default(),
            is_strict: false,
        }
    }

    pub(super) fn strict(self) -> Self {
        Self { is_strict: true, ..self }
    }

    pub(super) fn loss(&self, cause: &str) -> anyhow::Error {
        anyhow!(
            "{} cannot be rewritten in place without loss: {cause}; choose another output",
            self.file
        )
    }

    fn error(&self, line: usize, wanted: usize, cause: impl Display) -> anyhow::Error {
        let at = self.layout.columns[wanted];
        anyhow!(
            "{}: line {line}, column {} ({}): {cause}",
            self.file,
            at + 1,
            quoted(&self.layout.names[at])
        )
    }

    /// An error in the column of times.
    pub fn time_error(&self, line: usize, cause: impl Display) -> anyhow::Error {
        self.error(line, self.layout.columns.len() - 1, cause)
    }

    /// What a writer should know of each column.
    pub fn kinds(&self) -> Vec<Option<Kind>> {
        let Layout { names, columns, conventions, groups, cases, scenarios, .. } = &self.layout;
        let mut kinds = vec![None; names.len()];
        let labels = &columns[conventions.len()..][..groups + cases + scenarios];
        labels.iter().for_each(|&at| kinds[at] = Some(Kind::Label));
        columns[..conventions.len()]
            .iter()
            .for_each(|&at| kinds[at] = kinds[at].or(Some(Kind::Number)));
        kinds
    }

    /// Whether a trimmed cell is one of the user's codes for a missing value, and no number.
    pub fn is_code(&self, cell: &str) -> bool {
        self.dialect.is_missing_text(cell)
    }

    /// The header as it is to be written back.
    pub fn header(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.layout.raw_names.iter().map(|name| defused(name).unwrap_or(name.trim().into()))
    }

    /// The header as it was read.
    pub fn raw_names(&self) -> &[String] {
        &self.layout.raw_names
    }

    /// Where the wanted columns are.
    pub fn places(&self) -> &[usize] {
        &self.layout.columns
    }

    /// The header, or the columns' numbers if there is none.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// How to find each wanted column in another file: by its name, if that is of any use.
    pub fn wanted_names(&self) -> Vec<String> {
        let name = |&at: &usize| {
            let name = &self.layout.names[at];
            let is_unique = self.layout.names.iter().filter(|other| *other == name).count() == 1;
            if is_unique && !name.is_empty() { name.clone() } else { (at + 1).to_string() }
        };
        self.layout.columns.iter().map(name).collect()
    }

    /// Shows `visit` each row of a block that is not blank.
    pub fn for_each_row(
        &self,
        block: &Block,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let (text, width) = (decode(&block.bytes), self.width);
        if self.is_strict && matches!(text, Cow::Owned(_)) {
            return Err(self.loss(NOT_UTF8));
        }
        let (mut records, mut record) =
            (Records::new(&text, self.layout.delimiter, block.first_line), Record::default());
        'rows: loop {
            match records.read(&mut record) {
                Ok(true) if self.original.is_none() && record.is_blank() => continue,
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(Unclosed(at)) => bail!(
                    "{}: line {}, column {}: the quote is not closed",
                    self.file,
                    record.line,
                    at + 1
                ),
            }
            let count = record.cells.len();
            if count < width || record.cells[width..].iter().any(|cell| !cell.trim().is_empty()) {
                // A comment, or the end-of-file mark of DOS.
                if record.cells[0].starts_with("# ") || record.cells[0] == "\u{1a}" {
                    if self.is_strict && record.cells[0] != "\u{1a}" {
                        return Err(self.loss(&format!("line {} is a comment", record.line)));
                    }
                    continue;
                }
                let hint = if count > width {
                    "; is there a delimiter or a decimal comma outside quotes?"
                } else {
                    ""
                };
                let (file, line, column) = (&self.file, record.line, count.min(width) + 1);
                bail!(
                    "{file}: line {line}, column {column}: the row has {count} cell(s), but the table has {width} column(s){hint}"
                );
            }
            record.cells.truncate(width);
            for step in &self.steps.all {
                match (step, Row { schema: self, record: &record }) {
                    (Step::Keep(passes), row) if !passes(row) => continue 'rows,
                    (Step::Keep(_), _) => {}
                    (Step::Add(cell), row) => {
                        let cell = cell(row);
                        record.cells.push(cell.into());
                    }
                }
            }
            visit(Row { schema: self, record: &record })?;
        }
    }
}

/// One cell of a feature.
pub enum Value {
    /// NaN if it is missing.
    Number(f64),
    Category(Option<String>),
}

/// One row with as many cells as the table has columns.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    schema: &'a Schema,
    record: &'a Record<'a>,
}

impl Row<'_> {
    fn cell(&self, wanted: usize) -> &str {
        self.record.cells[self.schema.layout.columns[wanted]].trim()
    }

    fn kind(&self, wanted: usize) -> Option<Kind> {
        let layout = &self.schema.layout;
        *layout.kinds.get(layout.columns[wanted])?
    }

    /// A duration as the number of its column's units.
    fn units(&self, wanted: usize) -> Option<i128> {
        let Kind::Duration(unit) = self.kind(wanted)? else { return None };
        Some(label::duration(self.cell(wanted))? / i128::from(unit))
    }

    /// An error at the `wanted`-th of the wanted columns.
    pub fn error(&self, wanted: usize, cause: impl Display) -> anyhow::Error {
        self.schema.error(self.record.line, wanted, cause)
    }

    /// The cell in the column of times with its line, unless it is missing.
    pub fn time(&self) -> Option<(Cow<'_, str>, usize)> {
        self.time_at(self.schema.layout.columns.len() - 1)
    }

    /// The same in the column of issues.
    pub fn issued(&self) -> Option<(Cow<'_, str>, usize)> {
        self.time_at(self.schema.layout.columns.len() - 2)
    }

    /// Every cell as it was read.
    pub fn raw(&self) -> &[Cow<'_, str>] {
        &self.record.cells
    }

    /// Whether the cell in a column shows the decimal mark to be a comma, or else a point; or the user said so.
    pub fn has_decimal_comma(&self, column: usize) -> Option<bool> {
        self.schema
            .dialect
            .decimal
            .or_else(|| number::evidence(self.raw()[column].trim()))
            .map(|mark| mark == Mark::Comma)
    }

    /// The trimmed cell in a column, unless it is missing.
    pub fn text(&self, column: usize) -> Option<&str> {
        let cell = self.raw()[column].trim();
        let is_text = self.schema.layout.kinds.get(column) == Some(&Some(Kind::Text));
        let is_missing =
            cell.is_empty() || (!is_text && matches!(cell, "NA" | "NaN" | "nan" | "NaT"));
        (!is_missing && !self.schema.dialect.is_missing_text(cell)).then_some(cell)
    }

    fn time_at(&self, wanted: usize) -> Option<(Cow<'_, str>, usize)> {
        let cell = self.cell(wanted);
        (!number::is_missing(cell) && cell != "NaT" && !self.schema.dialect.is_missing(cell)).then(
            || {
                (
                    self.units(wanted).map_or(cell.into(), |units| units.to_string().into()),
                    self.record.line,
                )
            },
        )
    }

    /// An error at the first group column.
    pub fn group_error(&self, cause: impl Display) -> anyhow::Error {
        self.error(self.schema.layout.conventions.len(), cause)
    }

    /// The value in the `wanted`-th column of numbers, unless it is missing.
    #[inline]
    pub fn number(&self, wanted: usize) -> Result<Option<f64>> {
        self.number_by(wanted, self.schema.layout.conventions[wanted])
    }

    /// The `at`-th feature. A date counts in years, and a duration in days.
    pub(super) fn feature(&self, at: usize) -> Result<Value> {
        let Layout { conventions, groups, cases, scenarios, features, .. } = &self.schema.layout;
        let wanted = conventions.len() + groups + cases + scenarios + at;
        let Some(convention) = features[at] else {
            let mut name = String::new();
            return Ok(Value::Category(self.label(wanted, 1, &mut name).then_some(name)));
        };
        let cell = self.cell(wanted);
        let days = || label::duration(cell).map(|nanoseconds| nanoseconds as f64 / 86_400e9);
        Ok(Value::Number(match self.number_by(wanted, convention) {
            Ok(number) if self.units(wanted).is_none() => number.unwrap_or(f64::NAN),
            _ if let Some(time) = label::years(cell).or_else(days) => time,
            _ if cell == "NaT" => f64::NAN,
            other => other?.unwrap_or(f64::NAN),
        }))
    }

    #[inline]
    fn number_by(&self, wanted: usize, convention: Convention) -> Result<Option<f64>> {
        let (cell, dialect) = (self.cell(wanted), &self.schema.dialect);
        match number::parse(cell, convention) {
            Ok(value) => Ok(value.filter(|&value| !dialect.is_missing_number(value))),
            Err(_) if dialect.is_missing(cell) => Ok(None),
            Err(_) if let Some(units) = self.units(wanted) => Ok(Some(units as f64)),
            Err(cause) => {
                let is_code = cell.chars().count() <= 4 && !number::is_number(cell);
                let hint = if is_code {
                    "; if it stands for a missing value, name it with --missing"
                } else {
                    ""
                };
                Err(self.error(wanted, format!("{} {cause}{hint}", quoted(cell))))
            }
        }
    }

    /// Puts the row's group into `key`, and returns whether it has one.
    #[inline]
    pub fn group(&self, key: &mut String) -> bool {
        let layout = &self.schema.layout;
        self.label(layout.conventions.len(), layout.groups, key)
    }

    /// The same for its case.
    pub fn case(&self, key: &mut String) -> bool {
        let layout = &self.schema.layout;
        self.label(layout.conventions.len() + layout.groups, layout.cases, key)
    }

    /// The same for its scenario.
    pub fn scenario(&self, key: &mut String) -> bool {
        let layout = &self.schema.layout;
        self.label(layout.conventions.len() + layout.groups + layout.cases, layout.scenarios, key)
    }

    pub fn line(&self) -> usize {
        self.record.line
    }

    #[inline]
    fn label(&self, first: usize, count: usize, key: &mut String) -> bool {
        key.clear();
        for wanted in first..first + count {
            let (cell, dialect) = (self.with_point(self.cell(wanted)), &self.schema.dialect);
            // Parquet has nulls, so its text NA may be Namibia.
            let is_text = self.kind(wanted) == Some(Kind::Text) && !dialect.has_former_names;
            let is_word = !is_text && matches!(&*cell, "NA" | "NaN" | "nan");
            if cell.is_empty() || is_word || dialect.is_missing_text(&cell) {
                return false;
            }
            if !key.is_empty() {
                key.push(GROUP_SEPARATOR);
            }
            key.push_str(&match self.kind(wanted) {
                _ if !dialect.has_former_names => label::name(&cell),
                Some(Kind::Decimal) if let Ok(number) = cell.parse() => exact(number).into(),
                _ if let Some(units) = self.units(wanted) => units.to_string().into(),
                _ => label::without_zero_fraction(&cell).into(),
            });
        }
        true
    }

    /// In a table with decimal commas, a number with a point instead.
    fn with_point<'a>(&self, cell: &'a str) -> Cow<'a, str> {
        if self.schema.layout.conventions[0].is_comma()
            && cell.contains(',')
            && let Ok(Some(_)) = number::parse(cell, Convention::Stated(Mark::Comma))
        {
            return cell.replace('.', "").replace(',', ".").into();
        }
        cell.into()
    }

    /// Every cell as it is to be written back.
    pub fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let cells = self.record.cells.iter();
        cells.map(|cell| defused(cell).unwrap_or_else(|| self.with_point(cell.trim())))
    }
}
