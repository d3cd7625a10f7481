//! Adds calibrated intervals to an existing model.

use burn::nn::LinearConfig;
use burn::tensor::{Device, Distribution::Normal, Tensor};
use easyuq_burn::EasyUqHead;

/// The manual's tests call this too.
pub fn main() -> easyuq_burn::Result<()> {
    // Stand-ins for your trained model, rows it has not seen, and new rows.
    let device = Device::flex();
    device.seed(0);
    let model = LinearConfig::new(8, 1).init(&device);
    let [x, new_x] = [1000, 2].map(|n| Tensor::<2>::random([n, 8], Normal(0.0, 1.0), &device));
    let y = model.forward(x.clone()) + Tensor::random([1000, 1], Normal(0.0, 0.3), &device);

    let head = EasyUqHead::blend(model.forward(x), y)?; // on rows that the model has not seen
    let forecasts = head.forecast(model.forward(new_x))?;
    let (lower, upper) = forecasts.interval(0.9)?;
    println!("90% intervals from {:.2?}", lower.try_into_vec_as::<f32>()?);
    println!("                to {:.2?}", upper.try_into_vec_as::<f32>()?);
    println!("chance of at most 0: {:.2?}", forecasts.cdf(0.0)?.try_into_vec_as::<f32>()?);
    Ok(())
}
