//! Stops Burn's training by the blend's CRPS, and calibrates the best checkpoint.

mod support;

use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::train::{Learner, SupervisedTraining};
use easyuq_burn::BoxError;
use easyuq_burn::train::{BestEpoch, EasyUqMetrics};
use support::{Batch, Model, loader, rows};

fn main() -> Result<(), BoxError> {
    let (device, directory) = (Device::flex(), tempfile::tempdir()?);
    let (train, valid) = (loader(rows(300, 1), 100, &device), loader(rows(500, 2), 500, &device));
    let learner =
        Learner::new(Model::new(32, &device.clone().autodiff()), AdamConfig::new().init(), 0.05);

    let metrics = EasyUqMetrics::blend();
    let best = BestEpoch::blend(&directory).with_patience(5);
    let training = SupervisedTraining::new(&directory, train, valid.clone())
        .metric_valid_numeric(metrics.log_score())
        .metric_valid_numeric(metrics.coverage())
        .num_epochs(100)
        .summary();
    let checkpoint = best.calibrate(best.attach(training).launch(learner), &*valid)?;

    let test = Batch::new(&rows(500, 3), &device);
    let crps =
        checkpoint.head.forecast(checkpoint.model.forward(test.features))?.crps(test.targets)?;
    println!("best epoch {}: validation CRPS {:.3}", checkpoint.epoch, checkpoint.score);
    println!("test CRPS {:.3}", crps.mean().into_scalar::<f32>());
    Ok(())
}
