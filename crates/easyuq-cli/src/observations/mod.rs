//! Reading a table's rows into memory, by group and in parallel.

mod oddities;
mod part;
mod second_time;

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, ensure};
use easyuq_console::note;
use easyuq_table::text::quoted;
use easyuq_table::times::{Clock, DateOrder, Period};
use easyuq_table::{Columns, Grouped, Reading, label};
use rayon::prelude::*;

pub use part::{Request, RowCheck};

use crate::progress::progress;
use crate::table::{self, Block, Dialect, Input, Schema, Wanted};
use part::Part;

const BLOCK_BYTES: usize = 4 << 20;

/// What is held in memory, so that endless input ends in a message.
struct Limits {
    lines: usize,
    groups: usize,
    /// Of all the groups' names together.
    name_bytes: usize,
    /// Of the times and the cells that a backtest keeps.
    text_bytes: u64,
}

const LIMITS: Limits =
    Limits { lines: 100_000_000, groups: 2_000_000, name_bytes: 1 << 29, text_bytes: 1 << 32 };

impl Limits {
    fn check(&self, all: &Part) -> Result<()> {
        let Self { groups, name_bytes, text_bytes, .. } = self;
        ensure!(
            all.groups.all.len() <= *groups,
            "there are more than the limit of {groups} groups; check --by"
        );
        ensure!(
            all.groups.bytes <= *name_bytes,
            "the groups' names take more than the limit of {name_bytes} bytes"
        );
        ensure!(
            (all.cell_bytes + all.instants[0].bytes + all.instants[1].bytes + all.scenarios.bytes)
                as u64
                <= *text_bytes,
            "the times and cells take more than the limit of {text_bytes} bytes"
        );
        Ok(())
    }
}

/// The rows of a table that a [`Request`] asked for.
pub struct Observations {
    pub schema: Schema,
    /// The names by which the columns can be found in another file.
    pub columns: Columns,
    /// Likewise, unless a model had named them.
    pub feature_names: Vec<String>,
    /// The groups are in order of key.
    pub rows: Grouped,
    /// How the times were read.
    pub clock: Clock,
    /// How to read more rows like them.
    pub reading: Reading,
    /// The key of each scenario.
    pub scenarios: HashMap<u64, String>,
    /// Each row as CSV with its number in the table, if they were kept.
    pub cells: Vec<(usize, String)>,
    /// Rows with a missing cell.
    pub skipped: usize,
}

/// Reads the cells of times and issues, and puts their values into the rows.
fn read_times(all: &mut Part, schema: &Schema, order: Option<DateOrder>) -> Result<Clock> {
    let [times, issues] =
        all.instants.each_ref().map(|cells| cells.all.iter().map(|(cell, line)| (&**cell, *line)));
    let (clock, values) = Clock::read_with_issues(times, issues, order, "--date-order ")
        .map_err(|(line, cause)| schema.time_error(line, cause))?;
    clock.describe().iter().for_each(|told| note(format_args!("note: {told}")));
    for (cells, column) in all.instants.iter().zip([&mut all.rows.times, &mut all.rows.issued]) {
        column.iter_mut().for_each(|place| *place = values[&*cells.all[*place as usize].0]);
    }
    Ok(clock)
}

impl Observations {
    /// Refuses to learn from the outcome itself.
    pub fn check_features(&self) -> Result<()> {
        let observed = &self.columns.observed;
        ensure!(
            !self.feature_names.contains(observed),
            "the outcome {} cannot be a feature, since new rows do not have it",
            quoted(observed)
        );
        Ok(())
    }

    /// Reads a whole table.
    pub fn read(
        input: &Input,
        request: &Request,
        dialect: &Dialect,
        check: impl RowCheck,
    ) -> Result<Self> {
        Self::read_within(&LIMITS, input, request, dialect, check)
    }

    fn read_within(
        limits: &Limits,
        input: &Input,
        request: &Request,
        dialect: &Dialect,
        check: impl RowCheck,
    ) -> Result<Self> {
        let Columns { forecasts, observed, weight, by } = request.columns;
        let numbers =
            forecasts.iter().chain([observed]).chain(weight).map(String::as_str).collect();
        let (schema, mut blocks) = table::open(
            input,
            &Wanted {
                numbers,
                groups: by,
                cases: request.cases,
                scenarios: request.scenarios,
                is_loose: false,
                features: request.features,
                issued: request.issued,
                time: request.time,
            },
            dialect,
        )?;
        let (bar, mut all, first) =
            (progress("reading rows", None), Part::default(), blocks.line());
        let mut next = || {
            let block = blocks.next(BLOCK_BYTES)?;
            let (file, most, lines) = (&schema.file, limits.lines, blocks.line() - first);
            ensure!(lines <= most, "{file}: there are more than the limit of {most} rows");
            bar.set_position(lines as u64);
            Ok(block)
        };
        let mut is_open = true;
        let mut stream = std::iter::from_fn(|| {
            let block = is_open.then(&mut next)?.transpose();
            is_open = matches!(block, Some(Ok(_)));
            block
        });
        let mut batch = || stream.by_ref().take(rayon::current_num_threads()).collect::<Vec<_>>();
        let mut current = batch();
        if let Some(Ok(first)) = current.first().filter(|_| request.expects_one_time) {
            second_time::warning(&schema, first, dialect.date_order)?.into_iter().for_each(note);
        }
        while !current.is_empty() {
            let parse = |block: Result<Block>| Part::read(&schema, &block?, request, &check);
            let parts: Vec<Result<Part>>;
            (parts, current) =
                rayon::join(|| current.into_par_iter().map(parse).collect(), &mut batch);
            for part in parts {
                all.merge(part?)
                    .and_then(|()| limits.check(&all))
                    .with_context(|| schema.file.clone())?;
            }
        }
        drop(bar);
        if all.skipped > 0 {
            note(format_args!(
                "note: {}: skipped {} row(s) with a missing value",
                schema.file, all.skipped
            ));
        }
        all.censuses.iter().enumerate().for_each(|(wanted, census)| census.warn(&schema, wanted));
        let needed =
            if weight.is_some() { "complete rows with a positive weight" } else { "complete rows" };
        ensure!(
            !all.groups.all.is_empty() || (request.like.is_some() && request.is_for_fit),
            "{}: there are no {needed}",
            schema.file
        );
        let mut names = schema.wanted_names().into_iter();
        let mut next = |count: usize| names.by_ref().take(count).collect::<Vec<_>>();
        let columns = Columns {
            forecasts: next(forecasts.len()),
            observed: next(1).concat(),
            weight: next(weight.iter().len()).pop(),
            by: next(by.len()),
        };
        let (cases, joint) = (next(request.cases.len()), next(request.scenarios.len()));
        let name = |(found, (given, kind)): (String, &(String, Option<bool>))| {
            if kind.is_some() { given.clone() } else { found }
        };
        let feature_names: Vec<String> =
            next(request.features.len()).into_iter().zip(request.features).map(name).collect();
        let (issued, time) =
            (next(request.issued.iter().len()).pop(), next(request.time.iter().len()).pop());
        all.oddities.warn(&schema.file);
        let clock = read_times(&mut all, &schema, dialect.date_order)?;
        let Part {
            mut rows,
            features,
            groups: part::Names { all: mut groups, .. },
            scenarios,
            cells,
            skipped,
            ..
        } = all;
        rows.features = features.named(&feature_names).with_context(|| schema.file.clone())?;
        groups.sort_unstable();
        if let Some(like) = request.like.filter(|_| !rows.times.is_empty()) {
            like.calendar
                .check(clock.calendar())
                .map_err(|cause| anyhow!("{}: {cause}", schema.file))?;
        }
        let period =
            request.like.map_or_else(|| Period::of(&rows, clock.has_dates()), |like| like.period);
        let reading = Reading { time, issued, cases, joint, calendar: clock.calendar(), period };
        let scenarios =
            scenarios.all.into_iter().map(|each| (label::hash(&each.0), each.0)).collect();
        period.apply(&mut rows);
        Ok(Self {
            schema,
            columns,
            feature_names,
            rows: Grouped { rows, groups },
            clock,
            reading,
            scenarios,
            cells,
            skipped,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Row;

    #[test]
    fn each_limit_holds_exactly() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "g,x,y\naa,1,2\nbb,1,2\naa,,2\n").unwrap();
        let read = |lines, groups, name_bytes| {
            let columns = Columns {
                forecasts: vec!["x".into()],
                observed: "y".into(),
                weight: None,
                by: vec!["g".into()],
            };
            let (limits, keep) =
                (Limits { lines, groups, name_bytes, ..LIMITS }, |_: Row, _: &str, _| Ok(true));
            Observations::read_within(
                &limits,
                &Input::new(file.path()),
                &Request::new(&columns),
                &Dialect::default(),
                keep,
            )
            .map_or_else(|error| format!("{error:#}"), |_| "read".into())
        };
        assert_eq!(read(3, 2, 4), "read");
        assert!(read(2, 2, 4).ends_with("more than the limit of 2 rows"));
        assert!(read(3, 1, 4).contains("more than the limit of 1 groups"));
        assert!(read(3, 2, 3).ends_with("more than the limit of 3 bytes"));
    }
}
