//! From a training run to its best checkpoint, calibrated.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use burn::data::dataloader::DataLoader;
use burn::train::checkpoint::{CheckpointingAction, CheckpointingStrategy};
use burn::train::metric::store::{Aggregate, Direction, EventStoreClient, Split};
use burn::train::metric::{Adaptor, Metric, MetricName};
use burn::train::{
    InferenceStep, LearnerModel, LearningResult, MetricEarlyStoppingStrategy, StoppingCondition,
    SupervisedTraining,
};

use super::{EasyUqInput, EasyUqMetric};
use crate::{EasyUqHead, Error, HeadConfig, Result};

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

type Best = Arc<Mutex<Option<(usize, f64)>>>;

/// Makes the number of epochs a tuned hyperparameter.
///
/// Burn's training returns the last epoch's model. This keeps the checkpoint with the lowest
/// validation score instead, stops once the score no longer improves, and calibrates that checkpoint.
#[derive(Debug, Clone)]
pub struct BestEpoch {
    directory: PathBuf,
    metric: EasyUqMetric,
    patience: Option<usize>,
    head: HeadConfig,
    best: Best,
}

impl BestEpoch {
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
        let directory = directory.as_ref().into();
        Ok(Self {
            directory,
            metric,
            patience: None,
            head: HeadConfig::new(),
            best: Best::default(),
        })
    }

    /// Stops after so many epochs without improvement. Default: never.
    pub fn with_patience(self, epochs: usize) -> Self {
        Self { patience: Some(epochs), ..self }
    }

    /// Sets how the head is calibrated. Default: [`HeadConfig::new`].
    pub fn with_head(self, head: HeadConfig) -> Self {
        Self { head, ..self }
    }

    /// Adds the validation metric, the checkpointers, their strategy and early stopping.
    pub fn attach<M: LearnerModel>(&self, training: SupervisedTraining<M>) -> SupervisedTraining<M>
    where
        <M as InferenceStep>::Output: Adaptor<EasyUqInput>,
    {
        let (mean, lowest) = (Aggregate::Mean, Direction::Lowest);
        *self.best.lock().unwrap_or_else(PoisonError::into_inner) = None;
        let training = training
            .metric_valid_numeric(self.metric.clone())
            .with_default_checkpointers()
            .with_checkpointing_strategy(KeepBest {
                name: self.metric.name(),
                best: self.best.clone(),
            });
        let Some(n_epochs) = self.patience else { return training };
        let condition = StoppingCondition::NoImprovementSince { n_epochs };
        training.early_stopping(MetricEarlyStoppingStrategy::new(
            &self.metric,
            mean,
            lowest,
            Split::Valid,
            condition,
        ))
    }

    /// Loads the best checkpoint into the trained model, and calibrates it on `loader`.
    ///
    /// # Errors
    /// Training failed or scored no epoch, the checkpoint cannot be read, or as
    /// [`HeadConfig::calibrate_model`].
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
        let best = *self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let cause = "none has a finite score; did the model diverge, or was `attach` not called?";
        let (epoch, score) = best.ok_or(cause).map_err(Error::during("choosing an epoch"))?;
        let path = self.directory.join("checkpoint").join(format!("model-{epoch}.bpk"));
        let model = result.model.valid().try_load_file(&path);
        let model = model
            .map_err(|error| error.to_string())
            .map_err(Error::during(format!("loading {}", path.display())))?;
        let head = self.head.calibrate_model(&model, loader, |model, batch| {
            let input: EasyUqInput = InferenceStep::step(model, batch).adapt();
            (input.outputs, input.targets)
        })?;
        Ok(Checkpoint { model, head, epoch, score })
    }
}

/// Keeps the one best checkpoint of this run.
///
/// Burn's `MetricCheckpointingStrategy` searches the log files, where it also finds the later epochs
/// of any earlier run in the same directory, and it does not tell which epoch it kept.
struct KeepBest {
    name: MetricName,
    best: Best,
}

impl CheckpointingStrategy for KeepBest {
    fn checkpointing(
        &mut self,
        epoch: usize,
        store: &EventStoreClient,
    ) -> Vec<CheckpointingAction> {
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let score = store.find_metric(&self.name, epoch, Aggregate::Mean, &Split::Valid);
        let Some(score) = score.filter(|&score| score < best.map_or(f64::INFINITY, |best| best.1))
        else {
            return Vec::new();
        };
        let outdated =
            best.replace((epoch, score)).map(|(epoch, _)| CheckpointingAction::Delete(epoch));
        [CheckpointingAction::Save].into_iter().chain(outdated).collect()
    }
}
