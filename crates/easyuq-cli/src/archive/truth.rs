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
use crate::table::{self, Input, Row, Wanted};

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
    sheet: &mut Sheet,
    path: &Path,
    columns: &mut Columns,
    conditions: &[Condition],
) -> Result<()> {
    let dialect = &sheet.dialect.clone();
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
    let (schema, blocks) = table::open(&Input::new(path), &wanted, &dialect.for_truth())?;
    let (mut filter, unknown) = Filter::new(schema.names(), conditions);
    unknown.iter().try_for_each(|(name, _)| sheet.place(name).map(drop))?;

    let [mut own, mut theirs] =
        [(); 2].map(|()| Vec::from_iter(keys.iter().map(|_| Cells::default())));
    // A condition on a column of both tables holds for the outcomes too, if any of them meets it.
    let shared: Vec<Condition> =
        dialect.conditions.iter().filter(|each| !conditions.contains(each)).cloned().collect();
    let (mut shared, mut rows) =
        (Filter::new(schema.names(), &shared).0.apart(schema.places()), Vec::new());
    let mut is_met = vec![false; shared.len()];
    blocks.for_each_row(|row| {
        let passes: Vec<bool> = shared.iter_mut().map(|filter| filter.passes(row)).collect();
        is_met.iter_mut().zip(&passes).for_each(|(is_met, passes)| *is_met |= passes);
        if filter.passes(row)
            && let Some(outcome) = row.number(0)?
        {
            rows.extend(
                spelled(row, &schema.places()[1..], &mut theirs)
                    .map(|key| (key, outcome, row.line(), passes)),
            );
        }
        Ok(())
    })?;
    rows.retain(|row| row.3 == is_met);
    filter.check(&schema.file, schema.names())?;
    ensure!(!rows.is_empty(), "{}: there are no rows with an outcome and a whole key", schema.file);
    // Each key of the forecasts, with its number of rows and its first line; and their decimal mark.
    let (mut keys, mut all, mut has_comma) = (HashMap::new(), 0, None);
    let like = sheet.place(columns.forecasts[0].split(',').next().unwrap_or_default()).unwrap_or(0);
    sheet.for_each_row(|row| {
        (all, has_comma) = (all + 1, has_comma.or_else(|| row.has_decimal_comma(like)));
        spelled(row, &places, &mut own)
            .into_iter()
            .for_each(|key| keys.entry(key).or_insert((0, row.line())).0 += 1);
        Ok(())
    })?;
    let read = |(own, theirs): (&Cells, &Cells)| {
        dates([
            own.read(&Cells::default(), &sheet.file, dialect.date_order),
            theirs.read(&Cells::default(), &schema.file, dialect.date_order),
        ])
    };
    let (own, theirs): (Vec<_>, Vec<_>) =
        own.iter().zip(&theirs).map(read).collect::<Result<_>>()?;

    let mut outcomes = HashMap::with_capacity(rows.len());
    for &(ref key, outcome, line, _) in &rows {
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
    let (mut cells, mut matched, mut lonely) = (HashMap::new(), 0, Vec::new());
    for (key, (count, line)) in keys {
        let Some(found) = outcomes.get(&by_value(&key, &own)) else {
            lonely.push((line, key));
            continue;
        };
        cells.insert(
            key,
            exact(found.0).replace('.', if has_comma == Some(true) { "," } else { "." }),
        );
        matched += count;
    }
    let lonely = lonely
        .iter()
        .min()
        .map(|first| format!("; the first without one is {}", group_name(&first.1)))
        .unwrap_or_default();
    let told =
        format!("{matched} of {all} rows matched an outcome in {}{lonely}", quoted(&schema.file));
    ensure!(
        matched > 0,
        "{told}, and the keys there are like {}; check --on",
        group_name(&rows[0].0)
    );
    note(format_args!("note: {told}"));
    let cell = move |row: Row| cells.get(&spelled(row, &places, &mut [])?).cloned();
    sheet.add(&columns.observed, move |row| cell(row).unwrap_or_default());
    Ok(())
}
