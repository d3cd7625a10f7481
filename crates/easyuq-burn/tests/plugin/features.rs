//! Heads with features: on the host, compiled, and exported.

use burn::prelude::*;
use easyuq_burn::{
    CompiledForecasts, CompiledHead, CrossFitting, EasyUqHead, Folds, HeadConfig, Observed,
};
use rand::RngExt;
use rstest::rstest;

use crate::values;

/// `[n, 2]` outputs, targets and features. The first target is continuous, and the second is whole and often zero.
/// Both are five times as noisy where the second feature is high.
fn data(rows: usize, seed: u64, device: &Device) -> [Tensor<2>; 3] {
    let (mut rng, mut all) = (easyuq::seeded_rng(seed), [const { Vec::new() }; 3]);
    for row in 0..rows {
        let [x, z, other]: [f32; 3] = rng.random();
        let y = 10.0 * x
            + (0.3 + 1.2 * f32::from(z > 0.5)) * rng.sample::<f32, _>(rand_distr::StandardNormal);
        all[0].extend([10.0 * x; 2]);
        all[1].extend([y, (5.0 * y - 15.0).max(0.0).round()]);
        all[2].extend([if row % 9 == 0 { f32::NAN } else { other }, z]);
    }
    all.map(|values| Tensor::from_data(TensorData::new(values, [rows, 2]), device))
}

fn head(config: HeadConfig, columns: usize, has_features: bool) -> EasyUqHead {
    let batch = |seed| {
        let [x, y, features] = data(400, seed, &Device::flex());
        let observed = Observed::new(x.narrow(1, 0, columns), y.narrow(1, 0, columns)).unwrap();
        if has_features { observed.with_features(features).unwrap() } else { observed }
    };
    config.fit((0..3).map(batch)).unwrap()
}

fn two_rows() -> [Tensor<2>; 2] {
    [[[6.0; 2]; 2], [[0.5, 0.2], [0.5, 0.8]]].map(|rows| Tensor::from_floats(rows, &Device::flex()))
}

#[test]
fn the_width_follows_a_feature_also_in_a_sample_and_after_saving() {
    let (head, [x, features], folder) = (
        head(HeadConfig::blend().with_sample(900, 0), 2, true),
        two_rows(),
        tempfile::tempdir().unwrap(),
    );
    let (lower, upper) =
        head.forecast_with(x.clone(), features.clone()).unwrap().interval(0.9).unwrap();
    let widths = values(upper.clone() - lower);
    assert!(widths[2] > 2.0 * widths[0] && widths[3] > 2.0 * widths[1], "{widths:?}");
    assert!(head.forecast(x.clone()).unwrap_err().to_string().contains("forecast_with"));
    assert!(head.forecast_with(x.clone(), features.clone().narrow(1, 0, 1)).is_err());
    assert_eq!(
        head.forecast_with(x.clone(), features.clone()).unwrap().samples(5, 0).unwrap().dims(),
        [2, 2, 5]
    );

    let paths = ["exact.bpk", "compiled.bpk"].map(|name| folder.path().join(name));
    head.compile().unwrap().save_file(&paths[1]).unwrap();
    let exported = head.export().unwrap();
    head.save_file(&paths[0]).unwrap();
    let loaded = EasyUqHead::uncalibrated(&Device::flex()).try_load_file(&paths[0]).unwrap();
    assert_eq!(
        values(loaded.forecast_with(x.clone(), features.clone()).unwrap().interval(0.9).unwrap().1),
        values(upper.clone())
    );
    let compiled = CompiledHead::uncalibrated(&Device::flex()).try_load_file(&paths[1]).unwrap();
    assert!(compiled.forward(x.clone()).unwrap_err().to_string().contains("forward_with"));
    let found = values(compiled.forward_with(x, features).unwrap().quantile(0.95).unwrap());
    assert!(
        found
            .iter()
            .zip(values(upper))
            .zip(widths)
            .all(|((found, exact), width)| (found - exact).abs() < 0.005 * width)
    );
    let served = easyuq_runtime::Head::from_bytes(exported.bytes()).unwrap();
    assert_eq!(
        served.group("1").unwrap().predict_with(6.0, &[0.5, 0.8]).unwrap().quantile(0.95),
        Ok(found[3])
    );
}

#[test]
fn an_export_accepts_features_that_did_not_help() {
    let (device, folder) = (Device::flex(), tempfile::tempdir().unwrap());
    let [x, y, _] = data(200, 0, &device).map(|all| all.narrow(1, 0, 1));
    let plain = || Observed::new(x.clone(), y.clone()).unwrap();
    let has_input = |head: &EasyUqHead| {
        let onnx = head.export().unwrap().onnx(&[0.5], &[]).unwrap();
        // A declared input is its name, and then a length and a tensor's type. Metadata has text there.
        onnx.windows(13)
            .any(|bytes| bytes.starts_with(b"\x0a\x08features\x12") && bytes[12] == 0x0a)
    };
    assert!(!has_input(&HeadConfig::blend().fit(plain()).unwrap()));
    let useless = plain().with_features(Tensor::<2>::ones([200, 3], &device)).unwrap();
    let (head, path) = (HeadConfig::blend().fit(useless).unwrap(), folder.path().join("head.bpk"));
    assert!(head.forecast(x).is_ok() && has_input(&head));
    head.save_file(&path).unwrap();
    assert!(has_input(&EasyUqHead::uncalibrated(&device).try_load_file(&path).unwrap()));
}

#[rstest]
fn tensor_operations_give_what_the_runtime_does(
    #[values((HeadConfig::new(), false), (HeadConfig::blend(), false), (HeadConfig::blend(), true))]
    (config, has_features): (HeadConfig, bool),
    #[values(1, 2)] columns: usize,
    #[values(Device::flex(), crate::ndarray())] device: Device,
) {
    let (compiled, [x, y, features]) =
        (head(config, columns, has_features).compile().unwrap(), data(12, 9, &device.autodiff()));
    let [x, y] =
        [x.clone().mask_fill(x.lower_elem(1.0), f32::NAN), y].map(|all| all.narrow(1, 0, columns));
    let answers = |forecasts: CompiledForecasts<2>| {
        let wide = [forecasts.quantiles(&[0.0, 0.1, 0.7]), forecasts.samples(2, 0)]
            .map(|all| values(all.unwrap()));
        let others = [
            Ok(forecasts.mean()),
            forecasts.quantile(0.9),
            forecasts.cdf(4.0),
            forecasts.cdf_at(y.clone()),
            forecasts.crps(y.clone()),
        ];
        [wide.concat(), others.map(|all| values(all.unwrap())).concat()].concat()
    };
    let tracked = x.clone().detach().require_grad();
    let [plain, on_device] =
        [x, tracked.clone()].map(|x| answers(compiled.forward_with(x, features.clone()).unwrap()));
    let is_near = |(a, b): (&f32, &f32)| (a - b).abs() < 1e-3 || (a.is_nan() && b.is_nan());
    assert!(plain.iter().zip(&on_device).all(is_near), "{plain:?} {on_device:?}");
    let means = compiled.forward_with(tracked.clone(), features).unwrap().mean();
    let slopes = values(tracked.grad(&means.sum().backward()).unwrap());
    assert!(
        slopes.iter().all(|slope| slope.is_finite()) && slopes.iter().sum::<f32>() > 0.0,
        "{slopes:?}"
    );
}

#[test]
fn cross_fitting_takes_features_and_the_papers_method_refuses_them() {
    let ([x, y, features], [new, new_features]) = (data(1000, 0, &Device::flex()), two_rows());
    let [outputs, targets] = [&x, &y].map(|all| values(all.clone().narrow(1, 0, 1)));
    let run = |fitting: CrossFitting| {
        let fitting = fitting.with_device(&Device::flex()).with_features(features.clone()).unwrap();
        fitting.run(
            &targets,
            |_, _| Ok(()),
            |(), rows| Ok(rows.iter().map(|&row| outputs[row]).collect::<Vec<_>>()),
        )
    };
    let folds = Folds::random(1000, 3, 0).unwrap();
    let fitted = run(CrossFitting::blend(folds.clone())).unwrap();
    let (lower, upper) = fitted
        .forecast_with(|()| new.clone().narrow(1, 0, 1), new_features)
        .unwrap()
        .interval(0.9)
        .unwrap();
    let widths = values(upper - lower);
    assert!(widths[1] > 2.0 * widths[0] && run(CrossFitting::new(folds)).is_err());
    assert!(
        HeadConfig::new()
            .fit(Observed::new(x, y).unwrap().with_features(features).unwrap())
            .is_err()
    );
}

#[test]
fn a_version_1_compiled_blend_keeps_its_forecasts() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/compiled-blend-v1.bpk");
    let (head, [x, features]) =
        (CompiledHead::uncalibrated(&Device::flex()).try_load_file(path).unwrap(), two_rows());
    let found =
        values(head.forward_with(x.narrow(1, 0, 1), features).unwrap().quantile(0.95).unwrap());
    assert!(
        found.iter().zip([6.5934, 8.9496]).all(|(found, then)| (found - then).abs() < 1e-3),
        "{found:?}"
    );
}
