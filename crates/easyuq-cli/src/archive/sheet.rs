//! A table with the steps that its rows have been given so far.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use easyuq_table::text::{quoted, some_of};

use crate::formats::join;
use crate::table::{Blocks, Dialect, Input, Row, SAMPLE, SAMPLED_ROWS, Step, find, several};

#[derive(Clone)]
pub(super) struct Sheet {
    input: Input,
    anchor: String,
    pub dialect: Dialect,
    /// With those that steps add.
    pub names: Vec<String>,
    /// How messages name it.
    pub file: String,
}

impl Sheet {
    /// The header is found by the column `anchor`.
    pub fn new(path: &Path, anchor: &str, dialect: &Dialect) -> Result<Self> {
        let input = Input::repeatable(path)?;
        let schema = input.anchored(anchor, dialect)?.schema;
        Ok(Self {
            input,
            anchor: anchor.into(),
            dialect: dialect.clone(),
            names: schema.names().into(),
            file: schema.file,
        })
    }

    pub fn keep(&mut self, passes: impl Fn(Row) -> bool + Send + Sync + 'static) {
        self.input.steps.all.push(Step::Keep(Arc::new(passes)));
    }

    pub fn add(&mut self, name: &str, cell: impl Fn(Row) -> String + Send + Sync + 'static) {
        self.input.steps.all.push(Step::Add(Arc::new(cell)));
        self.names.push(name.into());
    }

    fn open(&self) -> Result<Blocks> {
        let mut blocks = self.input.anchored(&self.anchor, &self.dialect)?;
        blocks.schema.steps = self.input.steps.clone();
        Ok(blocks)
    }

    pub fn for_each_row(&self, visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        self.open()?.for_each_row(visit)
    }

    /// The input for commands to read. Its columns are judged by the first rows that the steps leave.
    pub fn finish(mut self) -> Result<Input> {
        let (mut blocks, read) = (self.open()?, Arc::new(AtomicUsize::new(0)));
        let (counter, is_parquet) = (read.clone(), blocks.schema.original.is_some());
        let count = move |_: Row| counter.fetch_add(1, Ordering::Relaxed) < usize::MAX;
        blocks.schema.steps.all.insert(0, Step::Keep(Arc::new(count)));
        let own = blocks.schema.raw_names();
        let mut preview = join(own.iter().chain(&self.names[own.len()..])) + "\n";
        let (mut line, mut kept, mut bytes) = (1 + preview.matches('\n').count(), Vec::new(), 0);
        while (is_parquet || (kept.len() < SAMPLED_ROWS && bytes < SAMPLE))
            && let Some(block) = blocks.next(SAMPLE)?
        {
            blocks.schema.for_each_row(&block, |row| {
                if kept.len() < SAMPLED_ROWS && bytes < SAMPLE {
                    // Blank lines keep each row on its line, for messages to name.
                    let (blanks, text) =
                        ("\n".repeat(row.line().saturating_sub(line)), join(row.raw().iter()));
                    (line, bytes) =
                        (line + blanks.len() + 1 + text.matches('\n').count(), bytes + text.len());
                    preview.extend([&*blanks, &text, "\n"]);
                }
                kept.push(read.load(Ordering::Relaxed) - 1);
                Ok(())
            })?;
        }
        self.input.steps.kept = is_parquet.then(|| kept.into());
        self.input.preview = Some((self.anchor, preview));
        Ok(self.input)
    }

    /// The message for a column that it does not have.
    pub fn lacks(&self, wanted: &str) -> String {
        let names = some_of(self.names.iter().map(|name| quoted(name)), 60);
        let lacking = || format!("there is no column {}; the columns are {names}", quoted(wanted));
        format!("{}: {}", self.file, several(&self.names, wanted).unwrap_or_else(lacking))
    }

    pub fn place(&self, wanted: &str) -> Result<usize> {
        find(&self.names, wanted).with_context(|| self.lacks(wanted))
    }

    /// A column's name, or its number if the name would not find it.
    pub fn name_of(&self, at: usize) -> String {
        let is_unique = !self.names[at].is_empty()
            && self.names.iter().filter(|name| **name == self.names[at]).count() == 1;
        if is_unique { self.names[at].clone() } else { (at + 1).to_string() }
    }
}
