//! The column `lead`: the time from a forecast's issue to the time that it is for.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use easyuq_console::note;
use easyuq_table::times::{Lead, LeadUnit};

use super::instants::Cells;
use super::sheet::Sheet;
use crate::table::{Dialect, Row};

pub(super) const NAME: &str = "lead";

/// Adds it, unless the table has one. A `lead` without a unit gets the one that suits the table.
pub(super) fn add(sheet: Sheet, lead: &mut Lead, dialect: &Dialect) -> Result<Sheet> {
    let has_own = sheet.names.iter().any(|name| name.eq_ignore_ascii_case(NAME));
    // A model that knows its unit only needs the column.
    if has_own && lead.unit.is_some() {
        return Ok(sheet);
    }
    let (places, mut cells) =
        ([sheet.place(&lead.issued)?, sheet.place(&lead.time)?], Cells::default());
    ensure!(places[0] != places[1], "--issued and --time name the same column");
    sheet.for_each_row(|row| {
        places.iter().for_each(|&at| cells.add(row.text(at), row.line()));
        Ok(())
    })?;
    let (instants, mut pairs) = (cells.read(&sheet.file, dialect.date_order)?, HashSet::new());
    let pair = |row: Row| {
        Some([instants.values[row.text(places[0])?], instants.values[row.text(places[1])?]])
    };
    sheet.for_each_row(|row| {
        let is_in_order = pair(row).is_none_or(|[issued, time]| issued <= time);
        ensure!(is_in_order, "{}: line {}: the forecast is issued after the time that it is for; are --issued and --time swapped?", sheet.file, row.line());
        pairs.extend(pair(row).map(|pair| pair.map(f64::to_bits)));
        Ok(())
    })?;
    let unit = *lead.unit.get_or_insert_with(|| {
        LeadUnit::of(pairs.iter().map(|pair| pair.map(f64::from_bits)), instants.are_dates)
    });
    ensure!(
        pairs.is_empty() || instants.are_dates == (unit != LeadUnit::Steps),
        "{}: of the model's times and these, only one kind are dates",
        sheet.file
    );
    [lead.issued, lead.time] = places.map(|at| sheet.name_of(at));
    if has_own {
        note("note: the table has a column 'lead' of its own, which stays as it is");
        return Ok(sheet);
    }
    // Whole numbers need no decimal mark, and four decimals cannot be taken for thousands.
    let spelled = |[issued, time]: [f64; 2]| match unit.between(issued, time) {
        whole if whole.fract() == 0.0 => whole.to_string(),
        part => format!("{part:.4}"),
    };
    sheet.rewritten(Some(NAME), |row| Ok(Some(pair(row).map(spelled).unwrap_or_default())))
}
