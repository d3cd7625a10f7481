//! A model, and a table to apply it to.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use easyuq_console::note;
use easyuq_table::times::Lead;
use easyuq_table::{Columns, Group, Model, Scored};

use super::checks::{misuse, probability};
use crate::archive::Archive;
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
    /// The columns from which `lead` is made, for a model that uses it [default: as in `fit`]
    #[arg(long, value_name = "COL", requires = "issued")]
    time: Option<String>,
    /// See --time
    #[arg(long, value_name = "COL")]
    issued: Option<String>,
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

    /// The model with its column names overridden as asked, its table, and the whole names of some `features`.
    pub fn load(
        &self,
        observed: Option<&String>,
        features: &[String],
        dialect: &Dialect,
    ) -> Result<(Model, Archive)> {
        let mut model: Model = easyuq::Stored::load(&self.model)?;
        let own = |given: &Vec<String>, fitted: &Vec<String>| {
            if given.is_empty() { fitted } else { given }.clone()
        };
        let (forecasts, by) =
            (own(&self.forecast, &model.columns.forecasts), own(&self.by, &model.columns.by));
        let columns = Columns {
            forecasts,
            by,
            observed: observed.unwrap_or(&model.columns.observed).clone(),
            weight: None,
        };
        let mut lead = model.lead.clone();
        if let Some(issued) = self.issued.clone() {
            let time = self
                .time
                .clone()
                .or(lead.as_ref().map(|lead| lead.time.clone()))
                .ok_or_else(|| misuse("--issued needs --time"))?;
            lead = Some(Lead { time, issued, unit: lead.and_then(|lead| lead.unit) });
        }
        let archive = Archive::new(&self.table, columns, features.into(), &[], lead, dialect)?;
        let (given, fitted) = (&archive.columns, &model.columns);
        for (option, given, fitted) in
            [("--by", &given.by, &fitted.by), ("--forecast", &given.forecasts, &fitted.forecasts)]
        {
            if given.len() != fitted.len() {
                return Err(misuse(format!(
                    "{option} has {} column(s), but the model was fitted by {}",
                    given.len(),
                    fitted.len()
                )));
            }
        }
        model.columns = Columns { weight: model.columns.weight, ..archive.columns.clone() };
        Ok((model, archive))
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
    pub fn load(&self, dialect: &Dialect) -> Result<(Model, Archive)> {
        self.inputs.load(self.observed.as_ref(), &self.feature, dialect)
    }

    /// Scores every complete row, or `most` of them. It also gives the numbers of rows with a missing
    /// value and of those in unknown groups.
    pub fn score<'a>(
        &self,
        (model, archive): &'a (Model, Archive),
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
        let examined: Vec<usize> = archive.features.iter().map(place).collect();
        let observations = Observations::read(
            &archive.input,
            &Request { features: &features, ..Request::new(&archive.columns) },
            &dialect.for_model(model),
            is_known,
        );
        let unknown = unknown.into_inner().unwrap_or_else(PoisonError::into_inner);
        unknown.note("were left out");
        let observations = observations?;
        let examined: Vec<String> =
            examined.iter().map(|&at| observations.feature_names[at].clone()).collect();
        let (file, skipped, samples) =
            (observations.schema.file.clone(), observations.skipped, observations.rows.samples()?);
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
