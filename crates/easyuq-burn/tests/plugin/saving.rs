use std::path::Path;

use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use easyuq::{Kernel, Smoothing, Stored};
use easyuq_burn::{CrossHead, EasyUqHead, Error, HeadConfig};
use rstest::rstest;

use crate::support::{Batch, Model, rows};
use crate::{column, ndarray, values};

#[derive(Module, Debug)]
struct Bundle {
    model: Model,
    head: EasyUqHead,
}

impl Bundle {
    fn empty(device: &Device) -> Self {
        Self { model: Model::new(5, device), head: EasyUqHead::uncalibrated(device) }
    }

    fn calibrated(device: &Device) -> Self {
        let (model, batch) = (Model::new(5, device), Batch::new(&rows(137, 1), device));
        Self {
            head: HeadConfig::new()
                .with_smoothing(Smoothing::On)
                .calibrate(model.forward(batch.features), batch.targets)
                .unwrap(),
            model,
        }
    }

    fn predictions(&self, device: &Device) -> String {
        let outputs = self.model.forward(Batch::new(&rows(9, 2), device).features);
        let forecasts = self.head.forecast(outputs).unwrap();
        format!(
            "{:?}",
            (0..9).map(|row| forecasts.distribution(row, 0).unwrap()).collect::<Vec<_>>()
        )
    }
}

/// Runs itself again as the fresh process.
#[test]
fn a_fresh_process_predicts_the_same_bits() {
    let device = Device::flex();
    if let Some(folder) = std::env::var_os("EASYUQ_TEST_FOLDER") {
        let loaded =
            Bundle::empty(&device).try_load_file(Path::new(&folder).join("bundle.bpk")).unwrap();
        return std::fs::write(Path::new(&folder).join("predictions"), loaded.predictions(&device))
            .unwrap();
    }
    let (bundle, folder) = (Bundle::calibrated(&device), tempfile::tempdir().unwrap());
    bundle.clone().save_file(folder.path().join("bundle.bpk")).unwrap();
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child
        .args(["--exact", "saving::a_fresh_process_predicts_the_same_bits"])
        .env("EASYUQ_TEST_FOLDER", folder.path());
    assert!(child.output().unwrap().status.success());
    assert_eq!(
        std::fs::read_to_string(folder.path().join("predictions")).unwrap(),
        bundle.predictions(&device)
    );
}

#[rstest]
fn loading_replaces_whatever_head_was_there(#[values(Device::flex(), ndarray())] device: Device) {
    let (first, empty) = (Bundle::calibrated(&device), Bundle::empty(&device));
    let small = EasyUqHead::calibrate(column(&[1.0], &device), column(&[1.0], &device)).unwrap();
    let loaded = Bundle { head: small, ..empty.clone() }
        .try_load_record(first.clone().into_record())
        .unwrap();
    assert_eq!(loaded.predictions(&device), first.predictions(&device));
    assert!(matches!(
        first.try_load_record(empty.into_record()).unwrap().head.fit(),
        Err(Error::NotCalibrated)
    ));
}

#[test]
fn training_leaves_the_head_untouched() {
    let device = Device::flex().autodiff();
    let bundle = Bundle::calibrated(&device).freeze().unfreeze();
    let (before, predictions) =
        (bundle.head.fit().unwrap().to_bytes().unwrap(), bundle.predictions(&device));
    let loss = bundle.model.forward(Batch::new(&rows(9, 3), &device).features).square().mean();
    let gradients = GradientsParams::from_grads(loss.backward(), &bundle);
    let bundle = AdamConfig::new().init().step(0.1, bundle, gradients);
    assert_ne!(bundle.predictions(&device), predictions);
    assert_eq!(bundle.num_params(), bundle.model.num_params());
    assert_eq!(bundle.valid().head.fit().unwrap().to_bytes().unwrap(), before);
}

#[test]
fn a_damaged_head_fails_to_load() {
    let (device, folder) = (Device::flex(), tempfile::tempdir().unwrap());
    let path = folder.path().join("bundle.bpk");
    Bundle::calibrated(&device).save_file(&path).unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    let start = bytes.windows(6).position(|window| window == b"EASYUQ").unwrap();
    bytes[start + 100] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    let error = Bundle::empty(&device).try_load_file(&path).unwrap_err();
    assert!(error.to_string().contains("checksum does not match"), "{error}");
}

/// Both samples are fitted on x = [0, 1, 1, 2, 3] and y = [0, 0, 1, 0, 1], with ν = 3 and h = 0.5.
#[test]
fn version_1_files_open() {
    let (device, fixtures) =
        (Device::flex(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    let outputs = |values: &[f64]| column(values, &device);
    let head =
        EasyUqHead::uncalibrated(&device).try_load_file(fixtures.join("head-v1.bpk")).unwrap();
    assert_eq!(head.fit().unwrap().columns()[0].kernel(), Some(Kernel::new(3.0, 0.5).unwrap()));
    assert_eq!(
        values(head.forecast(outputs(&[1.5, 3.0])).unwrap().mean().unwrap()),
        [1.0 / 3.0, 1.0]
    );
    let cross =
        CrossHead::uncalibrated(&device).try_load_file(fixtures.join("cross-v1.bpk")).unwrap();
    assert_eq!(cross.fit().unwrap().kernel(), Some(Kernel::new(3.0, 0.5).unwrap()));
    assert_eq!(
        values(cross.forecast(&[outputs(&[0.0]), outputs(&[3.0])]).unwrap().mean().unwrap()),
        [0.5]
    );
}

/// The samples are a blend for each of two channels, and that head compiled. The quantiles were recorded with them.
#[test]
fn version_1_blended_and_compiled_heads_open_and_keep_their_forecasts() {
    let (device, fixtures) =
        (Device::flex(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    let outputs = crate::shapes::images(1, 2).0;
    let exact =
        EasyUqHead::uncalibrated(&device).try_load_file(fixtures.join("blended-v1.bpk")).unwrap();
    let compiled = easyuq_burn::CompiledHead::uncalibrated(&device)
        .try_load_file(fixtures.join("compiled-v1.bpk"))
        .unwrap();
    let mut found = values(exact.forecast(outputs.clone()).unwrap().quantile(0.8).unwrap());
    found.extend(values(compiled.forward(outputs).unwrap().quantile(0.8).unwrap()));
    let recorded = std::fs::read_to_string(fixtures.join("quantiles-v1.txt")).unwrap();
    assert_eq!(recorded.split_whitespace().count(), found.len());
    for (found, recorded) in found.iter().zip(recorded.split_whitespace()) {
        assert!((found - recorded.parse::<f32>().unwrap()).abs() < 1e-3, "{found}, {recorded}");
    }
}

/// Quantiles from a head for two outcomes, and from a cross-fitted blend.
fn blended_quantiles(version: u32) -> Vec<f32> {
    let (device, fixtures) =
        (Device::flex(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    let file = |name: &str| fixtures.join(format!("{name}-v{version}.bpk"));
    let head = EasyUqHead::uncalibrated(&device).try_load_file(file("two-blends")).unwrap();
    let cross = CrossHead::uncalibrated(&device).try_load_file(file("cross-blend")).unwrap();
    let outputs = column(&[-9.0, -1.0, 0.0, 0.4, 1.3, 2.0, 4.5, 30.0], &device);
    let both = head.forecast(outputs.clone().reshape([8, 1]).repeat_dim(1, 2)).unwrap();
    let mean = cross.forecast(&[outputs.clone(), outputs + 0.5]).unwrap();
    let at = |level| [values(both.quantile(level).unwrap()), values(mean.quantile(level).unwrap())];
    [0.01, 0.3, 0.5, 0.95].into_iter().flat_map(at).flatten().collect()
}

#[rstest]
#[case(1, include_str!("../fixtures/blend-quantiles-v1.txt"))]
#[case(2, include_str!("../fixtures/blend-quantiles-v2.txt"))]
fn stored_blends_keep_their_forecasts(#[case] version: u32, #[case] recorded: &str) {
    let recorded: Vec<f32> = recorded.split_whitespace().map(|all| all.parse().unwrap()).collect();
    let found = blended_quantiles(version);
    assert_eq!(found.len(), recorded.len());
    for (found, recorded) in found.iter().zip(recorded) {
        assert!((found - recorded).abs() < 1e-5, "{found}, {recorded}");
    }
}
