//! From a method's choices and forecasts to a row of results.

use anyhow::Result;
use easyuq::Predictive;
use easyuq::distribution::Kernel;
use easyuq::paper::Branch;
use easyuq_burn::{BoxError, Tuned};

use super::job::Job;
use crate::protocol::Method;
use crate::results::{FORMAT, Row};

/// The hyperparameters and kernel behind a result.
#[derive(Clone, Copy, Default)]
pub(super) struct Chosen {
    pub lambda: f64,
    pub batch: usize,
    pub kernel: Option<Kernel>,
    pub branch: Option<Branch>,
    /// The rate and τ.
    pub dropout: Option<(f64, f64)>,
    pub validation: f64,
}

impl Chosen {
    pub fn of<M, Head, Choice>(tuned: &Tuned<(f64, usize), M, Head, Choice>) -> Self {
        Self {
            lambda: tuned.best.0,
            batch: tuned.best.1,
            validation: tuned.score,
            ..Self::default()
        }
    }
}

impl Job<'_> {
    /// Scores `forecast(i)` on the i-th test row. `seconds` is what the method has taken before.
    pub(super) fn score<D: Predictive, E: Into<anyhow::Error>>(
        &self,
        method: Method,
        chosen: Chosen,
        seconds: f64,
        forecast: impl Fn(usize) -> Result<D, E> + Sync,
    ) -> Result<Row> {
        let start = self.clock();
        let evaluation = self.evaluate(forecast)?;
        let coverage = evaluation.coverage();
        // Digits beyond these are noise from the platform's math library.
        let round = |value: f64| format!("{value:.7e}").parse().unwrap_or(value);
        Ok(Row {
            dataset: self.task.entry.name.clone(),
            config: self.task.config,
            method,
            split: self.task.split,
            logs: evaluation.log_score().map(round),
            crps: round(evaluation.crps()),
            rmse: round(evaluation.rmse()),
            coverage: round(coverage.share),
            width: round(coverage.width),
            lambda: round(chosen.lambda),
            batch: chosen.batch,
            nu: chosen.kernel.map(|kernel| kernel.degrees_of_freedom()),
            h: chosen.kernel.map(|kernel| round(kernel.bandwidth())),
            branch: chosen.branch,
            dropout: chosen.dropout.map(|dropout| dropout.0),
            tau: chosen.dropout.map(|dropout| dropout.1),
            validation: round(chosen.validation),
            seed: self.settings.seed,
            engine: self.settings.trainer(),
            settings: Row::stamp(&self.fingerprint, self.task.config.revision(method)),
            format: FORMAT,
            seconds: Some(((seconds + self.clock() - start) * 1e3).round() / 1e3),
        })
    }
}

/// The mean LogS of forecasts that all have a density.
pub(super) fn mean_log_score<D: Predictive>(
    outcomes: &[f64],
    forecast: impl Fn(usize) -> Result<D, BoxError>,
) -> Result<f64, BoxError> {
    let mut total = 0.0;
    for (index, &outcome) in outcomes.iter().enumerate() {
        total += forecast(index)?.log_score(outcome)?.ok_or("the forecast has no density")?;
    }
    Ok(total / outcomes.len() as f64)
}
