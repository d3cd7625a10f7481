//! Training settings, and the sequence of batches that both engines follow.

use easyuq::{check, derive_seed, seeded_rng};
use rand::seq::SliceRandom;

use crate::dropout::Dropout;
use crate::error::at_least_one;
use crate::{InstructionSet, Loss, Mlp, Result, autodiff, fused};

/// Adam's decay rates and ε, as in Keras.
pub(crate) const BETA_1: f32 = 0.9;
pub(crate) const BETA_2: f32 = 0.999;
pub(crate) const EPSILON: f32 = 1e-7;

/// What computes the training steps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Forward pass, backward pass and Adam in one allocation-free CPU routine, on the best
    /// instruction set. It trains every parameter, frozen or not.
    #[default]
    Fused,
    /// The fused engine on a given instruction set.
    FusedOn(InstructionSet),
    /// Burn's automatic differentiation and Adam, on the module's device.
    Autodiff,
}

/// How the learning rate changes from step to step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// It does not.
    #[default]
    Constant,
    /// It falls to zero along half a cosine wave.
    Cosine,
}

/// Adam on shuffled batches, with Keras' defaults: β 0.9 and 0.999, ε 1e-7, a fresh shuffle each
/// epoch, and the last short batch kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Training {
    epochs: usize,
    pub(crate) batch_size: usize,
    learning_rate: f64,
    schedule: Schedule,
    pub(crate) penalty: f64,
    pub(crate) loss: Loss,
    pub(crate) dropout: f64,
    pub(crate) seed: u64,
    engine: Engine,
}

/// Features row after row, and one target per row.
#[derive(Clone, Copy)]
pub(crate) struct Examples<'a> {
    pub features: &'a [f32],
    pub targets: &'a [f32],
}

/// One optimiser step.
pub(crate) struct Step<'a> {
    pub rows: &'a [usize],
    pub learning_rate: f64,
    pub dropout: Option<Dropout>,
}

impl Training {
    /// Trains for `epochs` passes in batches of `batch_size` rows, both at least 1.
    pub fn new(epochs: usize, batch_size: usize) -> Self {
        Self {
            epochs,
            batch_size,
            learning_rate: 1e-3,
            schedule: Schedule::Constant,
            penalty: 0.0,
            loss: Loss::Squared,
            dropout: 0.0,
            seed: 0,
            engine: Engine::Fused,
        }
    }

    /// Sets the first step's learning rate, which is positive. Default: 1e-3.
    pub fn with_learning_rate(self, learning_rate: f64) -> Self {
        Self { learning_rate, ..self }
    }

    /// Sets the schedule. Default: [`Schedule::Constant`].
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// Adds `penalty` (λ ≥ 0) times the sum of squared weights, not biases, to the loss. Default: 0.
    pub fn with_penalty(self, penalty: f64) -> Self {
        Self { penalty, ..self }
    }

    /// Sets the loss. Default: [`Loss::Squared`].
    pub fn with_loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Sets the rate, in [0, 1), of inverted dropout before every layer, the first too. Default: 0.
    pub fn with_dropout(self, dropout: f64) -> Self {
        Self { dropout, ..self }
    }

    /// Sets the seed of shuffles and dropout masks. Default: 0.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the engine. Default: [`Engine::Fused`].
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// The seed of shuffles and dropout masks.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Trains `mlp` on `features`, given row after row, and one target per row.
    ///
    /// # Errors
    /// A setting out of range; data that is empty, not finite or of the wrong size; a loss that
    /// needs another number of outputs; divergence.
    pub fn train(&self, mlp: Mlp, features: &[f32], targets: &[f32]) -> Result<Mlp> {
        at_least_one("number of epochs", self.epochs)?;
        at_least_one("batch size", self.batch_size)?;
        check::positive("learning rate", self.learning_rate)?;
        check::that(
            "penalty",
            self.penalty,
            (0.0..f64::INFINITY).contains(&self.penalty),
            "at least 0",
        )?;
        if let Loss::Huber { threshold } = self.loss {
            check::positive("Huber threshold", threshold.into())?;
        }
        let shape = mlp.shape();
        check::length("the network's output", shape.outputs, self.loss.outputs())?;
        check::values("targets", targets)?;
        check::length("features", features.len(), targets.len() * shape.inputs)?;
        check::values("features", features)?;

        let examples = Examples { features, targets };
        let set = match self.engine {
            Engine::Fused => InstructionSet::best(),
            Engine::FusedOn(set) => set,
            Engine::Autodiff => return autodiff::train(mlp, self, examples),
        };
        let weights = fused::train(set, &mlp.weights(), self, examples)?;
        weights.check_finite()?;
        Ok(mlp.with_weights(&weights))
    }

    pub(crate) fn for_each_step(&self, rows: usize, mut take: impl FnMut(Step)) -> Result<()> {
        let dropout = Dropout::new(self.dropout, derive_seed(self.seed, 1))?;
        let mut rng = seeded_rng(derive_seed(self.seed, 0));
        let mut order: Vec<usize> = (0..rows).collect();
        let steps = self.epochs as f64 * rows.div_ceil(self.batch_size) as f64;
        let mut step = 0;
        for _ in 0..self.epochs {
            order.shuffle(&mut rng);
            for rows in order.chunks(self.batch_size) {
                let factor = match self.schedule {
                    Schedule::Constant => 1.0,
                    Schedule::Cosine => {
                        0.5 + 0.5 * libm::cos(std::f64::consts::PI * step as f64 / steps)
                    }
                };
                let dropout = dropout.map(|dropout| dropout.for_batch(step));
                take(Step { rows, learning_rate: self.learning_rate * factor, dropout });
                step += 1;
            }
        }
        Ok(())
    }
}
