//! `easyuq predict`.

mod reader;

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use easyuq_console::note;
use easyuq_table::text::{exact, group_name};
use easyuq_table::{Grouped, Method, Model, Prediction, Query};
use rayon::prelude::*;

use crate::formats::Kind;
use crate::options::{
    Inputs, QueryOptions, check_not_overwriting, is_same_file, misuse, needed_features,
};
use crate::output;
use crate::progress::{progress, watched};
use crate::table::{self, Dialect, Wanted};
use reader::{Batch, Reader};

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
    /// Give one row for each scenario, with the distribution of its sum, for a model with --joint
    #[arg(long, conflicts_with = "band")]
    total: bool,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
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

    /// The lines of a batch whose first row is number `first` of the table.
    fn lines(
        &self,
        (model, query): (&Model, &Query),
        batch: &Batch,
        first: usize,
    ) -> Result<Vec<Result<String>>> {
        let (Grouped { rows, groups }, mut places) =
            (&batch.grouped(), vec![None; batch.cells.len()]);
        groups.iter().enumerate().for_each(|(group, own)| {
            own.1.iter().enumerate().for_each(|(at, &row)| places[row] = Some((group, at)))
        });
        let align = |(key, own): &(String, Vec<usize>)| {
            let fitted = model.fitted(model.group(key)?)?;
            anyhow::Ok((fitted, rows.features_of(own.iter().copied()).aligned(fitted.features())?))
        };
        let (fits, empty) = (
            groups.par_iter().map(align).collect::<Result<Vec<_>>>()?,
            ",".repeat(self.names(query).len()),
        );
        let line = |row: usize| {
            let Some((group, at)) = places[row] else {
                return Ok(format!("{}{empty}\n", batch.cells[row]));
            };
            let (fitted, features) = &fits[group];
            let prediction = fitted.predict_at(
                rows.outputs(row),
                features.row(at),
                rows.times.get(row).copied(),
            )?;
            let mut results = match rows.scenarios.get(row) {
                Some(&scenario) => query.answer_with(
                    &prediction,
                    model.samples(
                        (&groups[group].0, &prediction),
                        scenario,
                        query.samples,
                        query.seed,
                    )?,
                )?,
                None => query.answer(&prediction, first + row)?,
            };
            if self.band {
                results.extend(fitted.band(rows.outputs(row)[0], &query.cdf)?);
            }
            anyhow::Ok(output::line(batch.cells[row].clone(), &results))
        };
        Ok((0..rows.rows())
            .into_par_iter()
            .map(|row| line(row).with_context(|| format!("row {}", first + row + 1)))
            .collect())
    }

    fn write_rows(&self, model: &Model, query: &Query, reader: &mut Reader) -> Result<()> {
        let (names, schema, mut total, mut parts) =
            (self.names(query), reader.schema.clone(), 0, HashSet::new());
        output::write_rows(
            self.output.as_deref(),
            (&schema, None),
            names.iter().map(|_| Kind::Float),
            |out: &mut dyn Write| {
                // A counter would garble rows that go to the same terminal.
                let is_on_screen =
                    self.output.is_none() && std::io::IsTerminal::is_terminal(&std::io::stdout());
                let bar = if is_on_screen {
                    indicatif::ProgressBar::hidden()
                } else {
                    progress("predicting rows", None)
                };
                let (mut header, size) = (
                    Some(output::header(&schema, names.clone())),
                    (CELLS_AT_ONCE / names.len()).clamp(1, 2048),
                );
                while let Some(batch) = reader.next()? {
                    for (&scenario, group) in batch
                        .rows
                        .scenarios
                        .iter()
                        .zip(&batch.groups)
                        .filter_map(|(scenario, group)| Some((scenario, (*group)?)))
                    {
                        ensure!(
                            parts.insert((scenario, &group.key)),
                            "{}: two rows of group {} are in the same scenario",
                            schema.file,
                            group_name(&group.key)
                        );
                    }
                    out.write_all(header.take().unwrap_or_default().as_bytes())?;
                    for start in (0..batch.cells.len()).step_by(size) {
                        let lines = self.lines(
                            (model, query),
                            &batch.part(start..batch.cells.len().min(start + size)),
                            total,
                        )?;
                        total += lines.len();
                        lines
                            .into_iter()
                            .try_for_each(|line| anyhow::Ok(out.write_all(line?.as_bytes())?))?;
                        bar.set_position(total as u64);
                    }
                }
                Ok(out.write_all(header.unwrap_or_default().as_bytes())?)
            },
        )
    }

    fn write_totals(&self, model: &Model, query: &Query, reader: &mut Reader) -> Result<()> {
        let (all, names) = (reader.rest()?.grouped(), query.names());
        let line = |at: usize, rows: &[usize], total: Option<Prediction>| {
            let line = match total {
                Some(total) => output::line(rows.len().to_string(), &query.answer(&total, at)?),
                None => format!("{}{}\n", rows.len(), ",".repeat(names.len())),
            };
            Ok((&*reader.scenarios[&all.rows.scenarios[rows[0]]], line))
        };
        let lines = watched("adding up", |progress| model.totals(&all, progress, line))
            .context(reader.schema.file.clone())?;
        if model.guarantee().is_some() {
            note("note: the guarantee holds for single rows, not for their total");
        }
        output::write_totals(
            self.output.as_deref(),
            &model.reading.joint,
            [vec!["parts".into()], names.clone()].concat(),
            lines.into_iter(),
        )
    }

    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let query = self.query.query();
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        let inputs = [&self.inputs.model, &self.inputs.table];
        check_not_overwriting(output, &inputs[..1 + usize::from(self.total)], dialect)?;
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
            scenarios: if model.is_joint() && (self.total || query.samples > 0) {
                &model.reading.joint
            } else {
                &[]
            },
            time: model.reading.time.as_deref(),
            ..Wanted::default()
        };
        let (mut schema, blocks) =
            table::open(&archive.input, &wanted, &dialect.for_model(&model))?;
        if is_same_file(&self.inputs.table, output) {
            schema = blocks.to_be_replaced()?;
        }
        let times = wanted.time.map(|_| archive.times(&model.reading)).transpose()?;
        let mut reader = Reader::new(
            (&model, &self.inputs),
            (schema, blocks),
            times,
            !wanted.scenarios.is_empty(),
        );
        if self.total {
            self.write_totals(&model, &query, &mut reader)
        } else {
            self.write_rows(&model, &query, &mut reader)
        }?;
        reader.note();
        Ok(())
    }
}
