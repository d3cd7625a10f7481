//! Tests through the public interface, in one binary because Burn links slowly.

mod blend;
mod compiled;
mod contexts;
mod cross;
mod features;
mod head;
mod manual;
mod options;
mod precision;
mod saving;
mod shapes;
#[path = "../../examples/support/mod.rs"]
mod support;
mod training;
mod tuning;
mod vector;

use burn::prelude::*;

fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.try_into_vec_as().unwrap()
}

fn column(values: &[f64], device: &Device) -> Tensor<1> {
    Tensor::from_data(
        TensorData::new(values.iter().map(|&value| value as f32).collect(), [values.len()]),
        device,
    )
}

#[expect(deprecated, reason = "ndarray is still supported")]
fn ndarray() -> Device {
    Device::ndarray()
}
