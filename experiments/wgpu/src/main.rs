//! Calibrates, compiles, saves, loads and queries each kind of head on wgpu and on flex.

use burn::prelude::*;
use burn::tensor::DeviceKind;
use easyuq_burn::easyuq::{Smoothing, derive_seed};
use easyuq_burn::{BoxError, CompiledHead, EasyUqHead, HeadConfig, Observed};

/// Relative to the size of a value, or to 1 if that is more.
const TOLERANCE: f32 = 1e-4;

fn images(rows: usize, seed: u64, device: &Device) -> (Tensor<4>, Tensor<4>) {
    let uniform =
        |stream: u64, at: usize| derive_seed(seed + stream, at as u64) as f32 / u64::MAX as f32;
    let outputs: Vec<f32> = (0..rows * 24).map(|at| 5.0 * uniform(0, at)).collect();
    let targets =
        outputs.iter().enumerate().map(|(at, output)| output * (0.5 + uniform(100, at))).collect();
    [outputs, targets]
        .map(|values| Tensor::from_data(TensorData::new(values, [rows, 2, 3, 4]), device))
        .into()
}

/// Every query's name and result.
fn results(config: HeadConfig, device: &Device) -> Result<Vec<(&'static str, Vec<f32>)>, BoxError> {
    let ((outputs, targets), folder) = (images(50, 1, device), tempfile::tempdir()?);
    let observed = Observed::new(outputs, targets.clone())?.with_mask(targets.lower_elem(7.0))?;
    let exact = config.with_shared_axes(&[2, 3]).calibrate_batches([observed])?;
    let paths = ["exact.bpk", "compiled.bpk"].map(|name| folder.path().join(name));
    exact.compile()?.save_file(&paths[1])?;
    exact.save_file(&paths[0])?;
    let exact = EasyUqHead::uncalibrated(device).try_load_file(&paths[0])?;
    let compiled = CompiledHead::uncalibrated(device).try_load_file(&paths[1])?;

    let (outputs, targets) = images(8, 2, device);
    let forecasts =
        compiled.forward(outputs.clone().mask_fill(outputs.clone().lower_elem(0.2), f32::NAN))?;
    let tracked = outputs.clone().autodiff().require_grad();
    let loss = compiled.forward(tracked.clone())?.crps(targets.clone().autodiff())?.sum();
    let (lower, upper) = forecasts.interval(0.9)?;
    let all: [(_, Tensor<1>); 9] = [
        ("exact quantile", exact.forecast(outputs)?.quantile(0.3)?.flatten(0, 3)),
        ("lower", lower.flatten(0, 3)),
        ("upper", upper.flatten(0, 3)),
        ("mean", forecasts.mean().flatten(0, 3)),
        ("CDF", forecasts.cdf(2.0)?.flatten(0, 3)),
        ("CRPS", forecasts.crps(targets)?.flatten(0, 3)),
        ("quantiles", forecasts.quantiles(&[0.01, 0.5])?.flatten(0, 4)),
        ("samples", forecasts.samples(3, 0)?.flatten(0, 4)),
        ("gradient", tracked.grad(&loss.backward()).ok_or("there is no gradient")?.flatten(0, 3)),
    ];
    all.into_iter().map(|(name, tensor)| Ok((name, tensor.try_into_vec_as()?))).collect()
}

/// A compiled head with a feature that is missing in a third of the rows, in which targets are higher.
fn with_features(device: &Device) -> Result<Vec<f32>, BoxError> {
    let column = |of: &dyn Fn(u64) -> f32| {
        Tensor::<2>::from_data(TensorData::new((0..900).map(of).collect(), [900, 1]), device)
    };
    let uniform = |stream: u64, row: u64| derive_seed(stream << 32, row) as f32 / u64::MAX as f32;
    let (outputs, features) = (
        column(&|row| 5.0 * uniform(1, row)),
        column(&|row| if row % 3 == 0 { f32::NAN } else { uniform(2, row) }),
    );
    let targets = column(&|row| {
        5.0 * uniform(1, row)
            + uniform(3, row)
            + if row % 3 == 0 { 4.0 } else { -3.0 * uniform(2, row) }
    });
    let head = HeadConfig::blend()
        .fit(Observed::new(outputs.clone(), targets)?.with_features(features.clone())?)?;
    if head.blended()?.columns()[0].features().is_empty() {
        return Err("the feature is not used".into());
    }
    Ok(head.compile()?.forward_with(outputs, features)?.quantile(0.9)?.try_into_vec_as()?)
}

fn main() -> Result<(), BoxError> {
    let wgpu = Device::wgpu(DeviceKind::DefaultDevice);
    println!("{:?}", wgpu.identity());
    let smooth = HeadConfig::new().with_smoothing(Smoothing::On);
    for (head, config) in
        [("basic", HeadConfig::new()), ("smooth", smooth), ("blend", HeadConfig::blend())]
    {
        let mut largest = 0.0_f32;
        for ((query, found), (_, expected)) in
            results(config, &wgpu)?.into_iter().zip(results(config, &Device::flex())?)
        {
            for (found, expected) in found.into_iter().zip(expected) {
                let gap = (found - expected).abs() / expected.abs().max(1.0);
                if found.is_nan() != expected.is_nan() || gap > TOLERANCE {
                    return Err(
                        format!("{head}, {query}: wgpu has {found} and flex {expected}").into()
                    );
                }
                largest = largest.max(gap);
            }
        }
        println!("{head}: wgpu agrees with flex to {largest:.1e}");
    }
    let gaps = with_features(&wgpu)?
        .into_iter()
        .zip(with_features(&Device::flex())?)
        .map(|(found, expected)| (found - expected).abs());
    let largest = gaps.max_by(f32::total_cmp).unwrap_or(f32::NAN);
    println!("features with missing values: wgpu agrees with flex to {largest:.1e}");
    if largest < 10.0 * TOLERANCE { Ok(()) } else { Err("that is too far".into()) }
}
