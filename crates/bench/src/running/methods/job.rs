//! What every method needs on one split: its rows, its networks and its clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result};
use cpu_time::ThreadTime;
use easyuq::diagnostics::{CaseScore, Evaluation};
use easyuq::{Predictive, derive_seed};
use easyuq_burn::{BoxError, Candidate, Method as TuningMethod, Tuned, Tuning};
use easyuq_mlp::{Features, Network, NetworkConfig, Training};
use rayon::prelude::*;

use super::cache::Cache;
use crate::data::Dataset;
use crate::data::splits::{Split, first_four_fifths};
use crate::protocol::cost::training_cost;
use crate::protocol::plan::Task;
use crate::protocol::{Engine, Grid, Settings};
use crate::running::progress::TaskProgress;

/// One task in progress. Methods number the fitting rows from 0, and cannot reach test outcomes.
pub(super) struct Job<'a> {
    pub task: &'a Task,
    pub settings: Settings,
    pub grid: &'static Grid,
    /// The outcomes of the fitting rows.
    pub outcomes: Vec<f64>,
    pub test_features: Features,
    pub fingerprint: String,
    pub progress: &'a TaskProgress<'a>,
    data: &'a Dataset,
    split: &'a Split,
    networks: Cache,
    /// The training time of the networks that another method had trained, in nanoseconds.
    reused: AtomicU64,
}

pub(super) fn pick<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| values[row]).collect()
}

impl<'a> Job<'a> {
    pub fn new(
        task: &'a Task,
        data: &'a Dataset,
        split: &'a Split,
        settings: Settings,
        progress: &'a TaskProgress<'a>,
    ) -> Result<Self> {
        Ok(Self {
            task,
            settings,
            grid: Grid::of(&task.entry.name),
            outcomes: pick(&data.outcomes, &split.fitting),
            test_features: data.features.select(&split.test)?,
            data,
            split,
            fingerprint: super::fingerprint(data, task.config, &settings)?,
            progress,
            networks: Cache::default(),
            reused: AtomicU64::new(0),
        })
    }

    pub fn features(&self, rows: &[usize]) -> easyuq_mlp::Result<Features> {
        self.data.features.select(&pick(&self.split.fitting, rows))
    }

    pub fn outcomes(&self, rows: &[usize]) -> Vec<f64> {
        pick(&self.outcomes, rows)
    }

    pub fn outputs(&self, network: &Network, rows: &[usize]) -> Result<Vec<f64>, BoxError> {
        Ok(network.predict(&self.features(rows)?)?)
    }

    /// A seed that depends on the run's seed, the data set, the split and `parts`, and on nothing else.
    pub fn seed(&self, parts: &[u64]) -> u64 {
        let name = self.task.entry.name.bytes().map(u64::from);
        name.chain([self.task.split as u64])
            .chain(parts.iter().copied())
            .fold(self.settings.seed, derive_seed)
    }

    pub fn training(&self, epochs: usize, batch_size: usize, seed: u64) -> Training {
        let engine = match self.settings.engine {
            Engine::Fused => easyuq_mlp::Engine::Fused,
            Engine::Autodiff => easyuq_mlp::Engine::Autodiff,
        };
        Training::new(epochs, batch_size).with_seed(seed).with_engine(engine)
    }

    /// The configuration's network.
    pub fn network_config(&self, (penalty, batch_size): (f64, usize), seed: u64) -> NetworkConfig {
        let (depth, epochs) = self.task.depth_and_epochs();
        NetworkConfig::new(
            self.grid.width,
            depth,
            self.training(epochs, batch_size, seed).with_penalty(penalty),
        )
    }

    /// Reports that the configuration's network was trained on so many rows.
    pub fn trained(&self, rows: usize, batch_size: usize) {
        let (depth, epochs) = self.task.depth_and_epochs();
        self.progress.advance(training_cost(
            self.task.entry.features,
            self.grid.width,
            depth,
            rows * epochs,
            batch_size,
        ));
    }

    /// The plain network for a candidate, trained once however many methods ask.
    ///
    /// The rows are always the first so many, so their number identifies them.
    pub fn network(
        &self,
        &candidate: &(f64, usize),
        rows: &[usize],
    ) -> Result<Arc<Network>, BoxError> {
        let seed = self.seed(&[candidate.0.to_bits(), candidate.1 as u64, rows.len() as u64]);
        let (network, saved) = self.networks.get_or_train(seed, || {
            let network = self.train(self.network_config(candidate, seed), rows)?;
            self.trained(rows.len(), candidate.1);
            Ok(network)
        })?;
        self.reused.fetch_add(saved.as_nanos() as u64, Relaxed);
        Ok(network)
    }

    pub fn train(&self, config: NetworkConfig, rows: &[usize]) -> easyuq_mlp::Result<Network> {
        config.fit(&self.features(rows)?, &self.outcomes(rows), &self.settings.device())
    }

    /// Algorithm 1 on the first 80% of the fitting rows and the rest.
    pub fn tuning(&self) -> Result<Tuning> {
        let rows: Vec<usize> = (0..self.outcomes.len()).collect();
        let (training, validation) = first_four_fifths(&rows);
        Ok(Tuning::new(training, validation)?
            .with_parallel(true)
            .with_device(&self.settings.device()))
    }

    pub fn tune<H: Clone + Sync + std::fmt::Debug, M, T: TuningMethod<M>>(
        &self,
        candidates: &[H],
        train: impl Fn(&H, &[usize]) -> Result<M, BoxError> + Sync,
        method: &T,
    ) -> Result<Tuned<H, M, T::Head, T::Choice>> {
        let tuned = self.tuning()?.run_method(candidates, train, method)?;
        self.report_skipped(&tuned.candidates);
        Ok(tuned)
    }

    pub fn report_skipped<H: std::fmt::Debug>(&self, candidates: &[Candidate<H>]) {
        for candidate in candidates {
            if let Err(cause) = &candidate.score {
                self.progress.warn(&format!("skipped {:?}: {cause}", candidate.hyperparameters));
            }
        }
    }

    /// The processor seconds of this job's threads so far, with reused networks counted again.
    pub fn clock(&self) -> f64 {
        let threads: Duration =
            rayon::broadcast(|_| ThreadTime::now().as_duration()).into_iter().sum();
        (threads + Duration::from_nanos(self.reused.load(Relaxed))).as_secs_f64()
    }

    /// Scores `forecast(i)` on the i-th test row.
    ///
    /// Unlike [`Evaluation::new`] it takes any error, since MC Dropout runs its network per case.
    pub fn evaluate<D: Predictive, E: Into<anyhow::Error>>(
        &self,
        forecast: impl Fn(usize) -> Result<D, E> + Sync,
    ) -> Result<Evaluation> {
        let case = |(case, &row): (usize, &usize)| {
            let score = |forecast| Ok(CaseScore::new(&forecast, self.data.outcomes[row], 0.9)?);
            let scored = forecast(case).map_err(Into::into).and_then(score);
            scored.with_context(|| format!("cannot score row {row} of the data set"))
        };
        let cases: Result<_> = self.split.test.par_iter().enumerate().map(case).collect();
        Ok(Evaluation::from_cases(cases?)?)
    }
}
