//! Times a 90% interval from the exact blend and from the runtime, with and without features, and times the fits.

use std::hint::black_box;
use std::time::Instant;

use easyuq::{BlendConfig, Features, Predictive, Rows, seeded_rng};
use easyuq_compile::{Compiled, Fit};
use easyuq_runtime::Head;
use rand::RngExt;

const COLUMNS: usize = 30;
const ASKED: usize = 1000;

/// Nanoseconds for each row: the least of twenty runs.
fn time<T>(job: impl Fn(usize) -> T) -> f64 {
    let run = |_| {
        let start = Instant::now();
        (0..ASKED).for_each(|row| drop(black_box(job(row))));
        start.elapsed().as_secs_f64() * 1e9 / ASKED as f64
    };
    (0..20).map(run).fold(f64::MAX, f64::min)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!(
        "| Rows | Features | Fit, s | Exact interval, ns | Runtime, ns | File, KB |\n|--:|--:|--:|--:|--:|--:|"
    );
    for count in [3000, 1_000_000] {
        let mut rng = seeded_rng(0);
        let values: Vec<f32> = (0..count * COLUMNS).map(|_| rng.random()).collect();
        let row = |row: usize| &values[row * COLUMNS..][..COLUMNS];
        let outputs: Vec<f32> = (0..count).map(|at| 10.0 * row(at)[0]).collect();
        let outcome = |at: usize| {
            let (x, noise) = (row(at), rng.sample::<f32, _>(rand_distr::StandardNormal));
            outputs[at] + (6.0 * x[1]).sin() + x[2] * x[3] + (0.3 + x[4]) * noise
        };
        let plain = Rows::new(&outputs, &(0..count).map(outcome).collect::<Vec<_>>())?;
        for (columns, rows) in
            [(0, plain.clone()), (COLUMNS, plain.with_features(&Features::new(&values, COLUMNS)?)?)]
        {
            let start = Instant::now();
            let blend = BlendConfig::new().fit_rows(&rows)?;
            let (seconds, compiled) =
                (start.elapsed().as_secs_f64(), Compiled::new(&[Fit::blend(&blend)])?);
            let head = Head::from_bytes(compiled.bytes())?;
            let exact = time(|at| blend.predict_with(outputs[at].into(), row(at))?.interval(0.9));
            let served = time(|at| head.predict_with(outputs[at], row(at))?.interval(0.9));
            println!(
                "| {count} | {columns} | {seconds:.3} | {exact:.0} | {served:.0} | {} |",
                compiled.bytes().len() / 1000
            );
        }
    }
    Ok(())
}
