//! Running a backtest.

use easyuq::{Interval, Predictive};

use super::adaptation::Adaptation;
use super::choices::Choices;
use super::config::{Backtest, Block, Due};
use super::replay::{Record, Replay};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::pool::{Experience, needed_stretch};
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::series::Series;
use crate::times::{Leads, check_issues};
use crate::untidy::Untidy;

/// So many blocks run in parallel before their intervals are adapted in turn.
const ROUND: usize = 128;
/// So many blocks in a row may share what cross-validation chose.
const RUN: usize = 4;

/// A record, with its row and, if intervals are still to be adapted, its distribution.
type Draft = (Record, Due, Option<Prediction>);

/// One method on one series.
#[derive(Clone, Copy)]
struct Job<'a> {
    series: &'a Series,
    group: usize,
    method: usize,
}

/// How many fits were simpler than asked, and what they noticed.
#[derive(Default)]
struct Remarks(usize, Untidy);

impl Remarks {
    fn merge(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1.merge(other.1))
    }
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
        let plans: Vec<_> = all.iter().map(|series| self.blocks(series)).collect();
        let (methods, blocks) =
            (self.recipes.len(), plans.iter().map(|plan| plan.0.len()).sum::<usize>());
        progress.expect(blocks * methods);
        let run = |job: usize| {
            let (group, method) = (job / methods, job % methods);
            self.run_one(Job { series: &all[group], group, method }, &plans[group].0, progress)
                .map_err(|error| error.in_group(&all[group].key))
        };
        let (records, remarks): (Vec<Vec<Record>>, Vec<Remarks>) =
            (&() as &dyn Progress).map(all.len() * methods, run)?.into_iter().unzip();
        let mut records: Vec<Record> = records.into_iter().flatten().collect();
        if records.is_empty() {
            let most = all.iter().map(Series::steps).max().unwrap_or(0);
            return Err(Error::Options(format!(
                "no time can be forecast: the longest series has {most} distinct time(s), too few for the window, the gap and the first time"
            )));
        }
        records.sort_by(|a, b| {
            a.time.total_cmp(&b.time).then((a.group, a.place).cmp(&(b.group, b.place)))
        });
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
        for record in &mut records {
            record.lead = all[record.group]
                .sample
                .issued
                .get(record.place)
                .map(|&issued| leads.between(issued, record.time));
        }
        let reissued = (!groups.is_empty()).then_some(Finding::Reissued { groups });
        Ok(Replay {
            backtest: self.clone(),
            groups: all.iter().map(|series| series.key.clone()).collect(),
            records,
            unserved: plans.iter().map(|plan| plan.1).sum(),
            fallbacks,
            findings: reissued
                .into_iter()
                .chain(below_zero)
                .chain(untidy.findings_among(all))
                .collect(),
        })
    }

    fn run_one(
        &self,
        job: Job,
        blocks: &[Block],
        progress: &dyn Progress,
    ) -> Result<(Vec<Record>, Remarks)> {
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
        let is_blend = self.recipes[job.method].method == Method::Blend;
        let mut experience = (is_blend
            && (self.windows.len() > 1 || job.series.sample.columns > 1))
            .then(Experience::default);
        let (mut records, mut remarks) = (Vec::new(), Remarks::default());
        for round in blocks.chunks(ROUND) {
            let (drafts, more) = match &mut experience {
                Some(experience) => self.stretched_round(job, round, experience, progress)?,
                None => self.round(job, round, progress, |row, prediction| {
                    self.draft(job, row, prediction)
                })?,
            };
            remarks = remarks.merge(more);
            for (mut record, due, prediction) in drafts {
                for (at, (adaptation, prediction)) in
                    adaptations.iter_mut().zip(prediction.iter().cycle()).enumerate()
                {
                    let (bounds, steps) = (self.recipes[job.method].bounds, (due.step, due.known));
                    let interval @ Interval { lower, upper } =
                        adaptation.interval(prediction, bounds, steps, record.outcome)?;
                    record.interval = if at == 0 { interval } else { record.interval };
                    if at < self.query.intervals.len() {
                        record.values[self.query.place_of(at)..][..2]
                            .copy_from_slice(&[lower, upper]);
                    }
                }
                records.push(record);
            }
        }
        Ok((records, remarks))
    }

    /// Fits each block, and passes each of its rows to `visit`, with its prediction.
    fn round<T: Send>(
        &self,
        Job { series, method, .. }: Job,
        blocks: &[Block],
        progress: &dyn Progress,
        visit: impl Fn(Due, Prediction) -> Result<T> + Sync,
    ) -> Result<(Vec<T>, Remarks)> {
        let (sample, recipe) = (&series.sample, self.recipes[method]);
        let (is_blend, runs) =
            (recipe.method == Method::Blend, blocks.chunks(RUN).collect::<Vec<_>>());
        let run = |at: usize| {
            let (mut remarks, mut visited, mut choices) =
                (Remarks::default(), Vec::new(), Choices::default());
            for block in runs[at] {
                let (mut fits, due) =
                    (Vec::new(), block.due.iter().filter(|due| sample.has_outputs(due.place)));
                for (window, rows) in block.windows.iter().enumerate() {
                    let past = Sample(easyuq::Store {
                        gap: self.gap,
                        ..sample.0.select(rows.clone().filter(|&row| sample.is_complete(row)))
                    });
                    let (fit, is_simpler) = choices.fit(recipe, &past, window, rows)?;
                    let untidy = is_blend.then(|| Untidy::of(&series.key, &past, fit.warnings()));
                    remarks = remarks.merge(Remarks(is_simpler.into(), untidy.unwrap_or_default()));
                    fits.push((
                        sample
                            .features_of(due.clone().map(|due| due.place))
                            .aligned(fit.features())?,
                        fit,
                    ));
                }
                for (at, &due) in due.enumerate() {
                    let parts = fits.iter().map(|(features, fit)| {
                        fit.predict_with(sample.outputs(due.place), features.row(at))
                    });
                    let pool =
                        Prediction::pool(parts.collect::<Result<_>>()?, is_blend.then_some(1.0))?;
                    visited.push(visit(due, pool)?);
                }
                progress.advance().then_some(()).ok_or(Error::Interrupted)?;
            }
            Ok((visited, remarks))
        };
        let (visited, remarks): (Vec<Vec<T>>, Vec<Remarks>) =
            (&() as &dyn Progress).map(runs.len(), run)?.into_iter().unzip();
        Ok((
            visited.into_iter().flatten().collect(),
            remarks.into_iter().fold(Remarks::default(), Remarks::merge),
        ))
    }

    /// A round in which each prediction is stretched as the earlier ones should have been.
    fn stretched_round(
        &self,
        job: Job,
        blocks: &[Block],
        experience: &mut Experience,
        progress: &dyn Progress,
    ) -> Result<(Vec<Draft>, Remarks)> {
        let (rows, remarks) = self.round(job, blocks, progress, |row, prediction| {
            let outcome =
                Some(job.series.sample.outcomes[row.place]).filter(|outcome| !outcome.is_nan());
            let needed = outcome.map(|outcome| needed_stretch(prediction.uncensored(), outcome));
            Ok((row, needed.transpose()?, prediction))
        })?;
        let mut stretches = Vec::with_capacity(rows.len());
        for &(Due { step, known, .. }, needed, _) in &rows {
            stretches.push(experience.stretch(known));
            needed.into_iter().for_each(|needed| experience.add(step, needed));
        }
        let draft = |at: usize| {
            self.draft(
                job,
                rows[at].0,
                Prediction::pool(vec![rows[at].2.clone()], Some(stretches[at]))?,
            )
        };
        Ok(((&() as &dyn Progress).map(rows.len(), draft)?, remarks))
    }

    /// Asks and scores one row's prediction.
    fn draft(
        &self,
        job: Job,
        due @ Due { place, .. }: Due,
        prediction: Prediction,
    ) -> Result<Draft> {
        let (Job { series, group, method }, levels) = (job, &self.pinball_levels);
        let outcome = series.sample.outcomes[place];
        let (mut crps, mut pinball) = (f64::NAN, f64::NAN);
        if !outcome.is_nan() {
            let losses = levels.iter().map(|&level| prediction.quantile_score(outcome, level));
            (crps, pinball) = (
                prediction.crps(outcome)?,
                losses.sum::<easyuq::Result<f64>>()? / levels.len() as f64,
            );
        }
        let values = self
            .query
            .answer(&prediction, easyuq::derive_seed(group as u64, place as u64) as usize)?;
        let (row, time, interval) =
            (series.origins[place], series.sample.times[place], prediction.interval(self.level())?);
        let below_zero = if interval.lower < 0.0 { prediction.cdf_below(0.0)? } else { 0.0 };
        let horizon = due.step + 1 - due.known;
        let record = Record {
            group,
            row,
            place,
            method,
            time,
            lead: None,
            below_zero,
            horizon,
            outcome,
            values,
            interval,
            crps,
            pinball,
        };
        Ok((record, due, self.adaptation.is_some().then_some(prediction)))
    }
}
