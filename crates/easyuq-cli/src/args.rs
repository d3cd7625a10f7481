//! The command line.

use std::num::NonZeroUsize;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{backtest, compare, export, fit, info, predict, report, score, update};
use crate::table::Dialect;
use easyuq_console::print;

/// Turns single-number forecasts into intervals and probabilities, learning from past outcomes
#[derive(Debug, Parser)]
#[command(
    name = "easyuq",
    version,
    after_help = "Examples:\n  \
        easyuq fit past.csv --forecast forecast --observed observed --method blend -o model.euq\n  \
        easyuq predict model.euq new.csv --interval 0.9 --cdf 0\n  \
        easyuq update model.euq today.csv\n  \
        easyuq score model.euq test.csv\n  \
        easyuq report model.euq test.csv -o report.html\n  \
        easyuq backtest all.csv --forecast forecast --observed observed --time date --window 56\n  \
        easyuq compare all.csv --forecast ours --forecast theirs --observed observed\n\n\
        A table is a text file with commas, semicolons, tabs or spaces, perhaps in gzip; Parquet, or a folder\n\
        of it; or an Excel workbook. `-` is standard input.\n\
        A column is given by its name, or by its number from 1."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    dialect: Dialect,
    /// Threads [default: all cores]
    #[arg(long, global = true)]
    jobs: Option<NonZeroUsize>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Fit(fit::Fit),
    Predict(predict::Predict),
    Update(update::Update),
    Score(score::Score),
    Report(report::Report),
    Backtest(Box<backtest::Backtest>),
    Compare(compare::Compare),
    Export(export::Export),
    Info(info::Info),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(easyuq completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Does what was asked.
    pub fn execute(self) -> Result<()> {
        if let Some(jobs) = self.jobs {
            rayon::ThreadPoolBuilder::new().num_threads(jobs.get()).build_global()?;
        }
        match self.command {
            Command::Fit(command) => command.run(&self.dialect),
            Command::Predict(command) => command.run(&self.dialect),
            Command::Update(command) => command.run(&self.dialect),
            Command::Score(command) => command.run(&self.dialect),
            Command::Report(command) => command.run(&self.dialect),
            Command::Backtest(command) => command.run(&self.dialect),
            Command::Compare(command) => command.run(&self.dialect),
            Command::Export(command) => command.run(&self.dialect),
            Command::Info(command) => command.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "easyuq", &mut script);
                print(&String::from_utf8_lossy(&script))
            }
        }
    }
}
