//! Scoring a model on a table.

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::Args;
use easyuq::{CaseScore, Evaluation};
use rayon::prelude::*;
use serde::Serialize;

use crate::climatology::Reference;
use crate::console::{note, progress};
use crate::format::{percent, rounded};
use crate::model::{Group, Model, Unknown};
use crate::observations::{Observations, Sample};
use crate::options::{Inputs, probability};
use crate::overlap::training_rows;
use crate::table::{self, Dialect, Row, Wanted};

/// A model and a table with outcomes.
#[derive(Debug, Args)]
pub struct Test {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The column of outcomes [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    observed: Option<String>,
    /// The probability of the intervals whose coverage and width are measured
    #[arg(long, value_name = "LEVEL", default_value_t = 0.9, value_parser = probability)]
    pub interval: f64,
}

/// One scored row.
pub struct Case {
    pub forecast: f64,
    pub score: CaseScore,
    /// The CRPS of the group's training outcomes as a forecast.
    climatology: f64,
    is_outside: bool,
}

/// The scored rows of a table.
pub struct Scored<'a> {
    pub groups: Vec<(&'a Group, Vec<Case>)>,
    /// All complete rows, scored or not.
    pub complete: usize,
    pub skipped: usize,
    /// Rows of groups that the model does not have.
    pub unknown: usize,
    /// Rows that the model was fitted on.
    pub seen: usize,
}

impl Test {
    pub fn load(&self) -> Result<Model> {
        let model = self.inputs.load()?;
        Ok(Model { observed: self.observed.clone().unwrap_or(model.observed), ..model })
    }

    /// Scores every complete row, or `most` of them that are evenly spaced within each group.
    pub fn score<'a>(
        &self,
        model: &'a Model,
        dialect: &Dialect,
        most: usize,
    ) -> Result<Scored<'a>> {
        let wanted = Wanted { numbers: vec![&model.forecast, &model.observed], groups: &model.by };
        let (schema, blocks) = table::open(&self.inputs.table, &wanted, dialect)?;
        let unknown = Mutex::new(Unknown::default());
        let is_known = |row: Row, key: &str, _| {
            let is_known = self.inputs.group_of(model, row, key)?.is_some();
            if !is_known {
                unknown.lock().unwrap_or_else(PoisonError::into_inner).add(key);
            }
            Ok(is_known)
        };
        let observations = Observations::read(&schema, blocks, false, is_known);
        let unknown = unknown.into_inner().unwrap_or_else(PoisonError::into_inner);
        unknown.note("were left out");
        let Observations { groups, skipped } = observations?;
        let mut complete = 0;
        let mut place = |(key, sample): (String, Sample)| {
            let first = complete;
            complete += sample.outcomes.len();
            Some((model.group(&key)?, first, sample))
        };
        let samples: Vec<_> = groups.into_iter().filter_map(&mut place).collect();
        let seen =
            samples.par_iter().map(|(group, _, rows)| Ok(training_rows(group.fitted()?, rows)));
        let seen = seen.sum::<Result<usize>>()?;

        let kept = most.min(complete);
        let bar = progress("scoring", Some(kept));
        let score_group = |(group, first, sample): (&'a Group, usize, Sample)| {
            let reference = Reference::new(&group.fitted()?.climatology()?);
            let score = |row: usize| {
                let (forecast, outcome) = (sample.forecasts[row], sample.outcomes[row]);
                let mut score =
                    CaseScore::new(&model.predict(group, forecast)?, outcome, self.interval)?;
                score.interval = model
                    .conformal_interval(group, forecast, self.interval)?
                    .unwrap_or(score.interval);
                bar.inc(1);
                Ok(Case {
                    forecast,
                    score,
                    climatology: reference.crps(outcome),
                    is_outside: !group.forecasts.contains(forecast),
                })
            };
            let is_kept = |&row: &usize| {
                (first + row) as u128 * kept as u128 % (complete as u128) < kept as u128
            };
            let rows: Vec<usize> = (0..sample.outcomes.len()).filter(is_kept).collect();
            Ok((group, rows.into_par_iter().map(score).collect::<Result<Vec<Case>>>()?))
        };
        let mut groups: Vec<_> =
            samples.into_par_iter().map(score_group).collect::<Result<_>>().context(schema.file)?;
        drop(bar);
        groups.retain(|group| !group.1.is_empty());
        let scored = Scored { groups, complete, skipped, unknown: unknown.rows, seen };
        scored.on_training_rows().iter().for_each(|caveat| note(format_args!("warning: {caveat}")));
        model.warn_outside(scored.cases().filter(|case| case.is_outside).count(), kept);
        Ok(scored)
    }
}

impl Scored<'_> {
    /// A sentence of caution, if some rows are the model's own.
    pub fn on_training_rows(&self) -> Option<String> {
        (self.seen > 0).then(|| format!(
            "{} of the {} rows are training rows, which the model was fitted on. Their scores flatter it, and \
             their intervals look too wide; judge it on other rows.",
            self.seen, self.complete
        ))
    }

    pub fn cases(&self) -> impl Iterator<Item = &Case> + Clone {
        self.groups.iter().flat_map(|group| &group.1)
    }
}

/// Means over some cases. JSON shows what is absent or infinite as null.
#[derive(Debug, Serialize)]
pub struct Summary {
    pub n: usize,
    pub crps: f64,
    pub logs: Option<f64>,
    pub climatology_crps: f64,
    /// 1 − CRPS / the climatology's CRPS.
    pub skill: Option<f64>,
    /// Of the single-number forecast.
    pub mae: f64,
    pub coverage: f64,
    pub width: f64,
    /// The share of forecasts outside the fitted range.
    pub outside: f64,
}

impl Summary {
    pub fn of<'a>(cases: impl Iterator<Item = &'a Case> + Clone) -> Result<Self> {
        let evaluation = Evaluation::from_cases(cases.clone().map(|case| case.score).collect())?;
        let (coverage, crps) = (evaluation.coverage(), evaluation.crps());
        let mean =
            |of: fn(&Case) -> f64| cases.clone().map(of).sum::<f64>() / coverage.cases as f64;
        let climatology_crps = mean(|case| case.climatology);
        Ok(Self {
            n: coverage.cases,
            crps,
            logs: evaluation.log_score(),
            climatology_crps,
            skill: Some(1.0 - crps / climatology_crps).filter(|skill| skill.is_finite()),
            mae: mean(|case| (case.forecast - case.score.outcome).abs()),
            coverage: coverage.share,
            width: coverage.width,
            outside: mean(|case| case.is_outside.into()),
        })
    }

    /// The headings of [`Self::cells`], for intervals of the given probability.
    pub fn headings(level: f64) -> Vec<String> {
        let coverage = format!("{}% coverage", (1e4 * level).round() / 100.0);
        ["Rows", "CRPS", "LogS", "Skill", "Forecast MAE", &coverage, "Width"]
            .map(String::from)
            .to_vec()
    }

    pub fn cells(&self) -> Vec<String> {
        let (logs, skill) =
            (self.logs.map_or("n/a".into(), rounded), self.skill.map_or("n/a".into(), percent));
        vec![
            self.n.to_string(),
            rounded(self.crps),
            logs,
            skill,
            rounded(self.mae),
            percent(self.coverage),
            rounded(self.width),
        ]
    }
}
