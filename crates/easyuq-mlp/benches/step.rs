//! Times one optimiser step of a 13-50-50-1 network under each engine.

use std::time::Instant;

use burn::tensor::Device;
use easyuq_mlp::{Engine, Loss, Mlp, MlpConfig, Result, Training};
use rand::RngExt;

const ROWS: usize = 448;

struct Data {
    features: Vec<f32>,
    targets: Vec<f32>,
}

impl Data {
    /// The best of five runs, in microseconds per step.
    fn time(
        &self,
        mlp: &Mlp,
        epochs: usize,
        batch: usize,
        adjust: impl Fn(Training) -> Training,
    ) -> Result<f64> {
        let training = adjust(Training::new(epochs, batch).with_penalty(1e-4));
        let mut best = f64::INFINITY;
        for _ in 0..5 {
            let start = Instant::now();
            training.train(mlp.clone(), &self.features, &self.targets)?;
            best = best.min(start.elapsed().as_secs_f64());
        }
        Ok(best * 1e6 / (epochs * ROWS.div_ceil(batch)) as f64)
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
        "| Batch | ndarray, µs | flex, µs | Fused, µs | Speed-up | 4,000 epochs ÷ 40 | Variance head ÷ plain | Dropout ÷ plain |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|");
    for batch in [1, 8, 32, 128] {
        let autodiff = |mlp| {
            data.time(mlp, 3 * batch.min(20), batch, |plain| plain.with_engine(Engine::Autodiff))
        };
        let (on_ndarray, on_flex) = (autodiff(&ndarray)?, autodiff(&flex)?);
        let fused = data.time(&flex, 40, batch, |plain| plain)?;
        let late = data.time(&flex, 4000, batch, |plain| plain)? / fused;
        let variance =
            data.time(&two_outputs, 40, batch, |plain| plain.with_loss(Loss::Gaussian))? / fused;
        let dropout = data.time(&flex, 40, batch, |plain| plain.with_dropout(0.05))? / fused;
        let speed_up = on_ndarray.min(on_flex) / fused;
        println!(
            "| {batch} | {on_ndarray:.0} | {on_flex:.0} | {fused:.2} | {speed_up:.0}× | {late:.2} | {variance:.2} | {dropout:.2} |"
        );
    }
    Ok(())
}
