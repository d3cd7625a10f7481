//! Archives as they are kept: choosing rows and columns, joining outcomes, and adding the lead time.
//!
//! Each is a step that a row takes as it is read. What a step must know of the whole table, it learns in a pass before.

mod calendar;
mod filter;
mod instants;
mod lead;
mod sheet;
mod truth;

use std::path::Path;

use anyhow::{Result, ensure};
use easyuq_table::Columns;
use easyuq_table::times::Lead;

use crate::table::{Dialect, Input, WILD, matching};
use sheet::Sheet;

/// A table that is ready to be read, with single names for its columns.
pub struct Archive {
    pub input: Input,
    pub columns: Columns,
    pub features: Vec<String>,
    /// With its unit.
    pub lead: Option<Lead>,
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
        mut columns: Columns,
        mut features: Vec<String>,
        times: &[&String],
        mut lead: Option<Lead>,
        dialect: &Dialect,
    ) -> Result<Self> {
        let mut names = columns.forecasts.iter().chain(&features).chain(times.iter().copied());
        if !names.any(|name| name.contains(WILD))
            && lead.is_none()
            && dialect.conditions.is_empty()
            && dialect.truth.is_none()
        {
            return Ok(Self { input: Input::new(path), columns, features, lead });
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
        Ok(Self { input: sheet.finish()?, columns, features, lead })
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
