//! The steps of `docs/burn-tutorial.md`, on one model.

mod support;

use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::train::{Learner, SupervisedTraining};
use easyuq_burn::train::BestEpoch;
use easyuq_burn::{BoxError, EasyUqHead, Forecasts, HeadConfig, Observed};
use support::{Batch, Model, loader, rows};

#[derive(Module, Debug)]
struct Bundle {
    model: Model,
    head: EasyUqHead,
}

fn first(tensor: Tensor<2>) -> f32 {
    tensor.narrow(0, 0, 1).into_scalar()
}

fn check(forecasts: Forecasts<2>, targets: Tensor<2>) -> Result<(), BoxError> {
    let (lower, upper) = forecasts.interval(0.9)?;
    let inside = targets.clone().greater_equal(lower).bool_and(targets.clone().lower_equal(upper));
    let crps = forecasts.crps(targets)?;
    println!(
        "coverage {:.2}, CRPS {:.3}",
        first(inside.float().mean_dim(0)),
        first(crps.mean_dim(0))
    );
    Ok(())
}

/// The manual's tests call this too.
pub fn main() -> Result<(), BoxError> {
    let (device, folder) = (Device::flex(), tempfile::tempdir()?);
    device.seed(0);
    let model = Model::trained(16, 0.05, &Batch::new(&rows(500, 1), &device));
    let held_out = Batch::new(&rows(2000, 2), &device);
    let test = Batch::new(&rows(2000, 3), &device);

    let outputs = model.forward(held_out.features.clone());
    let head = EasyUqHead::blend(outputs.clone(), held_out.targets.clone())?;
    let forecasts = head.forecast(model.forward(test.features.clone()))?;
    let (lower, upper) = forecasts.interval(0.9)?;
    println!("the first row lies between {:.2} and {:.2}", first(lower), first(upper));
    println!("its chance of at most 2 is {:.2}", first(forecasts.cdf(2.0)?));

    check(forecasts, test.targets.clone())?;

    let observed = Observed::new(outputs, held_out.targets)?.with_features(held_out.features)?;
    let head = HeadConfig::blend().fit(observed)?;
    let outputs = model.forward(test.features.clone());
    check(head.forecast_with(outputs, test.features.clone())?, test.targets.clone())?;

    let (train, valid) = (loader(rows(500, 1), 100, &device), loader(rows(2000, 2), 2000, &device));
    let learner = Learner::new(model.train(), AdamConfig::new().init(), 0.02);
    let best = BestEpoch::blend(&folder).with_patience(5);
    let training = SupervisedTraining::new(&folder, train, valid.clone()).num_epochs(40);
    let checkpoint = best.calibrate(best.attach(training).launch(learner), &*valid)?;
    let (model, head) = (checkpoint.model, checkpoint.head);
    check(head.forecast(model.forward(test.features.clone()))?, test.targets)?;

    let path = folder.path().join("bundle.bpk");
    Bundle { model, head }.save_file(&path)?;
    let empty = Bundle { model: Model::new(16, &device), head: EasyUqHead::uncalibrated(&device) };
    let Bundle { model, head } = empty.try_load_file(&path)?;

    let outputs = model.forward(test.features);
    let (lower, upper) = head.compile()?.forward(outputs.clone())?.interval(0.9)?;
    println!("on the device: {:.2} to {:.2}", first(lower), first(upper));

    let exported = head.export()?;
    exported.save(folder.path().join("head.onnx"), &[0.05, 0.95], &[])?;
    let served = easyuq_runtime::Head::from_bytes(exported.bytes())?;
    let [lower, upper] = served.predict(first(outputs))?.interval(0.9)?;
    println!("without Burn:  {lower:.2} to {upper:.2}");
    Ok(())
}
