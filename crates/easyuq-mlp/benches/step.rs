//! Times one optimiser step of a 13-50-50-1 network under each engine.

use std::time::Instant;

use burn::tensor::Device;
use easyuq_mlp::{Engine, Loss, Mlp, MlpConfig, Result, Training};
use rand::RngExt;

const ROWS: usize = 448;

/// A network, its epochs, and a change to the plain training.
type Run<'a> = (&'a Mlp, usize, fn(Training) -> Training);

struct Data {
    features: Vec<f32>,
    targets: Vec<f32>,
}

impl Data {
    /// Microseconds per step for each run: its best of nine rounds. The runs take turns, so that a
    /// busy moment of the machine does not fall on one alone.
    fn time<const N: usize>(&self, batch: usize, runs: [Run; N]) -> Result<[f64; N]> {
        let mut best = [f64::INFINITY; N];
        for _ in 0..9 {
            for (best, (mlp, epochs, adjust)) in best.iter_mut().zip(runs) {
                let (training, start) =
                    (adjust(Training::new(epochs, batch).with_penalty(1e-4)), Instant::now());
                training.train(mlp.clone(), &self.features, &self.targets)?;
                let steps = epochs * ROWS.div_ceil(batch);
                *best = best.min(start.elapsed().as_secs_f64() * 1e6 / steps as f64);
            }
        }
        Ok(best)
    }
}

fn main() -> Result<()> {
    let mut rng = easyuq::seeded_rng(0);
    let features: Vec<f32> = (0..ROWS * 13).map(|_| rng.random_range(-1.7..1.7)).collect();
    let targets = features
        .chunks(13)
        .map(|x| x[0] * x[1] + x[2].sin() + rng.random_range(-0.5..0.5))
        .collect();
    let data = Data { features, targets };
    let shape = MlpConfig::new(13, 50, 2);
    #[expect(deprecated, reason = "ndarray is still supported")]
    let (ndarray, flex) = (shape.init(0, &Device::ndarray())?, shape.init(0, &Device::flex())?);
    let two_outputs = shape.with_outputs(2).init(0, &Device::flex())?;

    println!(
        "| Batch | ndarray, µs | flex, µs | Fused, µs | Speed-up | Long ÷ short training | Variance head ÷ plain | Dropout ÷ plain |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|");
    for batch in [1, 8, 32, 128] {
        let autodiff = |plain: Training| plain.with_engine(Engine::Autodiff);
        let [on_ndarray, on_flex, fused, variance, dropout, late] = data.time(
            batch,
            [
                (&ndarray, batch.min(20), autodiff),
                (&flex, batch.min(20), autodiff),
                (&flex, 100, |plain| plain),
                (&two_outputs, 100, |plain| plain.with_loss(Loss::Gaussian)),
                (&flex, 100, |plain| plain.with_dropout(0.05)),
                (&flex, if batch == 1 { 1000 } else { 4000 }, |plain| plain),
            ],
        )?;
        let [late, variance, dropout] = [late, variance, dropout].map(|time| time / fused);
        let speed_up = on_ndarray.min(on_flex) / fused;
        println!(
            "| {batch} | {on_ndarray:.0} | {on_flex:.0} | {fused:.2} | {speed_up:.0}× | {late:.2} | {variance:.2} | {dropout:.2} |"
        );
    }
    Ok(())
}
