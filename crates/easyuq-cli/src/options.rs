//! Options and checks that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use same_file::Handle;

use crate::model::{Group, Model};
use crate::table::Row;

/// How results are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people.
    Table,
    /// For programs.
    Json,
}

/// A model and a table to apply it to.
#[derive(Debug, Args)]
pub struct Inputs {
    /// A model written by `fit`
    pub model: PathBuf,
    /// The table, or `-` for standard input
    pub table: PathBuf,
    /// The column of forecasts [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    pub forecast: Option<String>,
    /// The group columns [default: as in `fit`]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    by: Option<Vec<String>>,
    /// What to do with a row whose group the model does not have
    #[arg(long, default_value = "error")]
    unknown_group: UnknownGroup,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum UnknownGroup {
    /// Stop.
    Error,
    /// Go on: `predict` keeps the row with empty results, and scores leave it out.
    Skip,
}

impl Inputs {
    /// The group of a row, or nothing if the model does not have it and the row is to be skipped.
    pub fn group_of<'a>(&self, model: &'a Model, row: Row, key: &str) -> Result<Option<&'a Group>> {
        match model.group(key) {
            None if self.unknown_group == UnknownGroup::Error => Err(row.group_error(format!(
                "{}; pass --unknown-group skip to go on without it",
                model.describe_unknown(key)
            ))),
            group => Ok(group),
        }
    }

    /// The model, with its column names overridden as asked.
    pub fn load(&self) -> Result<Model> {
        let mut model: Model = easyuq::Stored::load(&self.model)?;
        if let Some(by) = &self.by {
            if by.len() != model.by.len() {
                return Err(misuse(format!(
                    "--by has {} column(s), but the model was fitted by {}",
                    by.len(),
                    model.by.len()
                )));
            }
            model.by.clone_from(by);
        }
        model.forecast = self.forecast.clone().unwrap_or(model.forecast);
        Ok(model)
    }
}

/// An error that exits with status 2.
pub fn misuse(message: impl std::fmt::Display) -> anyhow::Error {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).into()
}

/// Whether two paths lead to the same regular file. `-` is standard input, or standard output.
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    let handle = |path: &Path, standard: fn() -> std::io::Result<Handle>| {
        // Opening a named pipe would wait for its other end.
        let opened = match path == Path::new("-") {
            true => standard().ok(),
            false => path.is_file().then(|| Handle::from_path(path).ok()).flatten(),
        };
        opened.filter(|handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file()))
    };
    handle(input, Handle::stdin).is_some_and(|input| Some(input) == handle(output, Handle::stdout))
}

/// Refuses to write `output` over one of `inputs`.
pub fn check_not_overwriting(output: &Path, inputs: &[&PathBuf]) -> Result<()> {
    match inputs.iter().find(|input| is_same_file(input, output)) {
        Some(_) => Err(misuse(format!("the output {} is also an input", output.display()))),
        None => Ok(()),
    }
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

pub fn probability(text: &str) -> Result<f64, &'static str> {
    finite(text)
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("expected a number from 0 to 1, such as 0.9")
}
