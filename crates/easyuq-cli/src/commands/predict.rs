//! `easyuq predict`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use easyuq::Features;
use easyuq_console::note;
use easyuq_table::text::exact;
use easyuq_table::{Group, Method, Model, Query};
use rayon::prelude::*;

use crate::formats::{Kind, join};
use crate::notes::{Novelties, Unknown, warn_outside};
use crate::options::{
    Inputs, QueryOptions, check_not_overwriting, is_same_file, misuse, needed_features,
};
use crate::output;
use crate::progress::progress;
use crate::table::{self, Census, Dialect, FeatureCells, Wanted};

const BLOCK_BYTES: usize = 1 << 18;
/// About how many results are held before they are written.
const CELLS_AT_ONCE: usize = 1 << 18;

/// Append the mean, quantiles, intervals, probabilities or samples to each row of a table
#[derive(Debug, Args)]
#[command(
    after_help = "Without other options it gives --quantiles 0.05,0.5,0.95. The output is UTF-8 CSV,\n\
    or Parquet if its name ends in .parquet.\n\n\
    Examples:\n  \
    easyuq predict model.euq new.csv --interval 0.9 --cdf 0,7\n  \
    easyuq predict model.euq - --samples 100 --seed 1 -o out.csv < new.csv"
)]
pub struct Predict {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    query: QueryOptions,
    /// Adds conformal EasyUQ's band: cdf_low_THRESHOLD and cdf_high_THRESHOLD, between which a calibrated
    /// probability is guaranteed to lie, and the band's thickness
    #[arg(long)]
    band: bool,
    /// The columns of the model's features, in their order [default: as in `fit`]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    feature: Vec<String>,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

/// An input row, ready to be written back.
struct Pending<'a> {
    cells: String,
    /// Absent if the forecast or the group is missing.
    case: Option<(&'a Group, Vec<f64>)>,
}

impl Predict {
    fn names(&self, query: &Query) -> Vec<String> {
        let mut names = query.names();
        if self.band {
            names.extend(
                query.cdf.iter().flat_map(|&at| {
                    ["low", "high"].map(|side| format!("cdf_{side}_{}", exact(at)))
                }),
            );
            names.push("thickness".into());
        }
        names
    }

    /// The columns of the features that the model needs.
    fn features(model: &Model, given: &[String]) -> Result<Vec<(String, Option<bool>)>> {
        let mut features = needed_features(model);
        if !given.is_empty() && given.len() != model.features().len() {
            return Err(misuse(format!(
                "--feature has {} column(s), but the model was fitted with {}",
                given.len(),
                model.features().len()
            )));
        }
        // The model's own names may come in any order.
        if !features.iter().all(|own| given.contains(&own.0)) {
            features.iter_mut().zip(given).for_each(|(own, name)| own.0.clone_from(name));
        }
        Ok(features)
    }

    fn check_band(&self, model: &Model) -> Result<()> {
        let is_plain = model.columns.forecasts.len() == 1
            && model.order.is_none()
            && model.subsampling.is_none();
        if model.method != Method::Easyuq
            || model.columns.weight.is_some()
            || model.shifts_edges
            || !is_plain
        {
            return Err(misuse(
                "--band needs a model of --method easyuq on one column, without --weight, --edges shift, --order and --subsamples",
            ));
        }
        if model.groups().iter().any(|group| group.is_smooth) {
            note(
                "note: the band belongs to the fit before smoothing, so a smooth probability can lie outside it",
            );
        }
        Ok(())
    }

    /// Writes rows whose first is number `first` of the table.
    fn write_rows<'a>(
        &self,
        (model, query): (&Model, &Query),
        (rows, features): (&[Pending<'a>], Features),
        first: usize,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut members: BTreeMap<&str, (&Group, Vec<usize>)> = BTreeMap::new();
        for (row, (group, _)) in
            rows.iter().enumerate().filter_map(|(at, row)| Some((at, row.case.as_ref()?)))
        {
            members.entry(&group.key).or_insert((group, Vec::new())).1.push(row);
        }
        let align = |(&key, (group, rows)): (&&'a str, &(&Group, Vec<usize>))| {
            anyhow::Ok((key, features.select(rows)?.aligned(model.fitted(group)?.features())?))
        };
        let aligned: BTreeMap<&str, _> = members.par_iter().map(align).collect::<Result<_>>()?;
        let empty = ",".repeat(self.names(query).len());
        let line = |at: usize, row: &Pending| {
            let Some((group, forecasts)) = &row.case else {
                return Ok(format!("{}{empty}\n", row.cells));
            };
            let fitted = model.fitted(group)?;
            let features =
                aligned[&*group.key].row(members[&*group.key].1.partition_point(|&row| row < at));
            let mut results =
                query.answer(&fitted.predict_with(forecasts, features)?, first + at)?;
            if self.band {
                results.extend(fitted.band(forecasts[0], &query.cdf)?);
            }
            anyhow::Ok(output::line(row.cells.clone(), &results))
        };
        let numbered =
            |(index, row)| line(index, row).with_context(|| format!("row {}", first + index + 1));
        let lines: Vec<Result<String>> = rows.par_iter().enumerate().map(numbered).collect();
        lines.into_iter().try_for_each(|line| Ok(out.write_all(line?.as_bytes())?))
    }

    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let query = self.query.query();
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        check_not_overwriting(output, &[&self.inputs.model], dialect)?;
        // Rows appended to the table would be read again, without end.
        if is_same_file(&self.inputs.table, Path::new("-")) {
            return Err(misuse("standard output goes to the table that is being read"));
        }
        let (model, archive) = self.inputs.load(None, &self.feature, dialect)?;
        if self.band {
            self.check_band(&model)?;
        }
        let features = Self::features(&model, &archive.features)?;
        let wanted = Wanted {
            features: &features,
            numbers: model.columns.forecasts.iter().map(String::as_str).collect(),
            groups: &model.columns.by,
            ..Wanted::default()
        };
        let (mut schema, mut blocks) =
            table::open(&archive.input, &wanted, &dialect.for_model(&model))?;
        if is_same_file(&self.inputs.table, output) {
            schema = blocks.to_be_replaced()?;
        }
        let names = self.names(&query);
        let (mut total, mut missing, mut outside, mut key) = (0, 0, 0, String::new());
        let (mut census, mut unknown, mut novelties) =
            (Census::default(), Unknown::default(), Novelties::default());
        model
            .groups()
            .iter()
            .flat_map(|group| [group.forecasts.lower, group.forecasts.upper])
            .for_each(|end| census.add(end));
        let mut censuses = vec![census; wanted.numbers.len()];

        let new = names.iter().map(|_| Kind::Float);
        output::write_rows(self.output.as_deref(), (&schema, None), new, |out| {
            // A counter would garble rows that go to the same terminal.
            let is_on_screen =
                self.output.is_none() && std::io::IsTerminal::is_terminal(&std::io::stdout());
            let bar = if is_on_screen {
                indicatif::ProgressBar::hidden()
            } else {
                progress("predicting rows", None)
            };
            let mut header = Some(output::header(&schema, names.clone()));
            while let Some(block) = blocks.next(BLOCK_BYTES)? {
                let (mut rows, mut cells) = (Vec::new(), FeatureCells::default());
                schema.for_each_row(&block, |row| {
                    let forecasts = (0..censuses.len())
                        .map(|column| row.number(column))
                        .collect::<Result<Vec<_>>>()?;
                    censuses.iter_mut().zip(&forecasts).for_each(|(census, forecast)| {
                        forecast.iter().for_each(|&value| census.add(value))
                    });
                    let forecast: Option<Vec<f64>> = forecasts.into_iter().collect();
                    let group =
                        row.group(&mut key).then(|| self.inputs.group_of(&model, row, &key));
                    let case = match group.transpose()? {
                        Some(None) => {
                            unknown.add(&key);
                            None
                        }
                        group => {
                            missing += usize::from(group.is_none() || forecast.is_none());
                            group.flatten().zip(forecast)
                        }
                    };
                    outside += usize::from(
                        case.as_ref().is_some_and(|(group, forecasts)| group.is_outside(forecasts)),
                    );
                    rows.push(Pending { cells: join(row.cells()), case });
                    cells.push(row, features.len())
                })?;
                out.write_all(header.take().unwrap_or_default().as_bytes())?;
                let (cells, start) =
                    (cells.named(model.needed_features().iter().map(|each| &each.name))?, total);
                if !rows.is_empty() {
                    novelties.add(cells.aligned(model.needed_features())?.novelties());
                }
                for rows in rows.chunks((CELLS_AT_ONCE / names.len()).clamp(1, 2048)) {
                    let own =
                        cells.select(&Vec::from_iter(total - start..total - start + rows.len()))?;
                    self.write_rows((&model, &query), (rows, own), total, out)?;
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
        novelties.note();
        censuses.iter().enumerate().for_each(|(column, census)| census.warn(&schema, column));
        warn_outside(&model, outside, total - missing - unknown.rows);
        Ok(())
    }
}
