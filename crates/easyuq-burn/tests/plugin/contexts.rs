//! The compiled head under narrow types, gaps and other settings of a device.

use burn::prelude::*;
use burn::tensor::{DType, DeviceConfig, IntDType};
use easyuq::BlendConfig;
use easyuq_burn::{EasyUqHead, HeadConfig};

use crate::{column, values};

/// Temperatures from 260 to 290 K, with errors of about 2.
fn kelvins(device: &Device) -> [Tensor<1>; 2] {
    let outputs: Vec<f64> = (0..300).map(|row| 260.0 + f64::from(row) / 10.0).collect();
    let targets: Vec<f64> = outputs.iter().map(|x| x + 3.0 * (x * x).sin()).collect();
    [outputs, targets].map(|values| column(&values, device))
}

/// In `bf16`, 273.15 is 274, and 0.3 is a little more than 0.3.
#[test]
fn a_threshold_is_rounded_only_onto_a_point_mass() {
    let device = Device::flex();
    let [outputs, targets] = kelvins(&device);
    let smooth = BlendConfig::new().with_smoothing(easyuq::Smoothing::On);
    let head = HeadConfig::new().with_blend(smooth).calibrate(outputs, targets.cast(DType::BF16));
    let (head, new) = (head.unwrap(), column(&[273.0], &device));
    let [exact, rounded] =
        [273.15, 274.0].map(|at| values(head.forecast(new.clone()).unwrap().cdf(at).unwrap())[0]);
    let found =
        values(head.compile().unwrap().forward(new.clone()).unwrap().cdf(273.15).unwrap())[0];
    assert!((found - exact).abs() < (rounded - exact) / 4.0, "{found} {exact} {rounded}");

    let targets = column(&[0.0, 0.3, 0.3, 3.0], &device).cast(DType::BF16);
    let head =
        EasyUqHead::calibrate(column(&[1.0; 4], &device), targets).unwrap().compile().unwrap();
    assert!((values(head.forward(new).unwrap().cdf(0.3).unwrap())[0] - 0.75).abs() < 1e-4);
}

#[test]
fn a_masked_threshold_leaves_gradients_alone_in_any_autodiff_context() {
    let [outputs, targets] = kelvins(&Device::flex());
    let head = EasyUqHead::blend(outputs, targets).unwrap().compile().unwrap();
    let gradients = [Device::flex().autodiff(), Device::flex().autodiff().gradient_checkpointing()]
        .map(|device| {
            let outputs = column(&[270.0, 280.0, 280.0], &device).require_grad();
            let cdf = head
                .forward(outputs.clone())
                .unwrap()
                .cdf_at(column(&[270.5, f64::NAN, f64::INFINITY], &device))
                .unwrap();
            let loss = cdf.clone().mask_fill(cdf.is_nan(), 0.0).sum();
            values(outputs.grad(&loss.backward()).unwrap())
        });
    assert!(
        gradients[0][0] < 0.0 && gradients[0][1..] == [0.0; 2] && gradients[0] == gradients[1],
        "{gradients:?}"
    );
}

/// A device's types can be set only once, so the test runs itself in a process of its own.
#[test]
fn a_device_with_narrow_integers_gives_the_same_quantiles() {
    const FLAG: &str = "EASYUQ_TEST_NARROW_INTEGERS";
    if std::env::var_os(FLAG).is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let output = again.arg("a_device_with_narrow_integers").env(FLAG, "1").output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        return assert!(text.contains("1 passed"), "{text}");
    }
    let mut device = Device::flex();
    device.configure(DeviceConfig::default().int_dtype(IntDType::I8)).unwrap();
    let [outputs, targets] = kelvins(&device);
    let head = EasyUqHead::blend(outputs.clone(), targets).unwrap();
    let exact = values(head.forecast(outputs.clone()).unwrap().quantile(0.9).unwrap());
    let found = values(
        head.compile()
            .unwrap()
            .forward(outputs.autodiff().require_grad())
            .unwrap()
            .quantile(0.9)
            .unwrap(),
    );
    assert!(exact.iter().zip(found).all(|(exact, found)| (exact - found).abs() < 0.1));
}
