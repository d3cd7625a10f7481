//! The command line.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, ValueEnum};
use easyuq_console::print;

use crate::commands::Command;
use crate::data::{DatasetEntry, MANIFEST, Source};
use crate::presenting::output::to_csv;
use crate::protocol::plan::{self, Shard};
use crate::protocol::{Config, Method, Settings, name};
use crate::results::{Row, Store};
use crate::running::runner::Runner;
use crate::tables::summary;

/// Reproduces the experiments of the EasyUQ paper
#[derive(Debug, Parser)]
#[command(
    name = "bench",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    after_help = "Examples:\n  bench --dataset boston --config 2L\n  \
                  bench --dataset all --config 40,400 --method all\n  \
                  bench tables --results runs"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: RunArgs,
    /// A folder of data files, looked in before the cache and before downloading
    #[arg(long, global = true, env = "EASYUQ_DATA")]
    data_dir: Option<PathBuf>,
    /// Threads [default: all cores]
    #[arg(long, global = true)]
    jobs: Option<NonZeroUsize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// Means beside the paper's figures.
    Table,
    /// One row per split and method.
    Csv,
}

#[derive(Debug, Args)]
struct RunArgs {
    /// Data sets. `all` leaves out Year, which runs only by name
    #[arg(long, required = true, value_delimiter = ',', ignore_case = true,
          value_parser = or_all(MANIFEST.datasets.iter().map(|entry| entry.name.clone())))]
    dataset: Vec<String>,
    /// Configurations
    #[arg(long, required = true, value_delimiter = ',', ignore_case = true)]
    config: Vec<Config>,
    /// Methods. A basic method and its smooth version run together, `all` is what the paper lists
    /// for the configuration, and `cross` always includes its controls
    #[arg(long, default_value = "easyuq", value_delimiter = ',',
          value_parser = or_all(Method::value_variants().iter().map(name)))]
    method: Vec<String>,
    /// A half-open range such as 0..5, or one split [default: all]
    #[arg(long, value_parser = parse_splits)]
    splits: Option<Range<usize>>,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    settings: Settings,
    /// Where results are saved, and resumed from
    #[arg(long, default_value = "runs")]
    out: PathBuf,
    /// What to print
    #[arg(long, default_value = "table")]
    format: Format,
}

fn or_all(names: impl Iterator<Item = String>) -> PossibleValuesParser {
    PossibleValuesParser::new(names.chain(["all".into()]))
}

fn parse_splits(text: &str) -> Result<Range<usize>, &'static str> {
    let number =
        |text: &str, default| if text.is_empty() { Some(default) } else { text.parse().ok() };
    let range = match text.split_once("..") {
        Some((start, end)) => number(start, 0).zip(number(end, usize::MAX)),
        None => text.parse().ok().map(|split: usize| (split, split.saturating_add(1))),
    };
    range
        .map(|(start, end)| start..end)
        .filter(|range| !range.is_empty())
        .ok_or("expected a range with at least one split, such as 0..5")
}

fn misuse(message: String) -> anyhow::Error {
    Cli::command().error(ErrorKind::ValueValidation, message).into()
}

impl Cli {
    /// Does what was asked.
    pub fn execute(self) -> Result<()> {
        let source = Source::new(self.data_dir);
        let jobs = self
            .jobs
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get);
        rayon::ThreadPoolBuilder::new().num_threads(jobs).build_global()?;
        match self.command {
            None => self.run.execute(source, jobs),
            Some(command) => command.execute(&source, jobs),
        }
    }
}

impl RunArgs {
    fn methods(&self, config: Config) -> Vec<Method> {
        let named: Vec<Method> =
            self.method.iter().filter_map(|name| Method::from_str(name, false).ok()).collect();
        let takes_all = config == Config::Cross || self.method.iter().any(|name| name == "all");
        let is_wanted = |method: &Method| {
            named.iter().any(|named| named.tuned_as() == method.tuned_as())
                || (takes_all && config.methods().contains(method))
        };
        Method::value_variants().iter().copied().filter(is_wanted).collect()
    }

    fn execute(mut self, source: Source, jobs: usize) -> Result<()> {
        let is_named =
            |name: &str| self.dataset.iter().any(|named| named.eq_ignore_ascii_case(name));
        let is_wanted = |entry: &&DatasetEntry| {
            is_named(&entry.name)
                || (is_named("all")
                    && MANIFEST.standard_sets().iter().any(|set| set.name == entry.name))
        };
        let entries: Vec<&DatasetEntry> = MANIFEST.datasets.iter().filter(is_wanted).collect();
        self.config.sort();
        self.config.dedup();
        if self.config.contains(&Config::Cross)
            && let Some(method) = self
                .methods(Config::Cross)
                .iter()
                .find(|method| !Config::Cross.methods().contains(method))
        {
            return Err(misuse(format!(
                "--config cross has no method '{}'; it runs blend, feature-blend, easyuq, gaussian and cp",
                name(method)
            )));
        }
        if self.config != [Config::Cross]
            && self.method.iter().any(|method| {
                [Method::Blend, Method::FeatureBlend].iter().any(|blend| *method == name(blend))
            })
        {
            return Err(misuse("--method blend needs --config cross, and no other".into()));
        }
        let splits = self.splits.clone().unwrap_or(0..usize::MAX);
        let most = entries.iter().map(|entry| entry.splits).max().unwrap_or(0);
        if splits.start >= most || (splits.end > most && splits.end != usize::MAX) {
            return Err(misuse(format!("--splits must lie within 0..{most} for the chosen data")));
        }
        let tasks = plan::tasks(&entries, &self.config, |config| self.methods(config), &splits);
        let of_all_rows = !self.settings.without_copies;
        let store = Store { folder: self.out, shard: self.shard };
        let rows = Runner { source, store, settings: self.settings, jobs }.run(tasks)?;
        print(&match self.format {
            Format::Table => summary::table(&rows, of_all_rows),
            Format::Csv => to_csv(rows.into_iter().map(|row| Row { seconds: None, ..row }))?,
        })
    }
}
