//! Saves a model and its head in one Burn file, and loads them back.

mod support;

use burn::prelude::*;
use easyuq_burn::{BoxError, EasyUqHead, HeadConfig, Observed};
use support::{Batch, Model, loader, rows};

#[derive(Module, Debug)]
struct Calibrated {
    model: Model,
    head: EasyUqHead,
}

fn main() -> Result<(), BoxError> {
    let (device, directory) = (Device::flex(), tempfile::tempdir()?);
    let model = Model::trained(16, 0.05, &Batch::new(&rows(400, 1), &device));
    let held_out = loader(rows(1000, 2), 128, &device);
    let head = HeadConfig::blend().fit_model(&model, &*held_out, |model, batch| {
        Observed::new(model.forward(batch.features), batch.targets)
    })?;

    let path = directory.path().join("model.bpk");
    Calibrated { model, head }.save_file(&path)?;

    // The placeholder need not know how many rows the head was calibrated on.
    let empty =
        Calibrated { model: Model::new(16, &device), head: EasyUqHead::uncalibrated(&device) };
    let Calibrated { model, head } = empty.try_load_file(&path)?;
    let new = Batch::new(&rows(3, 3), &device);
    println!("{}", head.forecast(model.forward(new.features))?.quantile(0.95)?);
    Ok(())
}
