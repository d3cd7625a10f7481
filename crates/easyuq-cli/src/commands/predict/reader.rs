//! The rows to forecast, block by block, and what was odd about them.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use anyhow::Result;
use easyuq::Store;
use easyuq_console::note;
use easyuq_table::{Group, Grouped, Model, label};

use crate::formats::join;
use crate::notes::{Novelties, Unknown, warn_outside};
use crate::options::Inputs;
use crate::table::{Blocks, Census, FeatureCells, Schema};

const BLOCK_BYTES: usize = 1 << 18;

/// Some rows, without outcomes.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub rows: Store,
    /// Each row's group, unless a value is missing or the model lacks it.
    pub groups: Vec<Option<&'a Group>>,
    /// Each row as it is to be written back.
    pub cells: Vec<String>,
}

impl Batch<'_> {
    pub fn part(&self, rows: Range<usize>) -> Self {
        Self {
            rows: self.rows.select(rows.clone()),
            groups: self.groups[rows.clone()].into(),
            cells: self.cells[rows].into(),
        }
    }

    pub fn grouped(&self) -> Grouped {
        let mut members = BTreeMap::<&str, Vec<usize>>::new();
        for (row, group) in self.groups.iter().enumerate() {
            group.iter().for_each(|group| members.entry(&group.key).or_default().push(row));
        }
        Grouped {
            rows: self.rows.clone(),
            groups: members.into_iter().map(|(key, rows)| (key.into(), rows)).collect(),
        }
    }
}

pub(super) struct Reader<'a> {
    model: &'a Model,
    inputs: &'a Inputs,
    pub schema: Schema,
    blocks: Blocks,
    /// The value of each cell of times, if they are read.
    times: Option<HashMap<String, f64>>,
    has_scenarios: bool,
    /// The key of each scenario so far.
    pub scenarios: HashMap<u64, String>,
    /// The rows that are forecast, those of them outside the fitted range, and those with a missing value.
    counts: [usize; 3],
    censuses: Vec<Census>,
    unknown: Unknown,
    novelties: Novelties,
}

impl<'a> Reader<'a> {
    pub fn new(
        (model, inputs): (&'a Model, &'a Inputs),
        (schema, blocks): (Schema, Blocks),
        times: Option<HashMap<String, f64>>,
        has_scenarios: bool,
    ) -> Self {
        let (mut census, (scenarios, counts, unknown, novelties)) =
            (Census::default(), Default::default());
        model
            .groups()
            .iter()
            .flat_map(|group| [group.forecasts.lower, group.forecasts.upper])
            .for_each(|end| census.add(end));
        let censuses = vec![census; model.columns.forecasts.len()];
        Self {
            model,
            inputs,
            schema,
            blocks,
            times,
            has_scenarios,
            scenarios,
            counts,
            censuses,
            unknown,
            novelties,
        }
    }

    pub fn next(&mut self) -> Result<Option<Batch<'a>>> {
        let Some(block) = self.blocks.next(BLOCK_BYTES)? else { return Ok(None) };
        let (mut batch, mut cells, mut key, needed) = (
            Batch::default(),
            FeatureCells::default(),
            String::new(),
            self.model.needed_features(),
        );
        let Batch { rows, groups, cells: written } = &mut batch;
        rows.columns = self.censuses.len();
        self.schema.for_each_row(&block, |row| {
            for (column, census) in self.censuses.iter_mut().enumerate() {
                rows.outputs.push(
                    row.number(column)?.inspect(|&value| census.add(value)).unwrap_or(f64::NAN),
                );
            }
            rows.outcomes.push(f64::NAN);
            let time = |all: &HashMap<String, f64>| {
                all.get(row.text(*self.schema.places().last()?)?).copied()
            };
            rows.times.extend(self.times.as_ref().map(|all| time(all).unwrap_or(f64::NAN)));
            if self.has_scenarios {
                let scenario = row.scenario(&mut key).then(|| label::hash(&key));
                scenario.into_iter().for_each(|scenario| {
                    _ = self.scenarios.entry(scenario).or_insert_with(|| key.clone())
                });
                rows.scenarios.push(scenario.unwrap_or(0));
            }
            let is_whole = rows.has_outputs(groups.len())
                && rows.scenarios.last() != Some(&0)
                && !rows.times.last().is_some_and(|time| time.is_nan());
            let found = row
                .group(&mut key)
                .then(|| self.inputs.group_of(self.model, row, &key))
                .transpose()?;
            let group = found.flatten().filter(|_| is_whole);
            match (found, group) {
                (Some(None), _) => self.unknown.add(&key),
                (_, None) => self.counts[2] += 1,
                (_, Some(group)) => {
                    self.counts[0] += 1;
                    self.counts[1] += usize::from(group.is_outside(rows.outputs(groups.len())));
                }
            }
            groups.push(group);
            written.push(join(row.cells()));
            cells.push(row, needed.len())
        })?;
        rows.features = cells.named(needed.iter().map(|each| &each.name))?;
        if !groups.is_empty() {
            self.novelties.add(rows.features.aligned(needed)?.novelties());
        }
        Ok(Some(batch))
    }

    /// All rows that are left, without their cells.
    pub fn rest(&mut self) -> Result<Batch<'a>> {
        let mut all = Batch::default();
        while let Some(batch) = self.next()? {
            all.rows.append(batch.rows)?;
            all.groups.extend(batch.groups);
        }
        Ok(all)
    }

    /// Says what was odd.
    pub fn note(&self) {
        let [served, outside, missing] = self.counts;
        if missing > 0 {
            note(format_args!("note: {missing} row(s) with a missing value have empty results"));
        }
        self.unknown.note("have empty results");
        self.novelties.note();
        self.censuses
            .iter()
            .enumerate()
            .for_each(|(column, census)| census.warn(&self.schema, column));
        warn_outside(self.model, outside, served);
    }
}
