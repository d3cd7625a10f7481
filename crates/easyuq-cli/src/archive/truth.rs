//! `--truth` and `--on`: outcomes from another table, which is held in memory.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use easyuq_console::note;
use easyuq_table::text::{GROUP_SEPARATOR, exact, group_name, quoted};
use easyuq_table::{Columns, label};

use super::filter::{Condition, Filter};
use super::instants::{Cells, Instants};
use super::sheet::Sheet;
use crate::table::{self, Dialect, Input, Row, Wanted};

/// The outcomes get this after their name if the forecasts' table has a column of that name too.
const SUFFIX: &str = "_truth";

/// The key of a row as it is spelled, unless a cell of it is missing. Its cells are also added to `seen`.
fn spelled(row: Row, places: &[usize], seen: &mut [Cells]) -> Option<String> {
    seen.iter_mut().zip(places).for_each(|(cells, &at)| cells.add(row.text(at), row.line()));
    Some(
        places
            .iter()
            .map(|&at| row.text(at))
            .collect::<Option<Vec<_>>>()?
            .join(&GROUP_SEPARATOR.to_string()),
    )
}

/// A key by value: with dates as seconds, and other cells as the names of groups.
fn by_value(key: &str, dates: &[Option<Instants>]) -> String {
    let cell = |(cell, dates): (&str, &Option<Instants>)| {
        dates
            .as_ref()
            .and_then(|dates| dates.values.get(cell))
            .map_or_else(|| label::name(cell).into(), f64::to_string)
    };
    key.split(GROUP_SEPARATOR)
        .zip(dates)
        .map(cell)
        .collect::<Vec<_>>()
        .join(&GROUP_SEPARATOR.to_string())
}

/// The dates of a pair of key columns, if both hold dates. Beside dates, a column that cannot be read is an error.
fn dates([own, theirs]: [Result<Instants>; 2]) -> Result<(Option<Instants>, Option<Instants>)> {
    match (own, theirs) {
        (Ok(own), Ok(theirs)) if own.are_dates && theirs.are_dates => Ok((Some(own), Some(theirs))),
        (Ok(Instants { are_dates: true, .. }), Err(error))
        | (Err(error), Ok(Instants { are_dates: true, .. })) => Err(error),
        _ => Ok((None, None)),
    }
}

/// Adds the column of outcomes, and sets its name in `columns`. `conditions` are those on the truth's own columns.
pub(super) fn join(
    sheet: &Sheet,
    path: &Path,
    columns: &mut Columns,
    conditions: &[Condition],
    dialect: &Dialect,
) -> Result<Sheet> {
    let pairs = || dialect.on.iter().map(|pair| pair.split_once('=').unwrap_or((pair, pair)));
    let places = pairs().map(|pair| sheet.place(pair.0)).collect::<Result<Vec<_>>>()?;
    let is_taken = |name: &str| sheet.names.iter().any(|own| own.eq_ignore_ascii_case(name.trim()));
    let observed = columns
        .observed
        .strip_suffix(SUFFIX)
        .filter(|name| is_taken(name))
        .unwrap_or(&columns.observed);
    let keys: Vec<String> = pairs().map(|pair| pair.1.into()).collect();
    let wanted = Wanted { numbers: vec![observed], groups: &keys, ..Wanted::default() };
    let (schema, blocks) =
        table::open(&Input { path: path.into(), copy: None }, &wanted, &dialect.for_truth())?;
    let (mut filter, unknown) = Filter::new(schema.names(), conditions);
    unknown.iter().try_for_each(|(name, _)| sheet.place(name).map(drop))?;

    let [mut own, mut theirs] =
        [(); 2].map(|()| Vec::from_iter(keys.iter().map(|_| Cells::default())));
    let mut rows = Vec::new();
    blocks.for_each_row(|row| {
        if filter.passes(row)
            && let Some(outcome) = row.number(0)?
        {
            rows.extend(
                spelled(row, &schema.places()[1..], &mut theirs)
                    .map(|key| (key, outcome, row.line())),
            );
        }
        Ok(())
    })?;
    filter.check(&schema.file, schema.names())?;
    ensure!(!rows.is_empty(), "{}: there are no rows with an outcome and a whole key", schema.file);
    sheet.for_each_row(|row| Ok(_ = spelled(row, &places, &mut own)))?;
    let read = |(own, theirs): (&Cells, &Cells)| {
        dates([
            own.read(&sheet.file, dialect.date_order),
            theirs.read(&schema.file, dialect.date_order),
        ])
    };
    let (own, theirs): (Vec<_>, Vec<_>) =
        own.iter().zip(&theirs).map(read).collect::<Result<_>>()?;

    let mut outcomes = HashMap::with_capacity(rows.len());
    for &(ref key, outcome, line) in &rows {
        match outcomes.entry(by_value(key, &theirs)) {
            Entry::Vacant(slot) => _ = slot.insert((outcome, line)),
            Entry::Occupied(first) if first.get().0 == outcome => {}
            Entry::Occupied(first) => bail!(
                "{}: line {line}: the key {} has the outcome {}, but {} on line {}; add a column to --on, or choose rows with --where",
                schema.file,
                group_name(key),
                exact(outcome),
                exact(first.get().0),
                first.get().1
            ),
        }
    }
    let name = &schema.names()[schema.places()[0]];
    columns.observed = if is_taken(name) || name.parse::<usize>().is_ok() {
        format!("{name}{SUFFIX}")
    } else {
        name.clone()
    };
    let spell = sheet.speller(
        sheet.place(columns.forecasts[0].split(',').next().unwrap_or_default()).unwrap_or(0),
    )?;
    let (mut all, mut matched, mut lonely) = (0, 0, None);
    let joined = sheet.rewritten(Some(&columns.observed), |row| {
        let key = spelled(row, &places, &mut []);
        let outcome = key.as_ref().and_then(|key| outcomes.get(&by_value(key, &own)));
        (all, matched) = (all + 1, matched + usize::from(outcome.is_some()));
        lonely = lonely.take().or(key.filter(|_| outcome.is_none()));
        Ok(Some(outcome.map(|found| spell(found.0)).unwrap_or_default()))
    })?;
    let lonely = lonely
        .map(|key| format!("; the first without one is {}", group_name(&key)))
        .unwrap_or_default();
    let told =
        format!("{matched} of {all} rows matched an outcome in {}{lonely}", quoted(&schema.file));
    ensure!(
        matched > 0,
        "{told}, and the keys there are like {}; check --on",
        group_name(&rows[0].0)
    );
    note(format_args!("note: {told}"));
    Ok(joined)
}
