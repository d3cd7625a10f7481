//! Rows that should probably not be learned from as they are: a row of totals, and the rows of several models.

use std::collections::BTreeSet;

use easyuq_console::note;
use easyuq_table::text::{quoted, some_of};

use crate::table::{MODEL, Row, Schema, find};

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "average", "overall"];
/// So many models are named.
const MOST_MODELS: usize = 4;

#[derive(Default)]
pub(super) struct Oddities {
    /// The column of models, unless the command reads it.
    column: Option<usize>,
    models: BTreeSet<String>,
    /// The first line that has a word for a total, with that word; and the last line.
    total: Option<(usize, String)>,
    last: usize,
}

impl Oddities {
    pub fn new(schema: &Schema) -> Self {
        Self {
            column: find(schema.names(), MODEL).filter(|at| !schema.places().contains(at)),
            ..Self::default()
        }
    }

    pub fn see(&mut self, row: Row) {
        if let Some(model) = self.column.and_then(|at| row.text(at))
            && self.models.len() <= MOST_MODELS
            && !self.models.contains(model)
        {
            self.models.insert(model.into());
        }
        let is_total = |cell: &&str| {
            cell.starts_with(|sign: char| sign.is_ascii_alphabetic()) && {
                let cell = cell.trim_end_matches(':');
                TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word))
            }
        };
        if self.total.is_none() {
            let word = row.raw().iter().map(|cell| cell.trim()).find(is_total);
            self.total = word.map(|word| (row.line(), word.into()));
        }
        self.last = row.line();
    }

    pub fn merge(&mut self, later: Self) {
        self.models.extend(later.models);
        (self.total, self.last) = (self.total.take().or(later.total), self.last.max(later.last));
    }

    pub fn warn(&self, file: &str) {
        if let Some((line, word)) = self.total.as_ref().filter(|total| total.0 == self.last) {
            note(format_args!(
                "warning: {file}: line {line}: the last row is called {}, and counts as any other; if it sums up the table, delete it",
                quoted(word)
            ));
        }
        if self.models.len() > 1 {
            note(format_args!(
                "warning: {file}: the rows of several models are fitted as one ({}); pass --by {MODEL}, or --where {MODEL}=NAME",
                some_of(self.models.iter().map(|model| quoted(model)), MOST_MODELS)
            ));
        }
    }
}
