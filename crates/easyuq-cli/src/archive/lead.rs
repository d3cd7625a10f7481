//! The column `lead`: the time from a forecast's issue to the time that it is for.

use std::collections::HashMap;

use anyhow::{Result, anyhow, ensure};
use easyuq_console::note;
use easyuq_table::times::{Lead, LeadUnit, Leads, seem_swapped};

use super::calendar;
use super::instants::{Cells, Instants};
use super::sheet::Sheet;
use crate::table::Row;

pub(super) const NAME: &str = "lead";

/// Adds it, unless the table has one. A `lead` without a unit gets the one that suits the table.
pub(super) fn add(sheet: &mut Sheet, lead: &mut Lead) -> Result<()> {
    let has_own = sheet.names.iter().any(|name| name.eq_ignore_ascii_case(NAME));
    // A model that knows its unit only needs the column.
    if has_own && lead.unit.is_some() {
        return Ok(());
    }
    [&lead.issued, &lead.time].into_iter().try_for_each(|list| calendar::add(sheet, list))?;
    let places = [sheet.place(&lead.issued)?, sheet.place(&lead.time)?];
    ensure!(places[0] != places[1], "--issued and --time name the same column");
    // Each pair of cells, with its first line.
    let (mut cells, mut spelled) = ([Cells::default(), Cells::default()], HashMap::new());
    sheet.for_each_row(|row| {
        cells.iter_mut().zip(places).for_each(|(cells, at)| cells.add(row.text(at), row.line()));
        if let [Some(issued), Some(time)] = places.map(|at| row.text(at)) {
            spelled.entry([issued, time].map(String::from)).or_insert(row.line());
        }
        Ok(())
    })?;
    let Instants { values, are_dates, .. } =
        cells[1].read(&cells[0], &sheet.file, sheet.dialect.date_order)?;
    let pairs: Vec<[f64; 2]> =
        spelled.keys().map(|pair| pair.each_ref().map(|cell| values[cell])).collect();
    let late = pairs
        .iter()
        .zip(spelled.values())
        .filter(|(pair, _)| pair[0] > pair[1])
        .map(|late| late.1)
        .min();
    ensure!(
        lead.unit.is_some() || !seem_swapped(pairs.iter().copied()),
        "{}: line {}: the forecast is issued after the time that it is for, as most are; are --issued and --time swapped?",
        sheet.file,
        late.unwrap_or(&0)
    );
    let unit = *lead.unit.get_or_insert_with(|| LeadUnit::of(pairs.iter().copied(), are_dates));
    let leads = Leads::checked(unit, &pairs, are_dates)
        .map_err(|cause| anyhow!("{}: {cause}", sheet.file))?;
    [lead.issued, lead.time] = places.map(|at| sheet.name_of(at));
    if has_own {
        note("note: the table has a column 'lead' of its own, which stays as it is");
        return Ok(());
    }
    let cell = move |row: Row| {
        let [issued, time] = places.map(|at| values.get(row.text(at)?).copied());
        // Whole numbers need no decimal mark, and four decimals cannot be taken for thousands.
        Some(match leads.between(issued?, time?) + 0.0 {
            whole if whole.fract() == 0.0 => whole.to_string(),
            part => format!("{part:.4}"),
        })
    };
    sheet.add(NAME, move |row| cell(row).unwrap_or_default());
    Ok(())
}
