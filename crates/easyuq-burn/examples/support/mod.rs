//! A small model and generated data for the examples, the tests and the benchmark.

#![allow(dead_code, reason = "each user needs a part of it")]

use std::sync::Arc;

use burn::data::dataloader::batcher::Batcher;
use burn::data::dataloader::{DataLoader, DataLoaderBuilder};
use burn::data::dataset::InMemDataset;
use burn::nn::loss::{MseLoss, Reduction};
use burn::nn::{Linear, LinearConfig};
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn::train::{InferenceStep, RegressionOutput, TrainOutput, TrainStep};
use rand::RngExt;

/// Eight features and a target.
pub type Row = ([f32; 8], f32);

/// Rows whose noise grows with their mean.
pub fn rows(count: usize, seed: u64) -> Vec<Row> {
    let mut rng = easyuq::seeded_rng(seed);
    let row = |_| {
        let x: [f32; 8] = std::array::from_fn(|_| rng.random_range(-1.0..1.0));
        let mean = 2.0 + x[0] + (2.0 * x[1]).sin() * x[2];
        (x, mean * (1.0 + 0.15 * rng.sample::<f32, _>(rand_distr::StandardNormal)))
    };
    (0..count).map(row).collect()
}

/// Rows as tensors.
#[derive(Debug, Clone)]
pub struct Batch {
    /// `[n, 8]`.
    pub features: Tensor<2>,
    /// `[n, 1]`.
    pub targets: Tensor<2>,
}

impl Batch {
    /// All of `rows`.
    pub fn new(rows: &[Row], device: &Device) -> Self {
        let tensor = |values: Vec<f32>, width| {
            Tensor::from_data(TensorData::new(values, [rows.len(), width]), device)
        };
        let features = tensor(rows.iter().flat_map(|row| row.0).collect(), 8);
        Self { features, targets: tensor(rows.iter().map(|row| row.1).collect(), 1) }
    }

    /// The `picked` ones of `rows`.
    pub fn pick(rows: &[Row], picked: &[usize], device: &Device) -> Self {
        Self::new(&picked.iter().map(|&row| rows[row]).collect::<Vec<_>>(), device)
    }
}

struct Stack;

impl Batcher<Row, Batch> for Stack {
    fn batch(&self, rows: Vec<Row>, device: &Device) -> Batch {
        Batch::new(&rows, device)
    }
}

/// A Burn data loader over `rows`.
pub fn loader(rows: Vec<Row>, batch_size: usize, device: &Device) -> Arc<dyn DataLoader<Batch>> {
    DataLoaderBuilder::new(Stack)
        .batch_size(batch_size)
        .set_device(device.clone())
        .build(InMemDataset::new(rows))
}

/// One hidden layer of tanh units.
#[derive(Module, Debug)]
pub struct Model {
    hidden: Linear,
    output: Linear,
}

impl Model {
    /// An untrained model.
    pub fn new(width: usize, device: &Device) -> Self {
        Self {
            hidden: LinearConfig::new(8, width).init(device),
            output: LinearConfig::new(width, 1).init(device),
        }
    }

    /// `[n, 8]` to `[n, 1]`.
    pub fn forward(&self, features: Tensor<2>) -> Tensor<2> {
        self.output.forward(self.hidden.forward(features).tanh())
    }

    /// A model after some full-batch steps of Adam, in evaluation mode.
    pub fn trained(width: usize, rate: f64, batch: &Batch) -> Self {
        let device = batch.features.device().autodiff();
        let batch = Batch {
            features: Tensor::from_inner(batch.features.clone()),
            targets: Tensor::from_inner(batch.targets.clone()),
        };
        let (mut model, mut adam) = (Self::new(width, &device), AdamConfig::new().init());
        for _ in 0..60 {
            let gradients = InferenceStep::step(&model, batch.clone()).loss.backward();
            let gradients = GradientsParams::from_grads(gradients, &model);
            model = adam.step(rate, model, gradients);
        }
        model.valid()
    }
}

impl InferenceStep for Model {
    type Input = Batch;
    type Output = RegressionOutput;

    fn step(&self, batch: Batch) -> RegressionOutput {
        let output = self.forward(batch.features);
        let loss = MseLoss::new().forward(output.clone(), batch.targets.clone(), Reduction::Mean);
        RegressionOutput::new(loss, output, batch.targets)
    }
}

impl TrainStep for Model {
    type Input = Batch;
    type Output = RegressionOutput;

    fn step(&self, batch: Batch) -> TrainOutput<RegressionOutput> {
        let item = InferenceStep::step(self, batch);
        TrainOutput::new(self, item.loss.backward(), item)
    }
}
