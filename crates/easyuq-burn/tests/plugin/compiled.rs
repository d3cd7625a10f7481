//! The compiled head against the exact one.

use burn::prelude::*;
use easyuq::{BlendConfig, EasyUqConfig, Edges, Smoothing};
use easyuq_burn::{CompiledHead, EasyUqHead, HeadConfig};
use rand::RngExt;
use rstest::rstest;

use crate::shapes::images;
use crate::{column, values};

type Shape = fn(f64, f64) -> (f64, f64);

/// Each makes an output and a target from a uniform and a normal number.
const SKEWED: Shape = |u, z| (10.0 * u, 10.0 * u * (0.4 * z).exp());
const GEOPOTENTIAL: Shape = |u, z| (53_000.0 + 2000.0 * u, 53_000.0 + 2000.0 * u + 50.0 * z);
const RAIN: Shape = |u, z| {
    (
        20.0 * u.powi(4),
        ((20.0 * u.powi(4) + 0.5) * (1.0 + z) - 1.0).max(0.0).mul_add(10.0, 0.5).floor() / 10.0,
    )
};

fn data(shape: Shape, rows: usize, seed: u64) -> (Tensor<1>, Tensor<1>) {
    let mut rng = easyuq::seeded_rng(seed);
    let (x, y): (Vec<f64>, Vec<f64>) =
        (0..rows).map(|_| shape(rng.random(), rng.sample(rand_distr::StandardNormal))).unzip();
    (column(&x, &Device::flex()), column(&y, &Device::flex()))
}

fn calibrated(config: HeadConfig, shape: Shape, rows: usize) -> EasyUqHead {
    let (x, y) = data(shape, rows, 1);
    config.calibrate(x, y).unwrap()
}

fn smooth() -> HeadConfig {
    HeadConfig::new().with_smoothing(Smoothing::On)
}

fn mean(tensor: Tensor<1>) -> f64 {
    values(tensor.clone()).into_iter().map(f64::from).sum::<f64>() / tensor.dims()[0] as f64
}

#[rstest]
fn scores_and_coverage_match_the_exact_head(
    #[values(HeadConfig::new(), smooth(), HeadConfig::blend())] config: HeadConfig,
    #[values(SKEWED, GEOPOTENTIAL, RAIN)] shape: Shape,
    #[values(60, 2000)] rows: usize,
) {
    let (exact, (x, y)) = (calibrated(config, shape, rows), data(shape, 3000, 2));
    let compiled = exact.compile().unwrap();
    let (expected, found) = (exact.forecast(x.clone()).unwrap(), compiled.forward(x).unwrap());
    let crps = mean(found.crps(y.clone()).unwrap()) / mean(expected.crps(y.clone()).unwrap()) - 1.0;
    let covered = |(lower, upper): (Tensor<1>, Tensor<1>)| {
        mean(lower.lower_equal(y.clone()).bool_and(upper.greater_equal(y.clone())).float())
    };
    let coverage = covered(found.interval(0.9).unwrap()) - covered(expected.interval(0.9).unwrap());
    let pit = mean((found.cdf_at(y.clone()).unwrap() - expected.cdf_at(y.clone()).unwrap()).abs());
    let centre =
        mean((found.mean() - expected.mean().unwrap()).abs()) / mean(expected.crps(y).unwrap());
    let told = compiled.distance().unwrap();
    assert!(
        crps.abs() < 0.002 && coverage.abs() < 0.003 && pit < 0.015 && centre < 0.04,
        "{crps} {coverage} {pit} {centre}"
    );
    assert!(told.crps < 0.004 && told.coverage < 0.004, "{told:?}");
}

#[rstest]
fn quantiles_never_cross_and_follow_the_source_far_out(
    #[values(HeadConfig::new().with_fit(EasyUqConfig::new().with_edges(Edges::Shift)), smooth(), HeadConfig::blend())]
    config: HeadConfig,
) {
    let exact = calibrated(config, SKEWED, 300);
    let (compiled, device) = (exact.compile().unwrap(), Device::flex());
    let levels: Vec<f64> = (0..=400).map(|step| f64::from(step) / 400.0).collect();
    let outputs = column(
        &(0..60).map(|step| f64::from(step - 20).powi(3) / 900.0).collect::<Vec<_>>(),
        &device,
    );
    let quantiles = values(compiled.forward(outputs).unwrap().quantiles(&levels).unwrap());
    assert!(
        quantiles
            .chunks(401)
            .all(|row| row.is_sorted() && row[0].is_finite() && row[400].is_finite())
    );
    let (outputs, levels) =
        (column(&[-30.0, 5.0, 12.0, 40.0, 900.0], &device), [1e-4, 0.05, 0.5, 0.95, 0.9999]);
    let found = values(compiled.forward(outputs.clone()).unwrap().quantiles(&levels).unwrap());
    let expected = values(exact.forecast(outputs).unwrap().quantiles(&levels).unwrap());
    for (found, expected) in found.chunks(5).zip(expected.chunks(5)) {
        let scale = |at: usize| {
            if at.is_multiple_of(4) { expected[4] - expected[0] } else { expected[3] - expected[1] }
        };
        assert!(
            (0..5).all(|at| (found[at] - expected[at]).abs() < 0.1 * scale(at)),
            "{found:?} {expected:?}"
        );
    }
}

#[rstest]
fn point_masses_and_bounds_stay(
    #[values(BlendConfig::new(), BlendConfig::new().with_smoothing(Smoothing::On).with_bounds(0.0, 80.0))]
    blend: BlendConfig,
) {
    let exact = calibrated(HeadConfig::new().with_blend(blend), RAIN, 500);
    let outputs = column(&[0.0, 0.3, 2.0, 9.0], &Device::flex());
    let (expected, found) = (
        exact.forecast(outputs.clone()).unwrap(),
        exact.compile().unwrap().forward(outputs).unwrap(),
    );
    for threshold in [0.0, 0.1, 0.3] {
        let gaps = values(found.cdf(threshold).unwrap() - expected.cdf(threshold).unwrap());
        assert!(gaps.iter().all(|gap| gap.abs() < 0.015), "{threshold}: {gaps:?}");
    }
    assert_eq!(
        [-1e-6, f64::INFINITY].map(|at| values(found.cdf(at).unwrap())),
        [[0.0; 4], [1.0; 4]]
    );
    let samples = values(found.samples(4000, 1).unwrap());
    let dry = samples[..4000].iter().filter(|&&sample| sample == 0.0).count() as f32 / 4000.0;
    assert!(dry > 0.3 && (dry - values(found.cdf(0.0).unwrap())[0]).abs() < 0.03);
    assert!(
        samples.iter().all(|&sample| sample >= 0.0)
            && samples == values(found.samples(4000, 1).unwrap())
    );
}

#[test]
fn gradients_match_differences_and_nan_stays_in_its_element() {
    let (head, device) = (
        calibrated(HeadConfig::blend(), SKEWED, 300).compile().unwrap(),
        Device::flex().autodiff(),
    );
    let places = [2.03, f64::NAN, 7.31, f64::INFINITY, 14.0];
    let queries: [fn(easyuq_burn::CompiledForecasts<1>, Tensor<1>) -> Tensor<1>; 4] = [
        |forecasts, _| forecasts.mean(),
        |forecasts, _| forecasts.quantile(0.8).unwrap(),
        |forecasts, targets| forecasts.cdf_at(targets).unwrap(),
        |forecasts, targets| forecasts.crps(targets).unwrap(),
    ];
    for query in queries {
        let ask = |outputs: Tensor<1>| {
            query(head.forward(outputs).unwrap(), column(&[2.5, 1.0, 6.0, 1.0, 17.0], &device))
        };
        let outputs = column(&places, &device).require_grad();
        let result = ask(outputs.clone());
        let slopes = values(outputs.grad(&result.clone().sum().backward()).unwrap());
        assert_eq!(
            values(result).iter().map(|value| value.is_nan()).collect::<Vec<_>>(),
            [false, true, false, true, false]
        );
        let differences = values((ask(outputs.clone() + 1e-3) - ask(outputs - 1e-3)) / 2e-3);
        for at in [0, 2, 4] {
            assert!(
                slopes[at].abs() > 0.01 && (slopes[at] / differences[at] - 1.0).abs() < 0.05,
                "{slopes:?} {differences:?}"
            );
        }
    }
}

#[test]
fn it_stays_small_serves_any_rank_and_loads_on_another_backend() {
    let ((x, y), folder) = (images(400, 1), tempfile::tempdir().unwrap());
    let exact = HeadConfig::new().with_shared_axes(&[2, 3]).calibrate(x.clone(), y).unwrap();
    let (path, new) = (folder.path().join("head.bpk"), x.narrow(0, 0, 2));
    let mut distances = Vec::new();
    for bytes in [CompiledHead::BYTES_PER_FIT, 2000] {
        let compiled = exact.compile_within(bytes).unwrap();
        let expected = values(compiled.forward(new.clone()).unwrap().quantile(0.6).unwrap());
        distances.push(compiled.distance().unwrap().crps);
        let path = path.with_file_name(format!("{bytes}.bpk"));
        compiled.save_file(&path).unwrap();
        assert!(path.metadata().unwrap().len() < 2 * bytes as u64 + 1000);
        let loaded = CompiledHead::uncalibrated(&crate::ndarray()).try_load_file(&path).unwrap();
        let moved = Tensor::<4>::from_data(new.clone().into_data(), &crate::ndarray());
        assert_eq!(values(loaded.forward(moved).unwrap().quantile(0.6).unwrap()), expected);
        assert!(
            expected.iter().enumerate().all(|(at, &value)| (value > 50.0) == (at / 12 % 2 == 1))
        );
    }
    assert!(distances[0] < 0.002 && distances[1] > 0.01, "{distances:?}");
    assert!(
        exact.compile_within(100).is_err()
            && CompiledHead::uncalibrated(&Device::flex()).forward(new).is_err()
    );
}
