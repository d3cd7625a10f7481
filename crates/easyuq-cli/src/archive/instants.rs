//! The distinct cells of a column, read as times.

use std::collections::HashMap;

use anyhow::{Result, anyhow};
use easyuq_table::times::{Calendar, Clock, DateOrder};

/// Each with the first line that has it.
#[derive(Default)]
pub(super) struct Cells(HashMap<String, usize>);

pub(super) struct Instants {
    pub values: HashMap<String, f64>,
    pub are_dates: bool,
    pub calendar: Calendar,
}

impl Cells {
    pub fn add(&mut self, cell: Option<&str>, line: usize) {
        if let Some(cell) = cell.filter(|cell| !self.0.contains_key(*cell)) {
            self.0.insert(cell.into(), line);
        }
    }

    fn all(&self) -> impl Iterator<Item = (&str, usize)> {
        self.0.iter().map(|(cell, &line)| (&**cell, line))
    }

    /// Reads them, with any `issues` on the same clock.
    pub fn read(&self, issues: &Self, file: &str, order: Option<DateOrder>) -> Result<Instants> {
        let (clock, values) =
            Clock::read_with_issues(self.all(), issues.all(), order, "--date-order ")
                .map_err(|(line, cause)| anyhow!("{file}: line {line}: {cause}"))?;
        Ok(Instants {
            values: values.into_iter().map(|(cell, time)| (cell.into(), time)).collect(),
            are_dates: clock.has_dates(),
            calendar: clock.calendar(),
        })
    }
}
