//! Intervals for every pixel, with one fit per channel, a mask, and a bounded sample of the pixels.

use burn::nn::conv::Conv2dConfig;
use burn::prelude::*;
use burn::tensor::Distribution::{Bernoulli, Normal};
use easyuq_burn::{HeadConfig, Observed, Result};

fn main() -> Result<()> {
    // Stand-ins for your trained model, and for images whose errors grow with the output.
    let device = Device::flex();
    let model = Conv2dConfig::new([3, 2], [3, 3]).init(&device);
    let batch = |side: usize| {
        let outputs = model.forward(Tensor::random([4, 3, side, side], Normal(0.0, 1.0), &device));
        let errors = outputs.random_like(Normal(0.0, 0.2)) * outputs.clone().exp();
        (outputs.clone(), outputs + errors)
    };

    let with_gaps = |(outputs, targets): (Tensor<4>, Tensor<4>)| {
        let is_present = targets.random_like(Bernoulli(0.8)).greater_elem(0.5);
        Observed::new(outputs, targets)?.with_mask(is_present)
    };
    let batches = (0..10).map(|_| with_gaps(batch(18))).collect::<Result<Vec<_>>>()?;
    let config = HeadConfig::blend().with_shared_axes(&[2, 3]).with_sample(2000, 0);
    let head = config.fit(batches)?.compile()?;

    // Shared axes may have another size now.
    let (outputs, targets) = batch(34);
    let (lower, upper) = head.forward(outputs)?.interval(0.9)?;
    let covered = lower.clone().lower_equal(targets.clone()).bool_and(upper.greater_equal(targets));
    println!(
        "bounds of shape {:?} cover {:.3}",
        lower.dims(),
        covered.float().mean().into_scalar::<f32>()
    );
    Ok(())
}
