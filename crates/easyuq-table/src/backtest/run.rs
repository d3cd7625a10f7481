//! Running a backtest.

use easyuq::{Interval, Predictive};

use super::adaptation::Adaptation;
use super::config::{Backtest, Block};
use super::replay::{Record, Replay};
use crate::error::{Error, Result};
use crate::fitted::Fitted;
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::series::Series;

/// So many blocks run in parallel before their intervals are adapted in turn.
const ROUND: usize = 128;

/// A record, with its step and, if intervals are still to be adapted, its distribution.
type Draft = (Record, usize, Option<Prediction>);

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
        let plans: Vec<_> = all.iter().map(|series| self.blocks(series)).collect();
        let (methods, blocks) =
            (self.recipes.len(), plans.iter().map(|plan| plan.0.len()).sum::<usize>());
        progress.expect(blocks * methods);
        let run = |job: usize| {
            let (group, method) = (job / methods, job % methods);
            self.run_one(&all[group], group, method, &plans[group].0, progress)
                .map_err(|error| error.in_group(&all[group].key))
        };
        let (records, fallbacks): (Vec<Vec<Record>>, Vec<usize>) =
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
        Ok(Replay {
            backtest: self.clone(),
            groups: all.iter().map(|series| series.key.clone()).collect(),
            records,
            unserved: plans.iter().map(|plan| plan.1).sum(),
            fallbacks: fallbacks.iter().sum(),
        })
    }

    /// One method on one series: the records, and how many fits were simpler than asked.
    fn run_one(
        &self,
        series: &Series,
        group: usize,
        method: usize,
        blocks: &[Block],
        progress: &dyn Progress,
    ) -> Result<(Vec<Record>, usize)> {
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
        let (mut records, mut fallbacks) = (Vec::new(), 0);
        for round in blocks.chunks(ROUND) {
            for (drafts, simpler) in
                progress.map(round.len(), |at| self.run_block(series, group, method, &round[at]))?
            {
                fallbacks += simpler;
                for (mut record, step, prediction) in drafts {
                    for (at, (adaptation, prediction)) in
                        adaptations.iter_mut().zip(prediction.iter().cycle()).enumerate()
                    {
                        let (bounds, steps) =
                            (self.recipes[method].bounds, (step, step.saturating_sub(self.gap)));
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
        }
        Ok((records, fallbacks))
    }

    fn run_block(
        &self,
        series: &Series,
        group: usize,
        method: usize,
        block: &Block,
    ) -> Result<(Vec<Draft>, usize)> {
        let sample = &series.sample;
        let fit = |rows: &std::ops::Range<usize>| {
            Fitted::or_simpler(
                self.recipes[method],
                &sample.select(rows.clone().filter(|&row| sample.is_complete(row))),
            )
        };
        let fits = block.windows.iter().map(fit).collect::<Result<Vec<_>>>()?;
        let levels = &self.pinball_levels;
        let mut drafts = Vec::new();
        for (step, place) in block
            .steps
            .clone()
            .flat_map(|step| series.rows(step..step + 1).map(move |place| (step, place)))
        {
            if !sample.has_forecasts(place) {
                continue;
            }
            let prediction = Prediction::pool(
                fits.iter()
                    .map(|fit| fit.0.predict(sample.forecasts(place)))
                    .collect::<Result<_>>()?,
            )?;
            let outcome = sample.outcomes[place];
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
                (series.origins[place], series.times[place], prediction.interval(self.level())?);
            let record = Record {
                group,
                row,
                place,
                method,
                time,
                outcome,
                values,
                interval,
                crps,
                pinball,
            };
            drafts.push((record, step, self.adaptation.is_some().then_some(prediction)));
        }
        Ok((drafts, fits.iter().filter(|fit| fit.2.is_some()).count()))
    }
}
