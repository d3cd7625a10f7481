//! The paper's Algorithm 1 with a model and hyperparameters of your own.

mod support;

use burn::prelude::*;
use easyuq_burn::Tuning;
use support::{Batch, Model, rows};

fn main() -> easyuq_burn::Result<()> {
    let (device, data) = (Device::flex(), rows(400, 1));
    let targets: Vec<f32> = data.iter().map(|row| row.1).collect();
    // Widths and learning rates. The last one diverges, and is skipped.
    let candidates = [(2, 0.001), (16, 0.05), (16, 1e38)];

    let tuned = Tuning::random(data.len(), 0.2, 0)?.with_device(&device).run(
        &candidates,
        &targets,
        |&(width, rate), rows| Ok(Model::trained(width, rate, &Batch::pick(&data, rows, &device))),
        |model, rows| Ok(model.forward(Batch::pick(&data, rows, &device).features)),
    )?;

    for candidate in &tuned.candidates {
        match &candidate.score {
            Ok(score) => println!("{:?}: validation LogS {score:.3}", candidate.hyperparameters),
            Err(cause) => println!("{:?}: skipped, {cause}", candidate.hyperparameters),
        }
    }
    let new = Batch::new(&rows(3, 2), &device);
    println!(
        "{}",
        tuned.head.forecast(tuned.model.forward(new.features))?.quantiles(&[0.05, 0.5, 0.95])?
    );
    Ok(())
}
