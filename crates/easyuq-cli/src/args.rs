//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::commands::{fit, info, predict, report, score};
use crate::console::print;
use crate::table::Mark;

/// Turns single-number forecasts into intervals and probabilities, learning from past outcomes
#[derive(Debug, Parser)]
#[command(
    name = "easyuq",
    version,
    after_help = "Examples:\n  \
        easyuq fit past.csv --forecast forecast --observed observed -o model.euq\n  \
        easyuq predict model.euq new.csv --interval 0.9 --cdf 0\n  \
        easyuq score model.euq test.csv\n  \
        easyuq report model.euq test.csv -o report.html\n\n\
        A table is a text file with commas, semicolons, tabs or spaces; `-` is standard input.\n\
        A column is given by its name, or by its number from 1."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The decimal mark of the table [default: found from the numbers]
    #[arg(long, global = true)]
    decimal: Option<Mark>,
    /// Threads [default: all cores]
    #[arg(long, global = true)]
    jobs: Option<NonZeroUsize>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Fit(fit::Fit),
    Predict(predict::Predict),
    Score(score::Score),
    Report(report::Report),
    Info(info::Info),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(easyuq completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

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
}

impl Inputs {
    /// The model, with its column names overridden as asked.
    pub fn load(&self) -> Result<crate::model::Model> {
        let mut model: crate::model::Model = easyuq::Stored::load(&self.model)?;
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
    Cli::command().error(ErrorKind::ArgumentConflict, message).into()
}

/// Refuses to write `output` over one of `inputs`.
pub fn check_not_overwriting(output: &std::path::Path, inputs: &[&PathBuf]) -> Result<()> {
    let is_output = |input: &&PathBuf| {
        input.canonicalize().is_ok_and(|input| {
            input.is_file() && output.canonicalize().is_ok_and(|output| input == output)
        })
    };
    if inputs.iter().any(is_output) {
        Err(misuse(format!("the output {} is also an input", output.display())))
    } else {
        Ok(())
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

impl Cli {
    /// Does what was asked.
    pub fn execute(self) -> Result<()> {
        if let Some(jobs) = self.jobs {
            rayon::ThreadPoolBuilder::new().num_threads(jobs.get()).build_global()?;
        }
        match self.command {
            Command::Fit(command) => command.run(self.decimal),
            Command::Predict(command) => command.run(self.decimal),
            Command::Score(command) => command.run(self.decimal),
            Command::Report(command) => command.run(self.decimal),
            Command::Info(command) => command.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "easyuq", &mut script);
                print(&String::from_utf8_lossy(&script))
            }
        }
    }
}
