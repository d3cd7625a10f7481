//! The head for vectors of outputs.

use burn::prelude::*;
use easyuq::Predictive;
use easyuq_burn::VectorHead;
use easyuq_burn::orders::{Order, Subsampling, VectorConfig};

use crate::values;

#[test]
fn it_is_the_hosts_fit_and_its_version_1_keeps_its_forecasts() {
    let outputs: Vec<f32> = (0..60_u16).map(|at| f32::from(at / 3 + at * at % 7)).collect();
    let (targets, device): (Vec<f32>, _) =
        ((0..20_u16).map(|at| f32::from(at + at * at % 5) / 10.0).collect(), Device::flex());
    let config = VectorConfig::new(Order::Stochastic, 3).with_subsampling(Subsampling::new(3));
    let (x, y) = (
        Tensor::<2>::from_data(TensorData::new(outputs.clone(), [20, 3]), &device),
        Tensor::<1>::from_data(&targets[..], &device),
    );
    let (head, fit) = (
        VectorHead::calibrate(&config, x.clone(), y.clone()).unwrap(),
        config.fit(&outputs, &targets).unwrap(),
    );
    let expected: Vec<f32> = outputs
        .chunks(3)
        .map(|row| fit.predict(row).unwrap().cdf(1.1_f32.into()).unwrap() as f32)
        .collect();
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/vector-v1.bpk");
    for head in [head, VectorHead::uncalibrated(&device).try_load_file(sample).unwrap()] {
        assert_eq!(values(head.forecast(x.clone()).unwrap().cdf(1.1).unwrap()), expected);
        assert!(head.forecast(x.clone().narrow(1, 0, 2)).is_err());
    }
    assert!(VectorHead::calibrate(&config, x, y.narrow(0, 0, 19)).is_err());
}
