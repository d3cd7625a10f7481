//! What every method needs on one split: its rows, its networks, its clock and its scoring.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use cpu_time::ThreadTime;
use easyuq::{Branch, CaseScore, Evaluation, Kernel, Predictive, derive_seed};
use easyuq_burn::{BoxError, Candidate, Method as TuningMethod, Tuned, Tuning};
use easyuq_mlp::{Features, Network, NetworkConfig, Training};
use rayon::prelude::*;

use crate::data::Dataset;
use crate::plan::{Task, training_cost};
use crate::protocol::{Config, Engine, Grid, Method, Settings, name};
use crate::results::{FORMAT, Row};
use crate::splits::{Split, first_four_fifths};

/// Where a job reports to.
pub trait Observer: Sync {
    /// Work worth this many estimated seconds is done.
    fn advance(&self, seconds: f64);
    /// Something the user should know.
    fn warn(&self, message: &str);
}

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

type Cache = HashMap<u64, (Arc<Network>, Duration)>;

/// One task in progress. Methods number the fitting rows from 0, and cannot reach test outcomes.
pub(super) struct Job<'a> {
    pub task: &'a Task,
    pub settings: Settings,
    pub grid: &'static Grid,
    /// The outcomes of the fitting rows.
    pub outcomes: Vec<f64>,
    pub test_features: Features,
    data: &'a Dataset,
    split: &'a Split,
    observer: &'a dyn Observer,
    networks: Mutex<Cache>,
    /// The training time of the networks that were taken from the cache.
    reused: Mutex<Duration>,
}

pub(super) fn pick(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| values[row]).collect()
}

impl<'a> Job<'a> {
    pub fn new(
        task: &'a Task,
        data: &'a Dataset,
        split: &'a Split,
        settings: Settings,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        Ok(Self {
            task,
            settings,
            grid: Grid::of(&task.entry.name),
            outcomes: pick(&data.outcomes, &split.fitting),
            test_features: data.features.select(&split.test)?,
            data,
            split,
            observer,
            networks: Mutex::default(),
            reused: Mutex::default(),
        })
    }

    pub fn features(&self, rows: &[usize]) -> easyuq_mlp::Result<Features> {
        self.data
            .features
            .select(&rows.iter().map(|&row| self.split.fitting[row]).collect::<Vec<_>>())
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
        let (depth, epochs) = self.task.config.depth_and_epochs();
        NetworkConfig::new(
            self.grid.width,
            depth,
            self.training(epochs, batch_size, seed).with_penalty(penalty),
        )
    }

    pub fn advance(&self, seconds: f64) {
        self.observer.advance(seconds);
    }

    /// Reports that the configuration's network was trained on so many rows.
    pub fn trained(&self, rows: usize, batch_size: usize) {
        let (depth, epochs) = self.task.config.depth_and_epochs();
        self.advance(training_cost(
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
        self.cached(seed, self.network_config(candidate, seed), rows, || {
            self.trained(rows.len(), candidate.1)
        })
    }

    /// The network with this seed, trained on `rows` unless it already is.
    pub fn cached(
        &self,
        seed: u64,
        config: NetworkConfig,
        rows: &[usize],
        on_training: impl Fn(),
    ) -> Result<Arc<Network>, BoxError> {
        let cache = || self.networks.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((network, time)) = cache().get(&seed) {
            *self.reused.lock().unwrap_or_else(PoisonError::into_inner) += *time;
            return Ok(network.clone());
        }
        let start = ThreadTime::now();
        let network = Arc::new(config.fit(
            &self.features(rows)?,
            &self.outcomes(rows),
            &self.settings.device(),
        )?);
        cache().insert(seed, (network.clone(), start.elapsed()));
        on_training();
        Ok(network)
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
                let Task { entry, config, split, .. } = self.task;
                let place = format!("{} {} split {split}", entry.name, name(config));
                self.observer
                    .warn(&format!("{place}: skipped {:?}: {cause}", candidate.hyperparameters));
            }
        }
    }

    /// The processor seconds of this job's threads so far, with reused networks counted again.
    ///
    /// Under `cross` a method reuses only its own networks, so those count once.
    pub fn clock(&self) -> f64 {
        let threads: Duration =
            rayon::broadcast(|_| ThreadTime::now().as_duration()).into_iter().sum();
        let reused = *self.reused.lock().unwrap_or_else(PoisonError::into_inner);
        if self.task.config == Config::Cross { threads } else { threads + reused }.as_secs_f64()
    }

    /// Scores `forecast(i)` on the i-th test row. `seconds` is what the method has taken before.
    pub fn score<D: Predictive, E: From<easyuq::Error> + Send + Into<anyhow::Error>>(
        &self,
        method: Method,
        chosen: Chosen,
        seconds: f64,
        forecast: impl Fn(usize) -> Result<D, E> + Sync,
    ) -> Result<Row> {
        let start = self.clock();
        let case = |(case, &row): (usize, &usize)| {
            Ok(CaseScore::new(&forecast(case)?, self.data.outcomes[row], 0.9)?)
        };
        let cases: Result<Vec<CaseScore>, E> =
            self.split.test.par_iter().enumerate().map(case).collect();
        let evaluation = Evaluation::from_cases(cases.map_err(Into::into)?)?;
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
            coverage: round(evaluation.coverage().share),
            width: round(evaluation.coverage().width),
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
            settings: super::fingerprint(self.data, self.task.config, &self.settings)?,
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
