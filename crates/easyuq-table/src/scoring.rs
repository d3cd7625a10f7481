//! Scoring a model on rows with outcomes.

use std::collections::BTreeMap;

use easyuq::diagnostics::{CaseScore, Evaluation, Unevenness};
use easyuq::distribution::Discrete;
use easyuq::features::Novelty;
use easyuq::{Features, Predictive};
use rayon::prelude::*;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::grouped::Grouped;
use crate::model::{Group, Model};
use crate::overlap::training_rows;
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::sample::{Sample, mean};
use crate::text::{coverage_heading, percent, rounded};

/// Progress counts in so many rows.
const STEP: usize = 256;

/// One scored row.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    /// Its number in the group's sample.
    pub row: usize,
    /// The forecast, or the mean of several.
    pub forecast: f64,
    /// How its distribution fared.
    pub score: CaseScore,
    /// The CRPS of the group's training outcomes as a forecast.
    climatology: f64,
    /// Whether a forecast lies outside the fitted range.
    pub is_outside: bool,
}

/// The scored rows of one group.
#[derive(Debug)]
#[non_exhaustive]
pub struct ScoredGroup<'a> {
    /// The model's group.
    pub group: &'a Group,
    /// All its rows.
    pub sample: Sample,
    /// Those that were scored; at least one.
    pub cases: Vec<Case>,
}

/// A model's scores on some rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scored<'a> {
    /// The model.
    pub model: &'a Model,
    /// The probability of the scored intervals.
    pub level: f64,
    /// In order of key.
    pub groups: Vec<ScoredGroup<'a>>,
    /// All rows, scored or not.
    pub rows: usize,
    /// The rows that the model was evidently fitted on.
    pub seen: usize,
    /// Values of features that the model has not seen.
    pub novelties: Vec<Novelty>,
    /// The features over which [`Self::unevenness`] is measured. At first they are all that the rows have.
    pub examined: Vec<String>,
    /// Whether each case is a scenario's total. They are then in one group, which is the model's first only in name.
    pub is_total: bool,
    /// Those of the cases.
    features: Features,
}

impl<'a> Scored<'a> {
    /// Scores every row, or `most` of them that are evenly spaced within each group.
    ///
    /// # Errors
    /// An unknown group, a number that is not finite, or a level outside [0, 1].
    pub fn new(
        model: &'a Model,
        groups: BTreeMap<String, Sample>,
        level: f64,
        most: usize,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (mut rows, mut samples) = (0, Vec::new());
        for (key, sample) in groups {
            sample.check().map_err(|error| error.in_group(&key))?;
            rows += sample.rows();
            samples.push((model.group(&key)?, rows - sample.rows(), sample));
        }
        let kept = most.min(rows);
        let picks = |first: usize, sample: &Sample| -> Vec<usize> {
            let is_kept = |&row: &usize| {
                kept == rows || (first + row) as u128 * kept as u128 % (rows as u128) < kept as u128
            };
            (0..sample.rows()).filter(is_kept).collect()
        };
        progress.expect(
            samples
                .iter()
                .map(|(_, first, sample)| picks(*first, sample).len().div_ceil(STEP))
                .sum(),
        );
        let score_group = |(group, first, sample): (&'a Group, usize, Sample)| {
            let (fitted, picks) = (model.fitted_briefly(group)?, picks(first, &sample));
            let reference = fitted.climatology()?.indexed();
            let features = sample.features.aligned(fitted.features())?;
            let score = |&row: &usize| {
                let (forecasts, outcome) = (sample.outputs(row), sample.outcomes[row]);
                let score = CaseScore::new(
                    &fitted.predict_at(
                        forecasts,
                        features.row(row),
                        sample.times.get(row).copied(),
                    )?,
                    outcome,
                    level,
                )?;
                Ok(Case {
                    row,
                    forecast: mean(forecasts),
                    score,
                    climatology: reference.crps(outcome)?,
                    is_outside: group.is_outside(forecasts),
                })
            };
            let steps: Vec<&[usize]> = picks.chunks(STEP).collect();
            let cases = progress.map(steps.len(), |step| {
                steps[step].iter().map(score).collect::<Result<Vec<Case>>>()
            });
            let cases = cases.map_err(|error: Error| error.in_group(&group.key))?.concat();
            Ok((training_rows(&fitted, &sample), ScoredGroup { group, sample, cases }))
        };
        let (seen, mut groups): (Vec<usize>, Vec<ScoredGroup>) =
            samples.into_par_iter().map(score_group).collect::<Result<_>>()?;
        groups.retain(|group| !group.cases.is_empty());
        let of_cases =
            |group: &ScoredGroup| group.sample.features_of(group.cases.iter().map(|case| case.row));
        let features = Features::stacked(&groups.iter().map(of_cases).collect::<Vec<_>>())?;
        let novelties = features.aligned(model.needed_features())?.novelties().to_vec();
        let examined = features.describe().into_iter().map(|feature| feature.name).collect();
        Ok(Self {
            model,
            level,
            groups,
            rows,
            seen: seen.iter().sum(),
            novelties,
            examined,
            is_total: false,
            features,
        })
    }

    /// Scores the total of each scenario whose rows all have outcomes. Climatology is that of those totals.
    #[doc(hidden)]
    pub fn of_totals(
        model: &'a Model,
        all: &Grouped,
        level: f64,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let score = |_, rows: &[usize], total: Option<Prediction>| {
            let outcome: f64 = rows.iter().map(|&row| all.rows.outcomes[row]).sum();
            let forecast: f64 = rows.iter().map(|&row| mean(all.rows.outputs(row))).sum();
            total
                .filter(|_| !outcome.is_nan())
                .map(|total| Ok((forecast, CaseScore::new(&total, outcome, level)?)))
                .transpose()
        };
        let totals: Vec<(f64, CaseScore)> =
            model.totals(all, progress, score)?.into_iter().flatten().collect();
        let (forecasts, outcomes): (Vec<f64>, Vec<f64>) =
            totals.iter().map(|total| (total.0, total.1.outcome)).unzip();
        if totals.is_empty() {
            return Err(easyuq::Error::Empty {
                name: "scenarios in which every row has a forecast and an outcome",
            }
            .into());
        }
        let reference = Discrete::ensemble(&outcomes)?.indexed();
        let case = |(row, (forecast, score)): (usize, (f64, CaseScore))| {
            Ok(Case {
                row,
                forecast,
                score,
                climatology: reference.crps(score.outcome)?,
                is_outside: false,
            })
        };
        let cases = totals.into_iter().enumerate().map(case).collect::<Result<Vec<_>>>()?;
        let own = |(key, sample): (&String, &Sample)| {
            Ok(training_rows(model.fitted(model.group(key)?)?, sample))
        };
        let seen = all.samples()?.iter().map(own).sum::<Result<usize>>()?;
        let (rows, sample) = (cases.len(), Sample::new(forecasts, 1, outcomes)?);
        let (groups, seen) = (
            vec![ScoredGroup { group: &model.groups()[0], sample, cases }],
            (seen * rows).div_ceil(all.rows.rows()),
        );
        let (novelties, examined, features) = Default::default();
        Ok(Self { model, level, groups, rows, seen, novelties, examined, is_total: true, features })
    }

    /// The columns that tell its groups apart.
    pub fn by(&self) -> &'a [String] {
        if self.is_total { &[] } else { &self.model.columns.by }
    }

    /// How coverage varies with the examined features, if there are any.
    ///
    /// # Errors
    /// There are no cases.
    pub fn unevenness(&self) -> Result<Option<Unevenness>> {
        let features = self.features.among(&self.examined);
        let measure = || {
            Unevenness::new(
                &self.cases().map(|case| case.score).collect::<Vec<_>>(),
                self.level,
                &features,
            )
        };
        Ok((features.width() > 0).then(measure).transpose()?)
    }

    /// A sentence of caution, if some rows are the model's own.
    pub fn on_training_rows(&self) -> Option<String> {
        (self.seen > 0).then(|| format!(
            "{} of the {} rows are training rows, which the model was fitted on. Their scores flatter it, and \
             their intervals look too wide; judge it on other rows.",
            self.seen, self.rows
        ))
    }

    /// The cases of all groups.
    pub fn cases(&self) -> impl Iterator<Item = &Case> + Clone {
        self.groups.iter().flat_map(|group| &group.cases)
    }
}

/// Means over some cases.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of cases.
    pub n: usize,
    /// The CRPS.
    pub crps: f64,
    /// The LogS, if all forecasts have densities.
    pub logs: Option<f64>,
    /// The CRPS of each group's training outcomes as a forecast.
    pub climatology_crps: f64,
    /// 1 − CRPS / the climatology's CRPS.
    pub skill: Option<f64>,
    /// The absolute error of the forecast, or of the mean of several.
    pub mae: f64,
    /// The share of outcomes in their interval.
    pub coverage: f64,
    /// The width of the intervals.
    pub width: f64,
    /// The share of forecasts outside the fitted range.
    pub outside: f64,
}

impl Summary {
    /// Summarises one or more cases.
    ///
    /// # Errors
    /// There are none.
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
        let coverage = coverage_heading(level);
        ["Rows", "CRPS", "LogS", "Skill", "Forecast MAE", &coverage, "Width"]
            .map(String::from)
            .to_vec()
    }

    /// Its numbers for people to read.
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
