//! Running a backtest.

use easyuq::{Interval, Predictive};

use super::adaptation::Adaptation;
use super::config::Backtest;
use super::forecasting::{Forecaster, Issue, Remarks};
use super::plan::{Block, Due, Plan};
use super::replay::{Record, Replay};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::pool::{self, Experience, needed_stretch};
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::scenarios;
use crate::series::Series;
use crate::times::{Leads, check_issues};

/// So many runs of blocks are forecast in parallel before their widths and levels are adapted in turn.
const ROUND: usize = 32;

/// A record, with its prediction if that is still needed.
type Draft = (Record, Option<Issue>);

/// One method on one series.
#[derive(Clone, Copy)]
struct Job<'a> {
    series: &'a Series,
    group: usize,
    method: usize,
    runs: &'a [Vec<Block>],
}

impl Backtest {
    /// Forecasts and scores every row that is due, under each method.
    ///
    /// A row without an outcome is forecast, but not scored. A window whose rows are too alike for a
    /// method gets a simpler one.
    ///
    /// # Errors
    /// Settings out of range or in conflict, an outcome beyond the bounds, or no row to forecast.
    pub fn run(&self, all: &[Series], progress: &dyn Progress) -> Result<Replay> {
        self.check()?;
        let has_blend = self.recipes.iter().any(|recipe| recipe.method == Method::Blend);
        if !has_blend && all.iter().any(|series| series.sample.features.width() > 0) {
            return Err(Error::Options(
                "only the blend takes features, and it is not among the methods".into(),
            ));
        }
        check_issues(all.iter().map(|series| &series.sample))?;
        let has_scenarios = scenarios::check(
            all.iter().map(|series| (series.key(), &series.sample)),
            all.iter().any(|series| !series.key.is_empty()),
        )?;
        if self.is_total && !has_scenarios {
            return Err(Error::Options("totals need rows with scenarios".into()));
        }
        let (plans, methods): (Vec<Plan>, _) =
            (all.iter().map(|series| Plan::new(self, series)).collect(), self.recipes.len());
        let job = |at: usize| {
            let (group, method) = (at / methods, at % methods);
            let memory = usize::from(self.learns_width(&self.recipes[method])) * pool::MEMORY;
            Job {
                series: &all[group],
                group,
                method,
                runs: plans[group]
                    .needed(&all[group], self.adaptation.map_or(memory, |_| usize::MAX)),
            }
        };
        let jobs: Vec<Job> = (0..all.len() * methods).map(job).collect();
        progress.expect(jobs.iter().flat_map(|job| job.runs).map(Vec::len).sum());
        let run = |at: usize| {
            self.run_one(jobs[at], progress).map_err(|error| error.in_group(&jobs[at].series.key))
        };
        let (drafts, remarks): (Vec<Vec<Draft>>, Vec<Remarks>) =
            (&() as &dyn Progress).map(jobs.len(), run)?.into_iter().unzip();
        let drafts = drafts.into_iter().flatten();
        let (mut records, doubt) = match self.is_total {
            true => {
                self.totals(all, drafts.filter_map(|draft| Some((draft.0, draft.1?))).collect())?
            }
            false => (drafts.map(|draft| draft.0).collect(), None),
        };
        if records.is_empty() {
            let most = all.iter().map(Series::steps).max().unwrap_or(0);
            return Err(Error::Options(format!(
                "no time can be forecast: the longest series has {most} distinct time(s), too few for the window, the gap and the first time"
            )));
        }
        let place =
            |record: &Record| (record.group, if self.is_total { record.row } else { record.place });
        records.sort_by(|a, b| a.time.total_cmp(&b.time).then(place(a).cmp(&place(b))));
        let Remarks(fallbacks, untidy) =
            remarks.into_iter().fold(Remarks::default(), Remarks::merge);
        let groups: Vec<String> = all
            .iter()
            .filter(|series| series.seems_reissued())
            .map(|series| series.key.clone())
            .collect();
        let is_open = |recipe: &Recipe| recipe.bounds.lower.is_infinite();
        let is_signed =
            all.iter().any(|series| series.sample.outcomes.iter().any(|&outcome| outcome < 0.0));
        let most = records.iter().map(|record| record.below_zero).fold(0.0, f64::max);
        let below_zero =
            Finding::below_zero(most).filter(|_| !is_signed && self.recipes.iter().any(is_open));
        let pairs =
            all.iter().flat_map(|series| series.sample.issued.iter().zip(&series.sample.times));
        let leads = Leads::new(self.lead_unit, pairs.map(|(&issued, &time)| [issued, time]));
        for record in records.iter_mut().filter(|_| !self.is_total) {
            record.lead = all[record.group]
                .sample
                .issued
                .get(record.place)
                .map(|&issued| leads.between(issued, record.time));
        }
        let reissued = (!groups.is_empty()).then_some(Finding::Reissued { groups });
        Ok(Replay {
            backtest: self.clone(),
            groups: if self.is_total {
                vec![String::new()]
            } else {
                all.iter().map(|series| series.key.clone()).collect()
            },
            records,
            unserved: plans.iter().map(|plan| plan.unserved).sum(),
            fallbacks,
            findings: reissued
                .into_iter()
                .chain(below_zero)
                .chain(doubt)
                .chain(untidy.findings_among(all))
                .collect(),
        })
    }

    /// The one loop: forecast a round of rows, and let any width and level learn from them in order.
    fn run_one(&self, job: Job, progress: &dyn Progress) -> Result<(Vec<Draft>, Remarks)> {
        let levels = if self.query.intervals.is_empty() {
            vec![self.level()]
        } else {
            self.query.intervals.clone()
        };
        let mut adaptations: Vec<Adaptation> = self
            .adaptation
            .iter()
            .flat_map(|&rate| levels.iter().map(move |&level| Adaptation::new(rate, level)))
            .collect();
        let recipe = self.recipes[job.method];
        let mut experience = self.learns_width(&recipe).then(Experience::default);
        let (mut forecaster, mut all) = (Forecaster::new(self, job.series, recipe)?, Vec::new());
        for round in job.runs.chunks(ROUND) {
            let drafts = match &mut experience {
                Some(experience) => {
                    self.stretched(job, forecaster.forecast(round, progress, Ok)?, experience)?
                }
                None => forecaster.forecast(round, progress, |issue| self.draft(job, issue))?,
            };
            for (mut record, issue) in drafts.into_iter().flatten() {
                for (at, (adaptation, Issue { due, prediction, .. })) in
                    adaptations.iter_mut().zip(issue.iter().cycle()).enumerate()
                {
                    let outcome = if due.is_usual { record.outcome } else { f64::NAN };
                    let interval @ Interval { lower, upper } = adaptation.interval(
                        prediction,
                        recipe.bounds,
                        (due.step, due.known),
                        outcome,
                    )?;
                    record.interval = if at == 0 { interval } else { record.interval };
                    if at < self.query.intervals.len() && due.is_wanted {
                        record.values[self.query.place_of(at)..][..2]
                            .copy_from_slice(&[lower, upper]);
                    }
                }
                all.extend(
                    issue
                        .as_ref()
                        .is_none_or(|issue| issue.due.is_wanted)
                        .then(|| (record, issue.filter(|_| self.is_total))),
                );
            }
        }
        Ok((all, forecaster.remarks))
    }

    /// Stretches each prediction as the earlier ones should have been.
    fn stretched(
        &self,
        job: Job,
        issues: Vec<Issue>,
        experience: &mut Experience,
    ) -> Result<Vec<Option<Draft>>> {
        let quietly = &() as &dyn Progress;
        let needed = quietly.map(issues.len(), |at| {
            let Issue { due, prediction, .. } = &issues[at];
            let outcome = Some(job.series.sample.outcomes[due.place])
                .filter(|outcome| due.is_usual && !outcome.is_nan());
            Ok(outcome
                .map(|outcome| needed_stretch(prediction.uncensored(), outcome))
                .transpose()?)
        })?;
        let mut stretches = Vec::with_capacity(issues.len());
        for (Issue { due, .. }, needed) in issues.iter().zip(needed) {
            stretches.push(experience.stretch(due.known));
            needed.into_iter().for_each(|needed| experience.add(due.step, needed));
        }
        quietly.map(issues.len(), |at| {
            let issue = issues[at].clone();
            self.draft(
                job,
                Issue {
                    prediction: Prediction::pool(vec![issue.prediction], Some(stretches[at]))?,
                    ..issue
                },
            )
        })
    }

    /// One row's record, if it is reported or its interval teaches later ones.
    fn draft(&self, Job { series, group, method, .. }: Job, issue: Issue) -> Result<Option<Draft>> {
        let Due { place, step, known, is_wanted, .. } = issue.due;
        let mut record = Record {
            group,
            row: series.origins[place],
            place,
            method,
            scenario: series.sample.scenarios.get(place).copied().unwrap_or(0),
            time: series.sample.times[place],
            lead: None,
            below_zero: 0.0,
            horizon: step + 1 - known,
            outcome: series.sample.outcomes[place],
            values: Vec::new(),
            interval: Interval { lower: f64::NAN, upper: f64::NAN },
            crps: f64::NAN,
            pinball: f64::NAN,
        };
        if is_wanted && !self.is_total {
            record = self.scored(
                record,
                &issue.prediction,
                easyuq::derive_seed(group as u64, place as u64),
            )?;
        }
        let is_adapted = self.adaptation.is_some();
        Ok((is_wanted || is_adapted)
            .then(|| (record, (is_adapted || self.is_total).then_some(issue))))
    }

    /// A record with the answers and the scores of its prediction. Each `stream` has samples of its own.
    pub(super) fn scored(
        &self,
        mut record: Record,
        prediction: &Prediction,
        stream: u64,
    ) -> Result<Record> {
        let (outcome, levels) = (record.outcome, &self.pinball_levels);
        if !outcome.is_nan() {
            let losses = levels.iter().map(|&level| prediction.quantile_score(outcome, level));
            (record.crps, record.pinball) = (
                prediction.crps(outcome)?,
                losses.sum::<easyuq::Result<f64>>()? / levels.len() as f64,
            );
        }
        (record.values, record.interval) =
            (self.query.answer(prediction, stream as usize)?, prediction.interval(self.level())?);
        record.below_zero =
            if record.interval.lower < 0.0 { prediction.cdf_below(0.0)? } else { 0.0 };
        Ok(record)
    }
}
