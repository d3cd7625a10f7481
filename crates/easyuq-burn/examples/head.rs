//! Adds calibrated intervals to an existing model.

use burn::nn::LinearConfig;
use burn::tensor::{Device, Distribution::Normal, Tensor};
use easyuq_burn::EasyUqHead;

fn main() -> easyuq_burn::Result<()> {
    // Stand-ins for your trained model, rows it has not seen, and new rows.
    let device = Device::flex();
    let model = LinearConfig::new(8, 1).init(&device);
    let [x, new_x] = [1000, 3].map(|n| Tensor::<2>::random([n, 8], Normal(0.0, 1.0), &device));
    let y = model.forward(x.clone()) + Tensor::random([1000, 1], Normal(0.0, 0.3), &device);

    let head = EasyUqHead::blend(model.forward(x), y)?;
    let forecasts = head.forecast(model.forward(new_x))?;
    let (lower, upper) = forecasts.interval(0.9)?;
    let below_zero = forecasts.cdf(0.0)?;
    println!("{lower}\n{upper}\n{below_zero}");
    Ok(())
}
