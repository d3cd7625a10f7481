//! Reading all complete rows of a table, by group and in parallel.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::console::{note, progress};
use crate::table::{Block, Blocks, Row, Schema};

const BLOCK_BYTES: usize = 4 << 20;

/// The forecasts, outcomes and any weights of some rows, in the file's order.
#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub forecasts: Vec<f64>,
    pub outcomes: Vec<f64>,
    /// Empty if the table has no weights.
    pub weights: Vec<f64>,
}

impl Sample {
    /// Joins the parts of one group.
    pub fn join(parts: Vec<Self>) -> Self {
        let join =
            |field: fn(&Self) -> &[f64]| parts.iter().map(field).collect::<Vec<_>>().concat();
        Self {
            forecasts: join(|part| &part.forecasts),
            outcomes: join(|part| &part.outcomes),
            weights: join(|part| &part.weights),
        }
    }
}

/// A table whose wanted numbers are the forecast, the outcome and perhaps a weight.
pub struct Observations {
    /// Each group's key with its rows, in parts.
    pub groups: BTreeMap<String, Vec<Sample>>,
    /// Rows with a missing cell.
    pub skipped: usize,
}

/// Looks at a complete row, its group and its outcome, and may refuse it.
pub trait RowCheck: Fn(Row, &str, f64) -> Result<()> + Sync {}
impl<F: Fn(Row, &str, f64) -> Result<()> + Sync> RowCheck for F {}

impl Observations {
    /// Reads every block. Rows of weight zero drop out.
    pub fn read(
        schema: &Schema,
        mut blocks: Blocks,
        is_weighted: bool,
        check: impl RowCheck,
    ) -> Result<Self> {
        let (bar, has_failed) = (progress("reading rows", None), AtomicBool::new(false));
        let mut next = || {
            blocks.next(BLOCK_BYTES).inspect_err(|_| has_failed.store(true, Relaxed)).transpose()
        };
        let stream = std::iter::from_fn(|| if has_failed.load(Relaxed) { None } else { next() });
        let parse = |(index, block): (usize, Result<Block>)| {
            let part = block.and_then(|block| read_block(schema, &block, is_weighted, &check));
            match &part {
                Ok((groups, _)) => {
                    bar.inc(groups.iter().map(|group| group.1.outcomes.len() as u64).sum())
                }
                Err(_) => has_failed.store(true, Relaxed),
            }
            (index, part)
        };
        let mut parts: Vec<_> = stream.enumerate().par_bridge().map(parse).collect();
        drop(bar);
        parts.sort_by_key(|part| part.0);

        let mut all = Self { groups: BTreeMap::new(), skipped: 0 };
        for (_, part) in parts {
            let (groups, skipped) = part?;
            all.skipped += skipped;
            groups
                .into_iter()
                .for_each(|(key, sample)| all.groups.entry(key).or_default().push(sample));
        }
        if all.skipped > 0 {
            note(format_args!(
                "note: {}: skipped {} row(s) with a missing value",
                schema.file, all.skipped
            ));
        }
        let needed =
            if is_weighted { "complete rows with a positive weight" } else { "complete rows" };
        ensure!(!all.groups.is_empty(), "{}: there are no {needed}", schema.file);
        Ok(all)
    }
}

fn read_block(
    schema: &Schema,
    block: &Block,
    is_weighted: bool,
    check: &impl RowCheck,
) -> Result<(Vec<(String, Sample)>, usize)> {
    let (mut groups, mut places): (Vec<(String, Sample)>, HashMap<String, usize>) =
        Default::default();
    let (mut key, mut place, mut skipped) = (String::new(), 0, 0);
    schema.for_each_row(block, |row| {
        let weight = if is_weighted { row.number(2)? } else { Some(1.0) };
        let (Some(forecast), Some(outcome), Some(weight), true) =
            (row.number(0)?, row.number(1)?, weight, row.group(&mut key))
        else {
            skipped += 1;
            return Ok(());
        };
        if weight <= 0.0 {
            return if weight == 0.0 {
                Ok(())
            } else {
                Err(row.error(2, format!("the weight {weight} is negative")))
            };
        }
        check(row, &key, outcome)?;
        if groups.get(place).is_none_or(|group| group.0 != key) {
            place = places.get(&key).copied().unwrap_or(groups.len());
        }
        if place == groups.len() {
            places.insert(key.clone(), place);
            groups.push((key.clone(), Sample::default()));
        }
        let sample = &mut groups[place].1;
        sample.forecasts.push(forecast);
        sample.outcomes.push(outcome);
        sample.weights.extend(is_weighted.then_some(weight));
        Ok(())
    })?;
    Ok((groups, skipped))
}
