//! Compiles a head into a small module that stays on the device, and saves it with the model.

mod support;

use burn::prelude::*;
use easyuq_burn::{BoxError, CompiledHead, EasyUqHead};
use support::{Batch, Model, rows};

#[derive(Module, Debug)]
struct Deployed {
    model: Model,
    head: CompiledHead,
}

fn main() -> Result<(), BoxError> {
    let (device, folder) = (Device::flex(), tempfile::tempdir()?);
    let model = Model::trained(16, 0.05, &Batch::new(&rows(300, 1), &device));
    let held_out = Batch::new(&rows(500, 2), &device);
    let head = EasyUqHead::blend(model.forward(held_out.features), held_out.targets)?.compile()?;
    println!("{:?}", head.distance()?);
    let path = folder.path().join("deployed.bpk");
    Deployed { model, head }.save_file(&path)?;

    let blank =
        Deployed { model: Model::new(16, &device), head: CompiledHead::uncalibrated(&device) };
    let Deployed { model, head } = blank.try_load_file(&path)?;
    let test = Batch::new(&rows(3, 3), &device);
    let forecasts = head.forward(model.forward(test.features))?;
    println!("{}", forecasts.quantiles(&[0.05, 0.5, 0.95])?);
    println!("CRPS {:.3}", forecasts.crps(test.targets)?.mean().into_scalar::<f32>());
    Ok(())
}
