//! An MLP together with the standardisation of its data.

use burn::tensor::Device;
use easyuq::{Gaussian, check, derive_seed};

use crate::dropout::Dropout;
use crate::features::Scale;
use crate::mlp::Weights;
use crate::{Features, Loss, Mlp, MlpConfig, Result, Training, fused, loss};

/// The size of a [`Network`], and how it is trained.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NetworkConfig {
    width: usize,
    depth: usize,
    training: Training,
}

impl NetworkConfig {
    /// `depth` hidden layers of `width` units. The first weights come from the training's seed.
    pub fn new(width: usize, depth: usize, training: Training) -> Self {
        Self { width, depth, training }
    }

    /// The same size, with the training changed by `change`.
    pub fn map_training(self, change: impl FnOnce(Training) -> Training) -> Self {
        Self { training: change(self.training), ..self }
    }

    /// Standardises each feature and the outcome, and trains a new network on `device`.
    ///
    /// # Errors
    /// As [`MlpConfig::init`] and [`Training::train`]; not one finite outcome per row.
    pub fn fit(&self, features: &Features, outcomes: &[f64], device: &Device) -> Result<Network> {
        check::length("outcomes", outcomes.len(), features.rows())?;
        check::values("outcomes", outcomes)?;
        let column = |column: usize| Scale::of(features.iter().map(|row| row[column]));
        let scales: Vec<Scale> = (0..features.columns()).map(column).collect();
        let outcome = Scale::of(outcomes.iter().copied());
        let targets: Vec<f32> = outcomes.iter().map(|&value| outcome.standardise(value)).collect();
        let training = self.training;
        let shape = MlpConfig::new(scales.len(), self.width, self.depth)
            .with_outputs(training.plan.loss.outputs());
        let mlp = shape.init(derive_seed(training.seed(), 2), device)?;
        let mlp = training.train(mlp, &standardise(&scales, features.iter())?, &targets)?;
        Ok(Network { weights: mlp.weights(), mlp, scales, outcome, training })
    }
}

fn standardise<'a>(
    scales: &[Scale],
    rows: impl ExactSizeIterator<Item = &'a [f64]>,
) -> Result<Vec<f32>> {
    let mut values = Vec::with_capacity(rows.len() * scales.len());
    for row in rows {
        check::length("a row of features", row.len(), scales.len())?;
        values.extend(row.iter().zip(scales).map(|(&value, scale)| scale.standardise(value)));
    }
    if !values.is_empty() {
        check::values("standardised features", &values)?;
    }
    Ok(values)
}

/// A trained regression network that takes features and gives outcomes in their own units.
///
/// Predictions run on the CPU, whichever engine trained it.
///
/// # Errors
/// Every prediction fails on the wrong number of features, or on features so far from the
/// training rows that they overflow `f32`.
#[derive(Debug, Clone)]
pub struct Network {
    mlp: Mlp,
    weights: Weights,
    scales: Vec<Scale>,
    outcome: Scale,
    training: Training,
}

impl Network {
    /// The Burn module, which works on standardised features and outcomes.
    pub fn mlp(&self) -> &Mlp {
        &self.mlp
    }

    /// The mean and the standard deviation by which the outcome was standardised.
    pub fn outcome_scale(&self) -> (f64, f64) {
        (self.outcome.mean, self.outcome.deviation)
    }

    /// The weights from the last hidden layer to the first output, then that output's bias.
    pub fn output_weights(&self) -> Vec<f32> {
        let shape = self.weights.shape;
        self.weights.layers[shape.depth].iter().step_by(shape.outputs).copied().collect()
    }

    /// The features as [`Self::mlp`] takes them, row after row.
    pub fn standardise(&self, features: &Features) -> Result<Vec<f32>> {
        standardise(&self.scales, features.iter())
    }

    fn map<T>(&self, features: &Features, read: impl Fn(&[f32], &[f32]) -> T) -> Result<Vec<T>> {
        let (inputs, width) = (self.standardise(features)?, self.scales.len());
        let mut results = Vec::with_capacity(features.rows());
        let row = |row: usize| &inputs[row * width..][..width];
        fused::infer(&self.weights, features.rows(), row, None, |hidden, outputs| {
            results.push(read(hidden, outputs))
        })?;
        Ok(results)
    }

    /// The single-valued output for each row, without dropout.
    pub fn predict(&self, features: &Features) -> Result<Vec<f64>> {
        self.map(features, |_, outputs| self.outcome.restore(outputs[0]))
    }

    /// The normal distribution for each row. It is an error unless the loss was [`Loss::Gaussian`].
    pub fn predict_gaussian(&self, features: &Features) -> Result<Vec<Gaussian>> {
        check::length(
            "the network's output",
            self.weights.shape.outputs,
            Loss::Gaussian.outputs(),
        )?;
        let gaussians = self.map(features, |_, outputs| {
            let deviation = f64::from(loss::variance(outputs[1]).0).sqrt() * self.outcome.deviation;
            Gaussian::new(self.outcome.restore(outputs[0]), deviation)
        })?;
        Ok(gaussians.into_iter().collect::<easyuq::Result<_>>()?)
    }

    /// The activations of the last hidden layer for each row.
    pub fn last_hidden(&self, features: &Features) -> Result<Vec<Vec<f32>>> {
        self.map(features, |hidden, _| hidden.to_vec())
    }

    /// The outputs of `passes` passes over one row, with dropout at the training rate.
    pub fn sample_outputs(&self, features: &[f64], passes: usize, seed: u64) -> Result<Vec<f64>> {
        let inputs = standardise(&self.scales, std::iter::once(features))?;
        let dropout = Dropout::new(self.training.plan.dropout, seed)?;
        let mut samples = Vec::with_capacity(passes);
        fused::infer(
            &self.weights,
            passes,
            |_| &inputs,
            dropout,
            |_, outputs| samples.push(self.outcome.restore(outputs[0])),
        )?;
        Ok(samples)
    }
}
