//! Archives as they are kept: choosing rows and columns, joining outcomes, and adding the lead time.
//!
//! Each step rewrites the table into a temporary file, which the commands then read as any other.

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
    /// Applies `--where` and `--truth`, adds any `lead`, and expands the forecasts and the features.
    pub fn new(
        path: &Path,
        mut columns: Columns,
        mut features: Vec<String>,
        mut lead: Option<Lead>,
        dialect: &Dialect,
    ) -> Result<Self> {
        let input = Input { path: path.into(), copy: None };
        let has_patterns =
            columns.forecasts.iter().chain(&features).any(|name| name.contains(WILD));
        if !has_patterns
            && lead.is_none()
            && dialect.conditions.is_empty()
            && dialect.truth.is_none()
        {
            return Ok(Self { input, columns, features, lead });
        }
        let (mut sheet, mut others) = filter::first(&input, &columns.forecasts[0], dialect)?;
        let of_lead: Vec<_> = others
            .extract_if(.., |(name, _)| lead.is_some() && name.eq_ignore_ascii_case(lead::NAME))
            .collect();
        if let Some(lead) = &mut lead {
            sheet = lead::add(sheet, lead, dialect)?;
        }
        if !of_lead.is_empty() {
            sheet = filter::again(&sheet, &of_lead)?;
        }
        match &dialect.truth {
            Some(path) => sheet = truth::join(&sheet, path, &mut columns, &others, dialect)?,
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
        Ok(Self { input: sheet.input, columns, features, lead })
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
