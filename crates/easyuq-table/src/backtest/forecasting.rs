//! The predictions for a backtest's rows, from what a user would call: a fit for each block, or an update.

use std::sync::Arc;

use easyuq::joint::History;
use easyuq::{Online, Store};

use super::choices::Choices;
use super::config::Backtest;
use super::plan::{Block, Due};
use crate::error::{Error, Result};
use crate::fitted::Fitted;
use crate::head::Head;
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::scenarios;
use crate::series::Series;
use crate::untidy::Untidy;

/// One row's prediction, and for a total what its fit knew of past scenarios.
#[derive(Clone)]
pub(super) struct Issue {
    pub due: Due,
    pub prediction: Prediction,
    pub history: Option<Arc<History>>,
}

/// How many fits were simpler than asked, and what they noticed.
#[derive(Default)]
pub(super) struct Remarks(pub usize, pub Untidy);

impl Remarks {
    pub fn merge(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1.merge(other.1))
    }
}

/// One method on one series.
pub(super) struct Forecaster<'a> {
    backtest: &'a Backtest,
    series: &'a Series,
    recipe: Recipe,
    /// An online blend, and how many steps it has learned.
    online: Option<(Fitted, usize)>,
    pub remarks: Remarks,
}

impl<'a> Forecaster<'a> {
    pub fn new(backtest: &'a Backtest, series: &'a Series, recipe: Recipe) -> Result<Self> {
        let online = recipe
            .is_online
            .then(|| Online::new(recipe.blend(), backtest.windows.first().copied(), backtest.gap))
            .transpose()?;
        let online = online.map(|own| {
            (Fitted::of_head(Head::Online(Box::new(own)), series.sample.columns, recipe.bounds), 0)
        });
        Ok(Self { backtest, series, recipe, online, remarks: Remarks::default() })
    }

    /// The complete ones among some rows, as they are to be learned from.
    fn past(&self, rows: std::ops::Range<usize>) -> Sample {
        let sample = &self.series.sample;
        let mut past = Store {
            gap: self.backtest.gap,
            ..sample.0.select(rows.filter(|&row| sample.is_complete(row)))
        };
        if self.recipe.has_guarantee {
            (past.times, past.issued, past.cutoffs) = Default::default();
        }
        Sample(past)
    }

    /// Passes each row of the next `runs` to `visit`, in parallel. The results are in order.
    pub fn forecast<T: Send>(
        &mut self,
        runs: &[Vec<Block>],
        progress: &dyn Progress,
        visit: impl Fn(Issue) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let quietly = &() as &dyn Progress;
        if self.online.is_none() {
            let (visited, remarks): (Vec<Vec<T>>, Vec<Remarks>) = quietly
                .map(runs.len(), |at| self.refitted(&runs[at], progress, &visit))?
                .into_iter()
                .unzip();
            self.remarks =
                remarks.into_iter().fold(std::mem::take(&mut self.remarks), Remarks::merge);
            return Ok(visited.into_iter().flatten().collect());
        }
        let (mut issues, sample) = (Vec::new(), &self.series.sample);
        for block in runs.iter().flatten() {
            for &due in
                block.due.iter().filter(|due| due.is_wanted && sample.has_outputs(due.place))
            {
                issues.extend(self.updated(due)?);
            }
            progress.advance().then_some(()).ok_or(Error::Interrupted)?;
        }
        quietly.map(issues.len(), |at| visit(issues[at].clone()))
    }

    /// Updates an online blend with the outcomes that a row's issue knew, and then forecasts that row.
    fn updated(&mut self, due: Due) -> Result<Option<Issue>> {
        let past =
            self.past(self.series.rows(self.online.as_ref().map_or(0, |own| own.1)..due.known));
        let Some((fitted, learned)) = &mut self.online else { return Ok(None) };
        if let (Head::Online(online), true) = (&mut fitted.body.head, past.rows() > 0) {
            online.update(&past.to_rows()?)?;
            self.remarks.1 = std::mem::take(&mut self.remarks.1).merge(Untidy::of(
                &self.series.key,
                &past,
                fitted.warnings(),
            ));
        }
        *learned = due.known;
        let history = fitted
            .online()
            .filter(|_| self.backtest.is_total)
            .map(|online| Arc::new(online.history().clone()));
        Ok(Some(Issue {
            due,
            prediction: fitted.predict_row(&self.series.sample, due.place)?,
            history,
        }))
    }

    fn refitted<T>(
        &self,
        run: &[Block],
        progress: &dyn Progress,
        visit: &impl Fn(Issue) -> Result<T>,
    ) -> Result<(Vec<T>, Remarks)> {
        let (sample, is_blend) = (&self.series.sample, self.recipe.method == Method::Blend);
        let (mut remarks, mut visited, mut choices) =
            (Remarks::default(), Vec::new(), Choices::default());
        for block in run {
            let (mut fits, mut history, due) =
                (Vec::new(), None, block.due.iter().filter(|due| sample.has_outputs(due.place)));
            for (window, rows) in block.windows.iter().enumerate() {
                let past = self.past(rows.clone());
                let (fit, is_simpler) = choices.fit(self.recipe, &past, window, rows)?;
                if block.due.iter().any(|due| due.is_wanted) {
                    let untidy =
                        is_blend.then(|| Untidy::of(&self.series.key, &past, fit.warnings()));
                    remarks = remarks.merge(Remarks(is_simpler.into(), untidy.unwrap_or_default()));
                    if self.backtest.is_total
                        && block.windows.iter().all(|other| other.len() <= rows.len())
                    {
                        history = Some(Arc::new(scenarios::history(&fit, &past)?));
                    }
                }
                fits.push((
                    sample.features_of(due.clone().map(|due| due.place)).aligned(fit.features())?,
                    fit,
                ));
            }
            for (at, &due) in due.enumerate() {
                let parts = fits.iter().map(|(features, fit)| {
                    fit.predict_with(sample.outputs(due.place), features.row(at))
                });
                let prediction =
                    Prediction::pool(parts.collect::<Result<_>>()?, is_blend.then_some(1.0))?;
                visited.push(visit(Issue { due, prediction, history: history.clone() })?);
            }
            progress.advance().then_some(()).ok_or(Error::Interrupted)?;
        }
        Ok((visited, remarks))
    }
}
