//! Targets and outputs in narrow types.

use burn::prelude::*;
use burn::tensor::DType;
use easyuq::EasyUq;
use easyuq_burn::EasyUqHead;
use rstest::rstest;

use crate::{column, values};

/// 0.1 rounds up in `f32` and `bf16`, and 0.3 in all three.
#[rstest]
fn a_threshold_finds_the_mass_that_was_rounded_past_it(
    #[values(DType::F32, DType::F16, DType::BF16)] dtype: DType,
) {
    let device = Device::flex();
    let outputs = column(&[1.0; 4], &device);
    let head =
        EasyUqHead::calibrate(outputs.clone(), column(&[0.0, 0.1, 0.3, 3.0], &device).cast(dtype))
            .unwrap();
    let forecasts = head.forecast(outputs).unwrap();
    let found = [0.09, 0.1, 0.3, 2.9].map(|threshold| values(forecasts.cdf(threshold).unwrap())[0]);
    assert_eq!(found, [0.25, 0.5, 0.75, 0.75]);
}

#[test]
fn only_the_targets_own_rounding_counts() {
    let device = Device::flex();
    let cdf = |head: EasyUqHead, at: f64| {
        values(head.forecast(column(&[1.0], &device)).unwrap().cdf(at).unwrap())[0]
    };
    let whole = EasyUqHead::calibrate(column(&[1.0; 2], &device), column(&[2.0, 3.0], &device));
    assert_eq!(cdf(whole.unwrap(), 2.999), 0.5);
    let on_host = easyuq::Calibrated::new(EasyUq::fit(&[1.0; 2], &[0.1_f32, 0.2]).unwrap(), None);
    assert_eq!(cdf(EasyUqHead::from_fit(on_host, &device).unwrap(), 0.1), 0.5);
}

#[rstest]
fn half_precision_outputs_give_f32_results(#[values(DType::F16, DType::BF16)] dtype: DType) {
    let device = Device::flex();
    let outputs = column(&[1.0, 1.0], &device).cast(dtype);
    let head =
        EasyUqHead::calibrate(outputs.clone(), column(&[1001.3, 70_000.5], &device)).unwrap();
    let (lower, upper) = head.forecast(outputs).unwrap().interval(0.9).unwrap();
    assert_eq!(lower.dtype(), DType::F32);
    assert_eq!((values(lower)[0], values(upper)[0]), (1001.3, 70_000.5));
}
