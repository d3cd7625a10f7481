//! A table in a temporary file, which can be read again and again.

use std::io::{BufWriter, Write};

use anyhow::{Context, Result};
use easyuq_table::text::{quoted, some_of};

use crate::output::join;
use crate::table::{self, Blocks, Dialect, Input, Rewritten, Row, Schema, Wanted, matching};

pub(super) struct Sheet {
    pub input: Input,
    pub names: Vec<String>,
    /// How messages name it.
    pub file: String,
    dialect: Dialect,
}

impl Sheet {
    /// Copies the rows of an open table for which `more` gives cells: one for any new column's `name`.
    pub fn write(
        (input, dialect): (&Input, &Dialect),
        (schema, blocks): (Schema, Blocks),
        name: Option<&str>,
        mut more: impl FnMut(Row) -> Result<Option<String>>,
    ) -> Result<Self> {
        let mut out = BufWriter::new(tempfile::tempfile().context("cannot make a temporary file")?);
        let header = join(schema.raw_names().iter().map(String::as_str).chain(name));
        writeln!(out, "{header}")?;
        let mut line = 2 + header.matches('\n').count();
        blocks.for_each_row(|row| {
            let Some(cell) = more(row)? else { return Ok(()) };
            // Blank lines keep each row on its line, for messages to name.
            let (blanks, text) = (
                "\n".repeat(row.line().saturating_sub(line)),
                join(row.raw().iter().map(|cell| &**cell).chain(name.map(|_| &*cell))),
            );
            line += blanks.len() + 1 + text.matches('\n').count();
            Ok(writeln!(out, "{blanks}{text}")?)
        })?;
        let (names, file) = (
            schema.names().iter().cloned().chain(name.map(String::from)).collect(),
            schema.file.clone(),
        );
        let input = Input {
            path: input.path.clone(),
            copy: Some(Rewritten { file: out.into_inner()?, schema }),
        };
        Ok(Self { input, names, file, dialect: dialect.clone() })
    }

    fn open(&self) -> Result<(Schema, Blocks)> {
        table::open(&self.input, &Wanted::default(), &self.dialect)
    }

    pub fn for_each_row(&self, visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        self.open()?.1.for_each_row(visit)
    }

    /// As [`Self::write`], from its own rows.
    pub fn rewritten(
        &self,
        name: Option<&str>,
        more: impl FnMut(Row) -> Result<Option<String>>,
    ) -> Result<Self> {
        Self::write((&self.input, &self.dialect), self.open()?, name, more)
    }

    /// The message for a column that it does not have.
    pub fn lacks(&self, wanted: &str) -> String {
        let names = some_of(self.names.iter().map(|name| quoted(name)), 60);
        format!("{}: there is no column {}; the columns are {names}", self.file, quoted(wanted))
    }

    pub fn place(&self, wanted: &str) -> Result<usize> {
        matching(&self.names, wanted).first().copied().with_context(|| self.lacks(wanted))
    }

    /// A column's name, or its number if the name would not find it.
    pub fn name_of(&self, at: usize) -> String {
        let is_unique = !self.names[at].is_empty()
            && self.names.iter().filter(|name| **name == self.names[at]).count() == 1;
        if is_unique { self.names[at].clone() } else { (at + 1).to_string() }
    }

    /// Spells numbers for a new column as those of the column `like` are.
    pub fn speller(&self, like: usize) -> Result<impl Fn(f64) -> String + use<>> {
        let ((schema, mut blocks), mut has_comma) = (self.open()?, None);
        if let Some(block) = blocks.next(1 << 20)? {
            schema.for_each_row(&block, |row| {
                has_comma = has_comma.or_else(|| row.has_decimal_comma(like));
                Ok(())
            })?;
        }
        Ok(move |number| {
            easyuq_table::text::exact(number)
                .replace('.', if has_comma == Some(true) { "," } else { "." })
        })
    }
}
