//! `easyuq predict`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use easyuq::{Predictive, derive_seed};
use rayon::prelude::*;

use crate::console::{note, progress, write_to};
use crate::fitted::Method;
use crate::format::{exact, quoted};
use crate::model::{Group, Model, Unknown};
use crate::options::{Inputs, check_not_overwriting, finite, is_same_file, misuse, probability};
use crate::table::{self, Census, Dialect, Wanted};

const BLOCK_BYTES: usize = 1 << 18;
/// About how many results are held before they are written.
const CELLS_AT_ONCE: usize = 1 << 18;

/// Append the mean, quantiles, intervals, probabilities or samples to each row of a table
#[derive(Debug, Args)]
#[command(
    after_help = "Without other options it gives --quantiles 0.05,0.5,0.95. The output is UTF-8 CSV.\n\n\
    Examples:\n  \
    easyuq predict model.euq new.csv --interval 0.9 --cdf 0,7\n  \
    easyuq predict model.euq - --samples 100 --seed 1 -o out.csv < new.csv"
)]
pub struct Predict {
    #[command(flatten)]
    inputs: Inputs,
    /// Levels of quantiles; adds q_LEVEL
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = probability)]
    quantiles: Vec<f64>,
    /// Thresholds; adds cdf_THRESHOLD, the probability of an outcome at or below it
    #[arg(long, value_name = "THRESHOLDS", value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    cdf: Vec<f64>,
    /// Probabilities of central intervals; adds lower_LEVEL and upper_LEVEL
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = probability)]
    interval: Vec<f64>,
    /// Random outcomes per row, at most 100,000; adds sample_1 and so on
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=100_000))]
    samples: u32,
    /// Seed of the samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Adds conformal EasyUQ's band: cdf_low_THRESHOLD and cdf_high_THRESHOLD, between which a calibrated
    /// probability is guaranteed to lie, and the band's thickness
    #[arg(long)]
    band: bool,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

/// An input row, ready to be written back.
struct Pending<'a> {
    cells: String,
    /// Absent if the forecast or the group is missing.
    case: Option<(&'a Group, f64)>,
}

/// Cells as CSV. Semicolons and tabs are quoted too, for spreadsheets that split at those.
fn join<T: AsRef<str>>(cells: impl Iterator<Item = T>) -> String {
    let quote = |cell: T| match cell.as_ref() {
        cell if cell.contains([',', '"', '\n', ';', '\t']) => {
            format!("\"{}\"", cell.replace('"', "\"\""))
        }
        cell => cell.into(),
    };
    cells.map(quote).collect::<Vec<_>>().join(",")
}

impl Predict {
    /// The new columns' names; one that the table already has gets a prefix.
    fn names(&self, taken: &[String]) -> Vec<String> {
        let label = |prefix: &str, value: &f64| format!("{prefix}_{}", exact(*value));
        let mut names = vec!["mean".to_owned()];
        names.extend(self.quantiles.iter().map(|level| label("q", level)));
        names.extend(self.cdf.iter().map(|threshold| label("cdf", threshold)));
        names.extend(
            self.interval.iter().flat_map(|level| [label("lower", level), label("upper", level)]),
        );
        names.extend((1..=self.samples).map(|number| format!("sample_{number}")));
        if self.band {
            names.extend(
                self.cdf.iter().flat_map(|at| [label("cdf_low", at), label("cdf_high", at)]),
            );
            names.push("thickness".into());
        }
        let taken: std::collections::HashSet<&String> = taken.iter().collect();
        while let Some(clash) = names.iter().find(|name| taken.contains(name)) {
            note(format_args!(
                "note: the table already has a column {}, so the new columns start with easyuq_",
                quoted(clash)
            ));
            names.iter_mut().for_each(|name| name.insert_str(0, "easyuq_"));
        }
        names
    }

    fn results(
        &self,
        model: &Model,
        (group, forecast): (&Group, f64),
        row: usize,
    ) -> Result<Vec<f64>> {
        let distribution = model.predict(group, forecast)?;
        let mut results = vec![distribution.mean()];
        for &level in &self.quantiles {
            results.push(distribution.quantile(level)?);
        }
        for &threshold in &self.cdf {
            results.push(distribution.cdf(threshold)?);
        }
        for &level in &self.interval {
            let interval = model
                .conformal_interval(group, forecast, level)?
                .map_or_else(|| distribution.interval(level), Ok)?;
            results.extend([interval.lower, interval.upper]);
        }
        results.extend(
            distribution.samples(self.samples as usize, derive_seed(self.seed, row as u64)),
        );
        if self.band {
            results.extend(model.band(group, forecast, &self.cdf)?);
        }
        Ok(results)
    }

    fn check_band(&self, model: &Model) -> Result<()> {
        if model.method != Method::Easyuq || model.weight.is_some() || model.shifts_edges {
            return Err(misuse(
                "--band needs a model of --method easyuq, without --weight and --edges shift",
            ));
        }
        if model.groups.iter().any(|group| group.is_smooth) {
            note(
                "note: the band belongs to the fit before smoothing, so a smooth probability can lie outside it",
            );
        }
        Ok(())
    }

    /// Writes rows whose first is number `first` of the table, with `width` results each.
    fn write_rows(
        &self,
        model: &Model,
        rows: &[Pending],
        first: usize,
        width: usize,
        out: &mut dyn Write,
    ) -> Result<()> {
        let line = |(index, row): (usize, &Pending)| {
            let Some(case) = row.case else {
                return Ok(format!("{}{}\n", row.cells, ",".repeat(width)));
            };
            let results = self
                .results(model, case, first + index)
                .with_context(|| format!("row {}", first + index + 1))?;
            Ok(results
                .into_iter()
                .fold(row.cells.clone(), |line, value| line + "," + &exact(value))
                + "\n")
        };
        let lines: Vec<Result<String>> = rows.par_iter().enumerate().map(line).collect();
        lines.into_iter().try_for_each(|line| Ok(out.write_all(line?.as_bytes())?))
    }

    pub fn run(mut self, dialect: &Dialect) -> Result<()> {
        if self.quantiles.is_empty()
            && self.cdf.is_empty()
            && self.interval.is_empty()
            && self.samples == 0
        {
            self.quantiles = vec![0.05, 0.5, 0.95];
        }
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        check_not_overwriting(output, &[&self.inputs.model])?;
        // Rows appended to the table would be read again, without end.
        if is_same_file(&self.inputs.table, Path::new("-")) {
            return Err(misuse("standard output goes to the table that is being read"));
        }
        let model = self.inputs.load()?;
        if self.band {
            self.check_band(&model)?;
        }
        let wanted = Wanted { numbers: vec![&model.forecast], groups: &model.by };
        let (mut schema, mut blocks) = table::open(&self.inputs.table, &wanted, dialect)?;
        if is_same_file(&self.inputs.table, output) {
            schema = blocks.to_be_replaced()?;
        }
        let names = self.names(schema.names());
        let (mut total, mut missing, mut outside, mut key) = (0, 0, 0, String::new());
        let (mut census, mut unknown) = (Census::default(), Unknown::default());
        for group in &model.groups {
            census.add(group.forecasts.lower);
            census.add(group.forecasts.upper);
        }

        write_to(self.output.as_deref(), |out| {
            // A counter would garble rows that go to the same terminal.
            let is_on_screen =
                self.output.is_none() && std::io::IsTerminal::is_terminal(&std::io::stdout());
            let bar = if is_on_screen {
                indicatif::ProgressBar::hidden()
            } else {
                progress("predicting rows", None)
            };
            let mut header = Some(join(schema.header().chain(names.iter().map(Into::into))) + "\n");
            while let Some(block) = blocks.next(BLOCK_BYTES)? {
                let mut rows = Vec::new();
                schema.for_each_row(&block, |row| {
                    let forecast = row.number(0)?;
                    forecast.into_iter().for_each(|forecast| census.add(forecast));
                    let group =
                        row.group(&mut key).then(|| self.inputs.group_of(&model, row, &key));
                    let case = match group.transpose()? {
                        Some(None) => {
                            unknown.add(&key);
                            None
                        }
                        group => {
                            missing += usize::from(group.and(forecast).is_none());
                            group.flatten().zip(forecast)
                        }
                    };
                    outside += usize::from(
                        case.is_some_and(|(group, forecast)| !group.forecasts.contains(forecast)),
                    );
                    rows.push(Pending { cells: join(row.cells()), case });
                    Ok(())
                })?;
                out.write_all(header.take().unwrap_or_default().as_bytes())?;
                for rows in rows.chunks((CELLS_AT_ONCE / names.len()).clamp(1, 2048)) {
                    self.write_rows(&model, rows, total, names.len(), out)?;
                    total += rows.len();
                    bar.set_position(total as u64);
                }
            }
            Ok(out.write_all(header.unwrap_or_default().as_bytes())?)
        })?;
        if missing > 0 {
            note(format_args!("note: {missing} row(s) with a missing value have empty results"));
        }
        unknown.note("have empty results");
        census.warn(&schema, 0);
        model.warn_outside(outside, total - missing - unknown.rows);
        Ok(())
    }
}
