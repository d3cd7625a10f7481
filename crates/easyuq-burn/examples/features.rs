//! Lets the width of the intervals follow an input that the model's output does not show.

use burn::prelude::*;
use burn::tensor::Distribution::{Normal, Uniform};
use easyuq_burn::{HeadConfig, Observed};

fn main() -> easyuq_burn::Result<()> {
    // The first input sets the target, and the second only how noisy it is.
    let device = Device::flex();
    device.seed(0);
    let model = |inputs: Tensor<2>| inputs.narrow(1, 0, 1) * 10.0;
    let inputs = Tensor::<2>::random([3000, 2], Uniform(0.0, 1.0), &device);
    let noise = Tensor::random([3000, 1], Normal(0.0, 1.0), &device)
        * (inputs.clone().narrow(1, 1, 1) * 2.0 + 0.2);
    let observed = Observed::new(model(inputs.clone()), model(inputs.clone()) + noise)?;

    let plain = HeadConfig::blend().fit(observed.clone())?;
    let guided = HeadConfig::blend().fit(observed.with_features(inputs)?)?;

    // Two rows with the same output. Their true 90% intervals are 1.3 and 6.6 wide.
    let new = Tensor::<2>::from_floats([[0.5, 0.1], [0.5, 0.9]], &device);
    let width = |(lower, upper): (Tensor<2>, Tensor<2>)| (upper - lower).into_data();
    println!("without features: {}", width(plain.forecast(model(new.clone()))?.interval(0.9)?));
    println!(
        "with features:    {}",
        width(guided.forecast_with(model(new.clone()), new.clone())?.interval(0.9)?)
    );
    println!(
        "on the device:    {}",
        width(guided.compile()?.forward_with(model(new.clone()), new)?.interval(0.9)?)
    );
    Ok(())
}
