//! The subcommands.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{Subcommand, ValueEnum};
use easyuq_console::print;

use crate::data::splits;
use crate::data::{Dataset, MANIFEST, Source};
use crate::presenting::output::{Files, write_text};
use crate::protocol::plan;
use crate::protocol::{Backend, Config, Engine, Settings};
use crate::results::Store;
use crate::running::runner::Runner;
use crate::studies::simulation;
use crate::studies::weather::{precipitation, vectors, weatherbench};
use crate::studies::{electricity, heads};
use crate::tables::Results;

/// What `bench` does besides running the benchmark.
#[derive(Debug, Subcommand)]
pub enum Command {
    /// Turn per-split results into the LogS and CRPS tables, as Markdown, LaTeX and CSV
    Tables {
        /// The folder of result files
        #[arg(long, default_value = "experiments/results")]
        results: PathBuf,
        /// Where the tables go [default: RESULTS/tables]
        #[arg(long)]
        out: Option<PathBuf>,
    },
    /// Run the Frankfurt precipitation and WeatherBench studies
    Weather {
        /// Where the tables and figures go
        #[arg(long, default_value = "experiments/weather")]
        out: PathBuf,
        /// A folder with cnn_{fct,obs}_{train,test}.nc on a grid of any size [default: nine published points]
        #[arg(long, value_name = "DIR")]
        grid: Option<PathBuf>,
        /// The NetCDF variables
        #[arg(long, default_value = "t,z", value_delimiter = ',')]
        variable: Vec<String>,
    },
    /// Compare the blend with EasyUQ and conformal prediction, by the number of calibration rows, and on untidy ones
    Heads {
        /// Where the tables and the figure go
        #[arg(long, default_value = "experiments/heads")]
        out: PathBuf,
        /// Data sets [default: all]
        #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(heads::sets()))]
        dataset: Vec<String>,
        /// Compare compiled Burn heads with the exact ones instead
        #[arg(long)]
        compiled: bool,
        /// Seed of the models and of the calibration rows
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Backtest EasyUQ and the blend on German day-ahead electricity prices
    Electricity {
        /// Where the table goes
        #[arg(long, default_value = "experiments/electricity")]
        out: PathBuf,
        /// The year to score. Make choices on the earlier ones
        #[arg(long, default_value_t = 2023, value_parser = clap::value_parser!(u32).range(2019..=2023))]
        year: u32,
    },
    /// Run the studies on simulated data
    Simulation {
        /// Where the tables and figures go
        #[arg(long, default_value = "experiments/simulation")]
        out: PathBuf,
        /// Seed of the samples
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Fetch and verify the data, and write the standard splits
    Data {
        /// Where the splits go
        #[arg(long, default_value = "splits")]
        out: PathBuf,
        /// Fetch Year too, which is large
        #[arg(long)]
        year: bool,
    },
    /// Run the paper's experiments but Year, and `cross`, and write their tables and figures. It takes hours, and resumes
    All {
        /// Where results, tables and figures go
        #[arg(long, default_value = "runs/all")]
        out: PathBuf,
    },
}

/// Writes files into `folder`, then prints those named in `shown`.
fn publish(folder: &Path, files: &Files, shown: &[&str]) -> Result<()> {
    files.iter().try_for_each(|(name, text)| write_text(&folder.join(name), text))?;
    eprintln!("wrote {} files to {}", files.len(), folder.display());
    files.iter().filter(|file| shown.contains(&&*file.0)).try_for_each(|file| print(&file.1))
}

impl Command {
    /// Does it, on so many threads.
    pub fn execute(self, source: &Source, jobs: usize) -> Result<()> {
        match self {
            Self::Tables { results, out } => publish(
                &out.unwrap_or(results.join("tables")),
                &Results::read(&results)?.files()?,
                &["logs.md", "crps.md"],
            ),
            Self::Weather { out, grid, variable } => {
                let paths = weatherbench::paths(source, grid.as_deref())?;
                let lines = variable
                    .iter()
                    .map(|variable| weatherbench::run(&paths, variable))
                    .collect::<Result<Vec<_>>>()?;
                let files = [
                    precipitation::files(&precipitation::run(source)?)?,
                    vectors::files(source)?,
                    weatherbench::files(&lines.concat())?,
                ];
                publish(
                    &out,
                    &files.concat(),
                    &["precipitation.md", "vectors.md", "weatherbench.md"],
                )
            }
            Self::Heads { out, dataset, compiled, seed } => {
                let series = heads::load(source, &dataset, seed)?;
                let files = match compiled {
                    true => vec![("compiled.md".into(), heads::compiled::table(&series, seed)?)],
                    false => {
                        let untidy = ("untidy.md".into(), heads::untidy::table(&series, seed)?);
                        [heads::files(&heads::run(&series, seed)?)?, vec![untidy]].concat()
                    }
                };
                publish(&out, &files, &["heads.md", "untidy.md", "compiled.md"])
            }
            Self::Electricity { out, year } => publish(
                &out,
                &electricity::files(source, year)?,
                &[&format!("electricity-{year}.md")],
            ),
            Self::Simulation { out, seed } => {
                publish(&out, &simulation::files(seed)?, &["simulation.md"])
            }
            Self::Data { out, year } => {
                splits::write_all(&out)?;
                print(&format!("splits written to {}\n", out.display()))?;
                verify_data(source, year)
            }
            Self::All { out } => {
                let tasks = plan::tasks(
                    &MANIFEST.standard_sets(),
                    Config::value_variants(),
                    Config::methods,
                    &(0..usize::MAX),
                );
                let (results, settings) = (
                    out.join("results"),
                    Settings {
                        seed: 0,
                        engine: Engine::Fused,
                        backend: Backend::Ndarray,
                        without_copies: false,
                    },
                );
                Runner {
                    source: source.clone(),
                    store: Store { folder: results.clone(), shard: None },
                    settings,
                    jobs,
                }
                .run(tasks)?;
                let rest = [
                    Self::Tables { results, out: None },
                    Self::Weather {
                        out: out.join("weather"),
                        grid: None,
                        variable: vec!["t".into(), "z".into()],
                    },
                    Self::Simulation { out: out.join("simulation"), seed: 0 },
                ];
                let heads = |compiled| Self::Heads {
                    out: out.join("heads"),
                    dataset: Vec::new(),
                    compiled,
                    seed: 0,
                };
                let slow = [
                    ("heads/heads.md", heads(false)),
                    ("heads/compiled.md", heads(true)),
                    (
                        "electricity/electricity-2023.md",
                        Self::Electricity { out: out.join("electricity"), year: 2023 },
                    ),
                ];
                let missing = slow.into_iter().filter_map(|(file, command)| {
                    let is_there = out.join(file).exists();
                    eprintln!("{} {file}", if is_there { "keeping" } else { "will write" });
                    (!is_there).then_some(command)
                });
                let missing: Vec<Self> = missing.collect();
                rest.into_iter()
                    .chain(missing)
                    .try_for_each(|command| command.execute(source, jobs))
            }
        }
    }
}

fn verify_data(source: &Source, with_year: bool) -> Result<()> {
    for entry in
        if with_year { MANIFEST.datasets.iter().collect() } else { MANIFEST.standard_sets() }
    {
        let copies =
            splits::drop_copies(&Dataset::load(entry, source)?, &mut splits::standard(entry));
        print(&format!(
            "{}: {} rows verified; {:.1}% of test rows have an exact copy among the fitting rows\n  {}\n  {}\n",
            entry.name,
            entry.rows,
            100.0 * copies,
            entry.credit,
            entry.terms
        ))?;
    }
    for file in MANIFEST.files.iter().filter(|file| !file.path.starts_with("uci/")) {
        source.fetch(file)?;
        print(&format!("{}: verified\n", file.path))?;
    }
    Ok(())
}
