//! From a training run to its best checkpoint, calibrated.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use burn::data::dataloader::DataLoader;
use burn::train::checkpoint::{CheckpointingAction, CheckpointingStrategy};
use burn::train::metric::store::{Aggregate, EventStoreClient, Split};
use burn::train::metric::{Adaptor, Metric};
use burn::train::{
    EarlyStoppingStrategy, InferenceStep, LearnerModel, LearnerSummary, LearningResult,
    SupervisedTraining,
};

use super::{EasyUqInput, EasyUqMetric, EasyUqMetrics};
use crate::config::HeadConfig;
use crate::error::{Error, Result};
use crate::head::EasyUqHead;
use crate::observed::Observed;

/// The best epoch's model, with its head.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checkpoint<M> {
    /// The model, in evaluation mode.
    pub model: M,
    /// Its head.
    pub head: EasyUqHead,
    /// The epoch, from 1.
    pub epoch: usize,
    /// The metric's validation value there.
    pub score: f64,
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Run {
    #[default]
    Unattached,
    Attached,
    Begun(Standing),
}

/// A run after its `last` epoch.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Standing {
    first: usize,
    last: usize,
    /// The best epoch and score if any was finite, and the same an epoch earlier.
    best: Option<(usize, f64)>,
    earlier: Option<(usize, f64)>,
}

/// Makes the number of epochs a tuned hyperparameter.
///
/// Burn's training returns the last epoch's model. This keeps the checkpoint with the lowest
/// validation score instead, stops once the score no longer improves, and calibrates that checkpoint.
/// The latest epoch's checkpoint is kept too. A run that resumes from either goes on from the best of
/// the epochs up to that one.
#[derive(Debug, Clone)]
pub struct BestEpoch {
    directory: PathBuf,
    metric: EasyUqMetric,
    patience: Option<usize>,
    head: HeadConfig,
    run: Arc<Mutex<Run>>,
}

impl BestEpoch {
    /// Chooses by the blend's CRPS, and gives the best epoch a blend for its head. We recommend it.
    ///
    /// `directory` is the one given to `SupervisedTraining::new`.
    pub fn blend(directory: impl AsRef<Path>) -> Self {
        let (directory, metric) = (directory.as_ref().into(), EasyUqMetrics::blend().crps());
        Self { directory, metric, patience: None, head: HeadConfig::blend(), run: Arc::default() }
    }

    /// Chooses by `metric`. `directory` is the one given to `SupervisedTraining::new`.
    ///
    /// # Errors
    /// The metric is a coverage, of which neither more nor less is better.
    pub fn new(directory: impl AsRef<Path>, metric: EasyUqMetric) -> Result<Self> {
        if !metric.is_score() {
            return Err(Error::during("choosing an epoch")(
                "use the CRPS or the LogS, not a coverage",
            ));
        }
        Ok(Self { metric, head: HeadConfig::new(), ..Self::blend(directory) })
    }

    /// Stops after so many epochs without improvement. Default: never.
    pub fn with_patience(self, epochs: usize) -> Self {
        Self { patience: Some(epochs), ..self }
    }

    /// Sets how the head is calibrated, such as [`HeadConfig::blend`]. Default: [`HeadConfig::new`].
    pub fn with_head(self, head: HeadConfig) -> Self {
        Self { head, ..self }
    }

    /// Adds the validation metric, the checkpointers, their strategy and early stopping.
    pub fn attach<M: LearnerModel>(&self, training: SupervisedTraining<M>) -> SupervisedTraining<M>
    where
        <M as InferenceStep>::Output: Adaptor<EasyUqInput>,
    {
        *self.run() = Run::Attached;
        let training = training
            .metric_valid_numeric(self.metric.clone())
            .with_default_checkpointers()
            .with_checkpointing_strategy(Strategy(self.clone()));
        if self.patience.is_some() {
            training.early_stopping(Strategy(self.clone()))
        } else {
            training
        }
    }

    fn run(&self) -> MutexGuard<'_, Run> {
        self.run.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn checkpoint(&self, epoch: usize) -> PathBuf {
        self.directory.join("checkpoint").join(format!("model-{epoch}.bpk"))
    }

    /// The epoch with the lowest finite score among those whose checkpoint is still there.
    fn best_saved(&self, scores: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
        let saved =
            scores.filter(|&(epoch, score)| score.is_finite() && self.checkpoint(epoch).is_file());
        saved.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// For a run that resumed after its last epoch, and so had none to train.
    fn best_logged(&self) -> Option<(usize, f64)> {
        let summary = LearnerSummary::new(&self.directory, &[self.metric.name().as_str()]).ok()?;
        self.best_saved(
            summary.metrics.valid.first()?.entries.iter().map(|entry| (entry.step, entry.value)),
        )
    }

    /// Loads the best checkpoint into the trained model, and calibrates it on `loader`.
    ///
    /// # Errors
    /// Training failed or scored no epoch, the checkpoint cannot be read, or as
    /// [`HeadConfig::fit_model`].
    pub fn calibrate<M: LearnerModel>(
        &self,
        result: LearningResult<M>,
        loader: &dyn DataLoader<<M as InferenceStep>::Input>,
    ) -> Result<Checkpoint<M>>
    where
        <M as InferenceStep>::Output: Adaptor<EasyUqInput>,
    {
        if let Some(error) = result.error {
            return Err(Error::during("training")(error.to_string()));
        }
        let best = match *self.run() {
            Run::Begun(standing) => standing.best,
            Run::Attached if result.interrupted.is_none() => self.best_logged(),
            _ => None,
        };
        let cause = match self.metric.last_failure() {
            Some(failure) => format!("none has a finite score, the last because {failure}"),
            None => {
                "none has a finite score; was training interrupted, or `attach` not called?".into()
            }
        };
        let (epoch, score) = best.ok_or(cause).map_err(Error::during("choosing an epoch"))?;
        let path = self.checkpoint(epoch);
        let model = result.model.valid().try_load_file(&path);
        let model = model
            .map_err(|error| error.to_string())
            .map_err(Error::during(format!("loading {}", path.display())))?;
        let head = self.head.fit_model(&model, loader, |model, batch| {
            let input: EasyUqInput = InferenceStep::step(model, batch).adapt();
            Observed::new(input.outputs, input.targets)
        })?;
        Ok(Checkpoint { model, head, epoch, score })
    }
}

/// Keeps the best and the latest checkpoint of this run, and stops when the best is too long ago.
///
/// Burn's `MetricCheckpointingStrategy` searches the log files, where it also finds the later epochs
/// of any earlier run in the same directory, and it does not tell which epoch it kept. Burn's early
/// stopping forgets all epochs before a resumption.
#[derive(Clone)]
struct Strategy(BestEpoch);

impl Strategy {
    /// Takes in an epoch's score, once. On several devices each worker asks whether to stop, perhaps
    /// before the main one has saved, and all must get the same answer.
    fn after(&self, epoch: usize, store: &EventStoreClient) -> Standing {
        let name = self.0.metric.name();
        let scored =
            |epoch| Some((epoch, store.find_metric(&name, epoch, Aggregate::Mean, &Split::Valid)?));
        let mut run = self.0.run();
        let (first, earlier) = match *run {
            Run::Begun(standing) if standing.last == epoch => return standing,
            Run::Begun(standing) => (standing.first, standing.best),
            _ => (epoch, self.0.best_saved((1..epoch).filter_map(scored))),
        };
        let better =
            scored(epoch).filter(|now| now.1 < earlier.map_or(f64::INFINITY, |best| best.1));
        let standing = Standing { first, last: epoch, best: better.or(earlier), earlier };
        *run = Run::Begun(standing);
        standing
    }
}

impl CheckpointingStrategy for Strategy {
    fn checkpointing(
        &mut self,
        epoch: usize,
        store: &EventStoreClient,
    ) -> Vec<CheckpointingAction> {
        let Standing { best, earlier, .. } = self.after(epoch, store);
        let mut outdated: Vec<usize> =
            earlier.iter().map(|best| best.0).chain([epoch - 1]).collect();
        outdated.dedup();
        outdated.retain(|&old| old > 0 && best.is_none_or(|best| best.0 != old));
        [CheckpointingAction::Save]
            .into_iter()
            .chain(outdated.into_iter().map(CheckpointingAction::Delete))
            .collect()
    }
}

impl EarlyStoppingStrategy for Strategy {
    fn should_stop(&mut self, epoch: usize, store: &EventStoreClient) -> bool {
        let Standing { first, best, .. } = self.after(epoch, store);
        let since = epoch - best.map_or(first, |best| best.0);
        self.0.patience.is_some_and(|patience| since >= patience && (since > 0 || best.is_none()))
    }
}
