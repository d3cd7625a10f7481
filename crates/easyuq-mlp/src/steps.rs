//! The sequence of optimiser steps that both engines follow.

use easyuq::{derive_seed, seeded_rng};
use rand::seq::SliceRandom;

use crate::dropout::Dropout;
use crate::error::Result;
use crate::loss::Loss;

/// Adam's decay rates and ε, as in Keras.
pub(crate) const BETA_1: f32 = 0.9;
pub(crate) const BETA_2: f32 = 0.999;
pub(crate) const EPSILON: f32 = 1e-7;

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

/// All that decides the steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plan {
    pub epochs: usize,
    pub batch_size: usize,
    pub learning_rate: f64,
    pub schedule: Schedule,
    pub penalty: f64,
    pub loss: Loss,
    pub dropout: f64,
    pub seed: u64,
}

impl Plan {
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
        }
    }

    pub fn for_each_step(&self, rows: usize, mut take: impl FnMut(Step)) -> Result<()> {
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
