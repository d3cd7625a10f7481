//! Reading all complete rows of a table, by group and in parallel.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use crate::console::{note, progress};
use crate::table::{Block, Blocks, Census, Row, Schema};

const BLOCK_BYTES: usize = 4 << 20;

/// What is held in memory, so that endless input ends in a message.
struct Limits {
    lines: usize,
    groups: usize,
    /// Of all the groups' names together.
    name_bytes: usize,
}

const LIMITS: Limits = Limits { lines: 100_000_000, groups: 2_000_000, name_bytes: 1 << 29 };

/// The forecasts, outcomes and any weights of some rows, in the file's order.
#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub forecasts: Vec<f64>,
    pub outcomes: Vec<f64>,
    /// Empty if the table has no weights.
    pub weights: Vec<f64>,
}

impl Sample {
    fn append(&mut self, more: &Self) -> Result<()> {
        let fields = [&mut self.forecasts, &mut self.outcomes, &mut self.weights];
        for (field, more) in
            fields.into_iter().zip([&more.forecasts, &more.outcomes, &more.weights])
        {
            field.try_reserve(more.len()).ok().context("the table does not fit in memory")?;
            field.extend_from_slice(more);
        }
        Ok(())
    }

    /// The given rows.
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let pick = |field: &[f64]| rows.clone().filter_map(|row| field.get(row).copied()).collect();
        Self {
            forecasts: pick(&self.forecasts),
            outcomes: pick(&self.outcomes),
            weights: pick(&self.weights),
        }
    }
}

/// A table whose wanted numbers are the forecast, the outcome and perhaps a weight.
pub struct Observations {
    /// Each group's key with its rows.
    pub groups: BTreeMap<String, Sample>,
    /// Rows with a missing cell.
    pub skipped: usize,
}

/// Looks at a complete row, its group and its outcome, and says whether to keep it, or refuses it.
pub trait RowCheck: Fn(Row, &str, f64) -> Result<bool> + Sync {}
impl<F: Fn(Row, &str, f64) -> Result<bool> + Sync> RowCheck for F {}

/// The rows of one block, or of all so far.
#[derive(Default)]
struct Part {
    groups: Vec<(String, Sample)>,
    places: HashMap<String, usize>,
    name_bytes: usize,
    skipped: usize,
    censuses: [Census; 3],
}

impl Part {
    fn place(&mut self, key: &str) -> usize {
        self.places.get(key).copied().unwrap_or_else(|| {
            self.places.insert(key.into(), self.groups.len());
            self.groups.push((key.into(), Sample::default()));
            self.name_bytes += key.len();
            self.groups.len() - 1
        })
    }

    fn read(
        schema: &Schema,
        block: &Block,
        is_weighted: bool,
        check: &impl RowCheck,
    ) -> Result<Self> {
        let (mut part, mut key, mut place) = (Self::default(), String::new(), 0);
        schema.for_each_row(block, |row| {
            let weight = if is_weighted { row.number(2)? } else { Some(1.0) };
            let (Some(forecast), Some(outcome), Some(weight), true) =
                (row.number(0)?, row.number(1)?, weight, row.group(&mut key))
            else {
                part.skipped += 1;
                return Ok(());
            };
            if weight < 0.0 {
                return Err(row.error(2, format!("the weight {weight} is negative")));
            }
            if weight == 0.0 || !check(row, &key, outcome)? {
                return Ok(());
            }
            if part.groups.get(place).is_none_or(|group| group.0 != key) {
                place = part.place(&key);
            }
            let sample = &mut part.groups[place].1;
            sample.forecasts.push(forecast);
            sample.outcomes.push(outcome);
            sample.weights.extend(is_weighted.then_some(weight));
            part.censuses
                .iter_mut()
                .zip([forecast, outcome, weight])
                .for_each(|(all, one)| all.add(one));
            Ok(())
        })?;
        Ok(part)
    }

    fn merge(&mut self, other: Self, limits: &Limits) -> Result<()> {
        for (key, sample) in other.groups {
            let place = self.place(&key);
            self.groups[place].1.append(&sample)?;
        }
        self.skipped += other.skipped;
        self.censuses.iter_mut().zip(other.censuses).for_each(|(all, more)| all.merge(more));
        let Limits { groups, name_bytes, .. } = limits;
        ensure!(
            self.groups.len() <= *groups,
            "there are more than the limit of {groups} groups; check --by"
        );
        ensure!(
            self.name_bytes <= *name_bytes,
            "the groups' names take more than the limit of {name_bytes} bytes"
        );
        Ok(())
    }
}

impl Observations {
    /// Reads every block. Rows of weight zero drop out.
    pub fn read(
        schema: &Schema,
        blocks: Blocks,
        is_weighted: bool,
        check: impl RowCheck,
    ) -> Result<Self> {
        Self::read_within(&LIMITS, schema, blocks, is_weighted, check)
    }

    fn read_within(
        limits: &Limits,
        schema: &Schema,
        mut blocks: Blocks,
        is_weighted: bool,
        check: impl RowCheck,
    ) -> Result<Self> {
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
        while !current.is_empty() {
            let parse = |block: Result<Block>| Part::read(schema, &block?, is_weighted, &check);
            let parts: Vec<Result<Part>>;
            (parts, current) =
                rayon::join(|| current.into_par_iter().map(parse).collect(), &mut batch);
            for part in parts {
                all.merge(part?, limits).with_context(|| schema.file.clone())?;
            }
        }
        drop(bar);
        if all.skipped > 0 {
            note(format_args!(
                "note: {}: skipped {} row(s) with a missing value",
                schema.file, all.skipped
            ));
        }
        let censuses = all.censuses.iter().enumerate().take(2 + usize::from(is_weighted));
        censuses.for_each(|(wanted, census)| census.warn(schema, wanted));
        let needed =
            if is_weighted { "complete rows with a positive weight" } else { "complete rows" };
        ensure!(!all.groups.is_empty(), "{}: there are no {needed}", schema.file);
        Ok(Self { groups: all.groups.into_iter().collect(), skipped: all.skipped })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::{self, Dialect, Wanted};

    #[test]
    fn each_limit_holds_exactly() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "g,x,y\naa,1,2\nbb,1,2\naa,,2\n").unwrap();
        let read = |lines, groups, name_bytes| {
            let wanted = Wanted { numbers: vec!["x", "y"], groups: &["g".into()] };
            let (schema, blocks) = table::open(file.path(), &wanted, &Dialect::default()).unwrap();
            let limits = Limits { lines, groups, name_bytes };
            Observations::read_within(&limits, &schema, blocks, false, |_: Row, _: &str, _| {
                Ok(true)
            })
            .map_or_else(|error| format!("{error:#}"), |_| "read".into())
        };
        assert_eq!(read(3, 2, 4), "read");
        assert!(read(2, 2, 4).ends_with("more than the limit of 2 rows"));
        assert!(read(3, 1, 4).contains("more than the limit of 1 groups"));
        assert!(read(3, 2, 3).ends_with("more than the limit of 3 bytes"));
    }
}
