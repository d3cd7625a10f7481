//! The cross-fitted blend, with a model of your own.

mod support;

use burn::prelude::*;
use easyuq_burn::{CrossFitting, Folds};
use support::{Batch, Model, rows};

fn main() -> easyuq_burn::Result<()> {
    let (device, data) = (Device::flex(), rows(400, 1));
    let targets: Vec<f32> = data.iter().map(|row| row.1).collect();

    let fitting = CrossFitting::blend(Folds::random(data.len(), 5, 0)?);
    let fitted = fitting.with_device(&device).run(
        &targets,
        |_fold, rows| Ok(Model::trained(16, 0.05, &Batch::pick(&data, rows, &device))),
        |model, rows| Ok(model.forward(Batch::pick(&data, rows, &device).features)),
    )?;

    let test = Batch::new(&rows(200, 2), &device);
    let forecasts = fitted.forecast(|model| model.forward(test.features.clone()))?;
    println!("held-out CRPS {:.3}", fitted.head.blended()?.validation().crps);
    println!("test CRPS {:.3}", forecasts.crps(test.targets)?.mean().into_scalar::<f32>());
    Ok(())
}
