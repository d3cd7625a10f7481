//! Times an interval from exact and compiled heads beside the forward pass of an 8-64-64-1 network,
//! on flex and one thread.

use std::hint::black_box;
use std::time::Instant;

use burn::nn::{Linear, LinearConfig};
use burn::prelude::*;
use burn::tensor::Distribution::Normal;
use burn::tensor::activation::relu;
use easyuq::Smoothing;
use easyuq_burn::{HeadConfig, Result};

const BATCHES: [usize; 3] = [4096, 64, 1];

/// Microseconds per row: the least of as many runs as fit into a fifth of a second.
fn time<T>(rows: usize, job: impl Fn() -> Result<T>) -> Result<f64> {
    let (begun, mut least) = (Instant::now(), f64::MAX);
    while least == f64::MAX || begun.elapsed().as_secs_f64() < 0.2 {
        let start = Instant::now();
        black_box(job()?);
        least = least.min(start.elapsed().as_secs_f64() * 1e6 / rows as f64);
    }
    Ok(least)
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no pool is there yet");
    let device = Device::flex();
    let layers: [Linear; 3] =
        [(8, 64), (64, 64), (64, 1)].map(|(from, to)| LinearConfig::new(from, to).init(&device));
    let forward =
        |x: Tensor<2>| layers[2].forward(relu(layers[1].forward(relu(layers[0].forward(x)))));
    let features = |rows: usize| Tensor::<2>::random([rows, 8], Normal(0.0, 1.0), &device);
    println!(
        "| Head | Calibration rows | Compiling, s | Exact, µs | Compiled, µs | Network, µs | Compiled ÷ network | At batch {} | At batch {} |",
        BATCHES[1], BATCHES[2]
    );
    println!("|:--|--:|--:|--:|--:|--:|--:|--:|--:|");
    let smooth = HeadConfig::new().with_smoothing(Smoothing::On);
    for (name, config) in
        [("basic", HeadConfig::new()), ("smooth", smooth), ("blend", HeadConfig::blend())]
    {
        for rows in [1000, 100_000] {
            let outputs = forward(features(rows));
            let exact = config
                .calibrate(outputs.clone(), outputs.random_like(Normal(0.0, 0.03)) + outputs)?;
            let start = Instant::now();
            let compiled = exact.compile()?;
            let compiling = start.elapsed().as_secs_f64();
            let pair = |batch: usize| {
                let x = features(batch);
                let outputs = forward(x.clone());
                let interval = time(batch, || compiled.forward(outputs.clone())?.interval(0.9))?;
                Result::<_>::Ok((interval, time(batch, || Ok(forward(x.clone())))?))
            };
            let (large, small, single, outputs) = (
                pair(BATCHES[0])?,
                pair(BATCHES[1])?,
                pair(BATCHES[2])?,
                forward(features(BATCHES[0])),
            );
            println!(
                "| {name} | {rows} | {compiling:.2} | {:.1} | {:.2} | {:.2} | {:.2} | {:.2} | {:.2} |",
                time(BATCHES[0], || exact.forecast(outputs.clone())?.interval(0.9))?,
                large.0,
                large.1,
                large.0 / large.1,
                small.0 / small.1,
                single.0 / single.1,
            );
        }
    }
    Ok(())
}
