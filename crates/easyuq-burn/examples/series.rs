//! A convolutional model forecasts a series several steps ahead, with a head for each horizon.

use std::sync::Arc;

use burn::data::dataloader::batcher::Batcher;
use burn::data::dataloader::{DataLoader, DataLoaderBuilder};
use burn::data::dataset::InMemDataset;
use burn::nn::conv::{Conv1d, Conv1dConfig};
use burn::nn::{Linear, LinearConfig};
use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::train::{
    InferenceStep, Learner, RegressionOutput, SupervisedTraining, TrainOutput, TrainStep,
};
use easyuq_burn::BoxError;
use easyuq_burn::train::BestEpoch;
use rand::RngExt;

const PAST: usize = 12;
const HORIZONS: usize = 4;

/// Stacks windows of the series as `[n, PAST + HORIZONS]`.
struct Stack;

impl Batcher<Vec<f32>, Tensor<2>> for Stack {
    fn batch(&self, windows: Vec<Vec<f32>>, device: &Device) -> Tensor<2> {
        Tensor::from_data(
            TensorData::new(windows.concat(), [windows.len(), PAST + HORIZONS]),
            device,
        )
    }
}

fn loader(series: &[f32], device: &Device) -> Arc<dyn DataLoader<Tensor<2>>> {
    let windows = InMemDataset::new(series.windows(PAST + HORIZONS).map(Vec::from).collect());
    DataLoaderBuilder::new(Stack).batch_size(128).set_device(device.clone()).build(windows)
}

#[derive(Module, Debug)]
struct Model {
    convolution: Conv1d,
    output: Linear,
}

impl InferenceStep for Model {
    type Input = Tensor<2>;
    type Output = RegressionOutput;

    fn step(&self, windows: Tensor<2>) -> RegressionOutput {
        let (past, future) =
            (windows.clone().narrow(1, 0, PAST), windows.narrow(1, PAST, HORIZONS));
        let output = self
            .output
            .forward(self.convolution.forward(past.unsqueeze_dim(1)).tanh().flatten(1, 2));
        RegressionOutput::new((output.clone() - future.clone()).square().mean(), output, future)
    }
}

impl TrainStep for Model {
    type Input = Tensor<2>;
    type Output = RegressionOutput;

    fn step(&self, windows: Tensor<2>) -> TrainOutput<RegressionOutput> {
        let item = InferenceStep::step(self, windows);
        TrainOutput::new(self, item.loss.backward(), item)
    }
}

fn main() -> Result<(), BoxError> {
    // A cycle of twelve steps, plus noise that lingers.
    let (mut rng, mut noise) = (easyuq::seeded_rng(0), 0.0);
    let next = |step: u16| {
        noise = 0.8 * noise + rng.random_range(-0.3..0.3);
        (f32::from(step) * std::f32::consts::TAU / 12.0).sin() + noise
    };
    let series: Vec<f32> = (0..1800).map(next).collect();
    let (device, directory) = (Device::flex(), tempfile::tempdir()?);
    let [train, valid, test] =
        [0, 600, 1200].map(|start| loader(&series[start..start + 600], &device));

    let learning = device.autodiff();
    let model = Model {
        convolution: Conv1dConfig::new(1, 4, 3).init(&learning),
        output: LinearConfig::new(4 * (PAST - 2), HORIZONS).init(&learning),
    };
    let best = BestEpoch::blend(&directory);
    let training =
        best.attach(SupervisedTraining::new(&directory, train, valid.clone()).num_epochs(20));
    let checkpoint = best
        .calibrate(training.launch(Learner::new(model, AdamConfig::new().init(), 0.02)), &*valid)?;

    let windows = Tensor::cat(test.iter().collect::<Result<_, _>>()?, 0);
    let RegressionOutput { output, targets, .. } = InferenceStep::step(&checkpoint.model, windows);
    let (lower, upper) = checkpoint.head.compile()?.forward(output)?.interval(0.9)?;
    let covered =
        lower.clone().lower_equal(targets.clone()).bool_and(upper.clone().greater_equal(targets));
    for (name, by_row) in [("width", upper - lower), ("coverage", covered.float())] {
        println!("{name} by horizon: {:.2?}", by_row.mean_dim(0).try_into_vec_as::<f32>()?);
    }
    Ok(())
}
