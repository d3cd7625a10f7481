//! A model, and a table to apply it to.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use easyuq_console::note;
use easyuq_table::text::quoted;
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
    /// The column of times, for a model that is online or uses `lead` [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// The column of the times at which forecasts were issued [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    issued: Option<String>,
    /// The columns of the scenarios [default: as in `fit`]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    joint: Vec<String>,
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
        let (mut model, archive) =
            self.open(easyuq::Stored::load(&self.model)?, observed, features, dialect)?;
        if let Some(time) = model
            .reading
            .time
            .clone()
            .filter(|time| model.is_online() && self.time.is_none() && !archive.has(time))
        {
            note(format_args!(
                "note: the table has no column {}, so each row is forecast as the next time",
                quoted(&time)
            ));
            model.reading.time = None;
        }
        Ok((model, archive))
    }

    /// The same for a model that is at hand.
    pub fn open(
        &self,
        mut model: Model,
        observed: Option<&String>,
        features: &[String],
        dialect: &Dialect,
    ) -> Result<(Model, Archive)> {
        let dialect = &dialect.with_dates_of(&model);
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
        let time = self
            .time
            .clone()
            .or(lead.as_ref().map(|lead| lead.time.clone()))
            .or(model.reading.time.clone());
        if let Some(issued) = self.issued.clone().or(lead.as_ref().map(|lead| lead.issued.clone()))
        {
            let time = time.clone().ok_or_else(|| misuse("--issued needs --time"))?;
            lead = Some(Lead { time, issued, unit: lead.and_then(|lead| lead.unit) });
        } else if self.time.is_some() && !model.is_online() {
            return Err(misuse("--time needs --issued, or a model that is online"));
        }
        let (is_online, reading) = (model.is_online(), &mut model.reading);
        (reading.time, reading.issued) =
            (time.filter(|_| is_online), self.issued.clone().or(reading.issued.take()));
        reading.joint = own(&self.joint, &reading.joint);
        let times =
            Vec::from_iter(reading.time.iter().chain(&reading.issued).filter(|_| is_online));
        let archive = Archive::read_ahead(
            &self.table,
            columns,
            features.into(),
            (&times, is_online),
            lead,
            dialect,
        )?;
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
    /// Score the sum of each scenario, for a model with --joint
    #[arg(long)]
    total: bool,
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
        let request = Request {
            features: &features,
            time: model.reading.time.as_deref(),
            issued: model
                .reading
                .issued
                .as_deref()
                .filter(|name| model.reading.time.is_some() && archive.has(name)),
            like: model.is_online().then_some(&model.reading),
            scenarios: if self.total { &model.reading.joint } else { &[] },
            keeps_gaps: self.total,
            ..Request::new(&archive.columns)
        };
        let observations =
            Observations::read(&archive.input, &request, &dialect.for_model(model), is_known);
        let unknown = unknown.into_inner().unwrap_or_else(PoisonError::into_inner);
        unknown.note("were left out");
        let observations = observations?;
        let examined: Vec<String> =
            examined.iter().map(|&at| observations.feature_names[at].clone()).collect();
        let (file, skipped, rows) =
            (observations.schema.file, observations.skipped, observations.rows);
        let mut scored = watched("scoring", |progress| match self.total {
            true => Scored::of_totals(model, &rows, self.interval, progress),
            false => Scored::new(
                model,
                rows.samples().inspect(|_| drop(rows))?,
                self.interval,
                most,
                progress,
            ),
        })
        .context(file)?;
        if !examined.is_empty() && !self.total {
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
