//! A model, and a table to apply it to.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use easyuq_console::note;
use easyuq_table::{Group, Model, Scored};

use super::checks::{misuse, probability};
use crate::notes::{Unknown, warn_outside};
use crate::observations::{Observations, Request};
use crate::progress::watched;
use crate::table::{Dialect, Row};

#[derive(Debug, Args)]
pub struct Inputs {
    /// A model written by `fit`
    pub model: PathBuf,
    /// The table, or `-` for standard input
    pub table: PathBuf,
    /// The column of forecasts; repeat it for a model of several [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    forecast: Vec<String>,
    /// The group columns [default: as in `fit`]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    by: Vec<String>,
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
            Err(unknown) if self.unknown_group == UnknownGroup::Error => Err(row
                .group_error(format!("{unknown}; pass --unknown-group skip to go on without it"))),
            group => Ok(group.ok()),
        }
    }

    /// The model, with its column names overridden as asked.
    pub fn load(&self) -> Result<Model> {
        let mut model: Model = easyuq::Stored::load(&self.model)?;
        let columns = &mut model.columns;
        for (option, given, names) in [
            ("--by", &self.by, &mut columns.by),
            ("--forecast", &self.forecast, &mut columns.forecasts),
        ] {
            if given.len() == names.len() {
                names.clone_from(given);
            } else if !given.is_empty() {
                return Err(misuse(format!(
                    "{option} has {} column(s), but the model was fitted by {}",
                    given.len(),
                    names.len()
                )));
            }
        }
        Ok(model)
    }
}

/// The columns of the features that a model needs, each with whether it holds categories.
pub fn needed_features(model: &Model) -> Vec<(String, Option<bool>)> {
    model
        .needed_features()
        .iter()
        .map(|each| (each.name.clone(), Some(each.categories.is_some())))
        .collect()
}

/// A model and a table with outcomes.
#[derive(Debug, Args)]
pub struct Test {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The column of outcomes [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    observed: Option<String>,
    /// Also measure how uneven coverage is over these columns [default: the model's features]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    feature: Vec<String>,
    /// The probability of the intervals whose coverage and width are measured
    #[arg(long, value_name = "LEVEL", default_value_t = 0.9, value_parser = probability)]
    interval: f64,
}

impl Test {
    pub fn load(&self) -> Result<Model> {
        let mut model = self.inputs.load()?;
        model.columns.observed = self.observed.clone().unwrap_or(model.columns.observed);
        model.columns.weight = None;
        Ok(model)
    }

    /// Scores every complete row, or `most` of them. It also gives the numbers of rows with a missing
    /// value and of those in unknown groups.
    pub fn score<'a>(
        &self,
        model: &'a Model,
        dialect: &Dialect,
        most: usize,
    ) -> Result<(Scored<'a>, [usize; 2])> {
        let unknown = Mutex::new(Unknown::default());
        let is_known = |row: Row, key: &str, _| {
            let is_known = self.inputs.group_of(model, row, key)?.is_some();
            if !is_known {
                unknown.lock().unwrap_or_else(PoisonError::into_inner).add(key);
            }
            Ok(is_known)
        };
        let mut features = needed_features(model);
        let place = |name: &String| {
            let is_same = |(own, _): &(String, _)| own.to_lowercase() == name.trim().to_lowercase();
            features.iter().position(is_same).unwrap_or_else(|| {
                features.push((name.clone(), None));
                features.len() - 1
            })
        };
        let examined: Vec<usize> = self.feature.iter().map(place).collect();
        let observations = Observations::read(
            &self.inputs.table,
            &Request { features: &features, ..Request::new(&model.columns) },
            &dialect.for_model(model),
            is_known,
        );
        let unknown = unknown.into_inner().unwrap_or_else(PoisonError::into_inner);
        unknown.note("were left out");
        let observations = observations?;
        let examined: Vec<String> =
            examined.iter().map(|&at| observations.feature_names[at].clone()).collect();
        let (file, skipped, samples) =
            (observations.schema.file.clone(), observations.skipped, observations.samples(None)?);
        let mut scored = watched("scoring", |progress| {
            Scored::new(model, samples, self.interval, most, progress)
        })
        .context(file)?;
        if !examined.is_empty() {
            scored.examined = examined;
        }
        scored.novelties.iter().for_each(|novelty| note(format_args!("note: {novelty}")));
        scored.on_training_rows().iter().for_each(|caveat| note(format_args!("warning: {caveat}")));
        warn_outside(
            model,
            scored.cases().filter(|case| case.is_outside).count(),
            scored.cases().count(),
        );
        Ok((scored, [skipped, unknown.rows]))
    }
}
