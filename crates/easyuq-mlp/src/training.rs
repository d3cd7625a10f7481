//! Training settings, and the choice of an engine.

use easyuq::check;

use crate::error::at_least_one;
use crate::steps::{Examples, Plan, Schedule};
use crate::{InstructionSet, Loss, Mlp, Result, autodiff, fused};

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

/// Adam on shuffled batches, with Keras' defaults: β 0.9 and 0.999, ε 1e-7, a fresh shuffle each
/// epoch, and the last short batch kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Training {
    pub(crate) plan: Plan,
    engine: Engine,
}

impl Training {
    /// Trains for `epochs` passes in batches of `batch_size` rows, both at least 1.
    pub fn new(epochs: usize, batch_size: usize) -> Self {
        Self { plan: Plan::new(epochs, batch_size), engine: Engine::Fused }
    }

    /// Sets the first step's learning rate, which is positive. Default: 1e-3.
    pub fn with_learning_rate(self, learning_rate: f64) -> Self {
        Self { plan: Plan { learning_rate, ..self.plan }, ..self }
    }

    /// Sets the schedule. Default: [`Schedule::Constant`].
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { plan: Plan { schedule, ..self.plan }, ..self }
    }

    /// Adds `penalty` (λ ≥ 0) times the sum of squared weights, not biases, to the loss. Default: 0.
    pub fn with_penalty(self, penalty: f64) -> Self {
        Self { plan: Plan { penalty, ..self.plan }, ..self }
    }

    /// Sets the loss. Default: [`Loss::Squared`].
    pub fn with_loss(self, loss: Loss) -> Self {
        Self { plan: Plan { loss, ..self.plan }, ..self }
    }

    /// Sets the rate, in [0, 1), of inverted dropout before every layer, the first too. Default: 0.
    pub fn with_dropout(self, dropout: f64) -> Self {
        Self { plan: Plan { dropout, ..self.plan }, ..self }
    }

    /// Sets the seed of shuffles and dropout masks. Default: 0.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { plan: Plan { seed, ..self.plan }, ..self }
    }

    /// Sets the engine. Default: [`Engine::Fused`].
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// The seed of shuffles and dropout masks.
    pub fn seed(&self) -> u64 {
        self.plan.seed
    }

    /// Trains `mlp` on `features`, given row after row, and one target per row.
    ///
    /// # Errors
    /// A setting out of range; data that is empty, not finite or of the wrong size; a loss that
    /// needs another number of outputs; divergence.
    pub fn train(&self, mlp: Mlp, features: &[f32], targets: &[f32]) -> Result<Mlp> {
        at_least_one("number of epochs", self.plan.epochs)?;
        at_least_one("batch size", self.plan.batch_size)?;
        check::positive("learning rate", self.plan.learning_rate)?;
        check::that(
            "penalty",
            self.plan.penalty,
            (0.0..f64::INFINITY).contains(&self.plan.penalty),
            "at least 0",
        )?;
        if let Loss::Huber { threshold } = self.plan.loss {
            check::positive("Huber threshold", threshold.into())?;
        }
        let shape = mlp.shape();
        check::length("the network's output", shape.outputs, self.plan.loss.outputs())?;
        check::values("targets", targets)?;
        check::length("features", features.len(), targets.len() * shape.inputs)?;
        check::values("features", features)?;

        let examples = Examples { features, targets };
        let set = match self.engine {
            Engine::Fused => InstructionSet::best(),
            Engine::FusedOn(set) => set,
            Engine::Autodiff => return autodiff::train(mlp, &self.plan, examples),
        };
        let weights = fused::train(set, &mlp.weights(), &self.plan, examples)?;
        weights.check_finite()?;
        Ok(mlp.with_weights(&weights))
    }
}
