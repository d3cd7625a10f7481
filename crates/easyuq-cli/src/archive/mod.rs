//! Archives as they are kept: choosing rows and columns, joining outcomes, and adding the lead time.
//!
//! Each is a step that a row takes as it is read. What a step must know of the whole table, it learns in a pass before.

mod calendar;
mod filter;
mod instants;
mod lead;
mod sheet;
mod truth;

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use easyuq_table::times::Lead;
use easyuq_table::{Columns, Reading};

use crate::table::{Dialect, Input, WILD, matching};
use instants::Cells;
use sheet::Sheet;

/// A table that is ready to be read, with single names for its columns.
pub struct Archive {
    pub input: Input,
    pub columns: Columns,
    pub features: Vec<String>,
    /// With its unit.
    pub lead: Option<Lead>,
    /// If it had to be read ahead.
    sheet: Option<Sheet>,
}

/// Each column of some lists and patterns once. A pattern leaves out the columns in `but`.
fn expanded(sheet: &Sheet, lists: &[String], but: &[usize]) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for list in lists {
        let is_one = !list.contains(',')
            || sheet.names.iter().any(|name| name.eq_ignore_ascii_case(list.trim()));
        for item in if is_one { vec![list.as_str()] } else { list.split(',').collect() } {
            if !item.contains(WILD) || sheet.names.iter().any(|name| name == item) {
                all.push(item.to_owned());
                continue;
            }
            let found: Vec<usize> =
                matching(&sheet.names, item).into_iter().filter(|at| !but.contains(at)).collect();
            ensure!(!found.is_empty(), sheet.lacks(item));
            let new: Vec<String> = found
                .into_iter()
                .map(|at| sheet.name_of(at))
                .filter(|name| !all.contains(name))
                .collect();
            all.extend(new);
        }
    }
    Ok(all)
}

impl Archive {
    /// Applies `--where` and `--truth`, makes one column of each list among the `times`, adds any `lead`, and
    /// expands the forecasts and the features.
    pub fn new(
        path: &Path,
        columns: Columns,
        features: Vec<String>,
        times: &[&String],
        lead: Option<Lead>,
        dialect: &Dialect,
    ) -> Result<Self> {
        Self::read_ahead(path, columns, features, (times, false), lead, dialect)
    }

    /// The same. If it `needs_times`, it is always read ahead, so that [`Self::times`] can give them.
    pub fn read_ahead(
        path: &Path,
        mut columns: Columns,
        mut features: Vec<String>,
        (times, needs_times): (&[&String], bool),
        mut lead: Option<Lead>,
        dialect: &Dialect,
    ) -> Result<Self> {
        let mut names = columns.forecasts.iter().chain(&features).chain(times.iter().copied());
        if !needs_times
            && !names.any(|name| name.contains(WILD))
            && lead.is_none()
            && dialect.conditions.is_empty()
            && dialect.truth.is_none()
        {
            return Ok(Self { input: Input::new(path), columns, features, lead, sheet: None });
        }
        let mut sheet = Sheet::new(path, &columns.forecasts[0], dialect)?;
        let mut others = filter::apply(&mut sheet, &dialect.conditions)?;
        times.iter().try_for_each(|list| calendar::add(&mut sheet, list))?;
        if let Some(lead) = &mut lead {
            lead::add(&mut sheet, lead)?;
            others = filter::apply(&mut sheet, &others)?;
        }
        match &dialect.truth {
            Some(path) => truth::join(&mut sheet, path, &mut columns, &others)?,
            None => others.iter().try_for_each(|(name, _)| sheet.place(name).map(drop))?,
        }
        let mut taken = matching(&sheet.names, &columns.observed);
        columns.forecasts = expanded(&sheet, &columns.forecasts, &taken)?;
        taken.extend(
            columns
                .forecasts
                .iter()
                .chain(&columns.weight)
                .flat_map(|name| matching(&sheet.names, name)),
        );
        features = expanded(&sheet, &features, &taken)?;
        Ok(Self { input: sheet.clone().finish()?, columns, features, lead, sheet: Some(sheet) })
    }

    /// Whether it has this column, as far as it was read ahead.
    pub fn has(&self, name: &str) -> bool {
        self.sheet.as_ref().is_some_and(|sheet| sheet.place(name).is_ok())
    }

    /// The value of each cell in an online model's column of times.
    pub fn times(&self, reading: &Reading) -> Result<HashMap<String, f64>> {
        let Some(sheet) = &self.sheet else { return Ok(HashMap::new()) };
        let places = [&reading.time, &reading.issued].map(|name| sheet.place(name.as_ref()?).ok());
        let mut cells = [Cells::default(), Cells::default()];
        sheet.for_each_row(|row| {
            cells
                .iter_mut()
                .zip(places)
                .for_each(|(cells, at)| cells.add(at.and_then(|at| row.text(at)), row.line()));
            Ok(())
        })?;
        let found = cells[0].read(&cells[1], &sheet.file, sheet.dialect.date_order)?;
        if !found.values.is_empty() {
            reading
                .calendar
                .check(found.calendar)
                .map_err(|cause| anyhow!("{}: {cause}", sheet.file))?;
        }
        Ok(found.values)
    }

    /// The features, of which the table is to tell the kind.
    pub fn new_features(&self) -> Vec<(String, Option<bool>)> {
        self.features.iter().map(|name| (name.clone(), None)).collect()
    }

    /// How a model of these columns is to make its column `lead`, if it has to.
    pub fn needed_lead(&self) -> Option<Lead> {
        let is_used = self
            .columns
            .by
            .iter()
            .chain(&self.features)
            .any(|name| name.trim().eq_ignore_ascii_case(lead::NAME));
        self.lead.clone().filter(|_| is_used)
    }
}
