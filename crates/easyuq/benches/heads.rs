//! Times the blend and the conformal band against Smooth EasyUQ, on one thread.

use std::hint::black_box;
use std::time::Instant;

use easyuq::paper::{ConformalBand, EasyUq};
use easyuq::{Blend, Predictive, Result};
use rand::RngExt;

/// The paper's Gamma simulation.
fn gamma(rows: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut rng = easyuq::seeded_rng(seed);
    let row = |_| {
        let x: f64 = rng.random_range(1e-9..10.0);
        (
            x,
            rng.sample(
                rand_distr::Gamma::new(x.sqrt(), x.clamp(2.0, 8.0)).expect("both are positive"),
            ),
        )
    };
    (0..rows).map(row).unzip()
}

/// The last result and the least seconds of as many runs as fit into a third of a second.
fn time<T>(job: impl Fn() -> Result<T>) -> Result<(T, f64)> {
    let (begun, mut least) = (Instant::now(), f64::MAX);
    loop {
        let start = Instant::now();
        let result = black_box(job()?);
        least = least.min(start.elapsed().as_secs_f64());
        if begun.elapsed().as_secs_f64() > 0.3 {
            return Ok((result, least));
        }
    }
}

/// Microseconds for each of 200 outputs.
fn query<T>(ask: impl Fn(f64) -> Result<T>) -> Result<f64> {
    let outputs = gamma(200, 1).0;
    Ok(time(|| outputs.iter().map(|&output| ask(output)).collect::<Result<Vec<T>>>())?.1 * 1e6
        / 200.0)
}

/// The peak resident memory of this process, where Linux reports it.
fn peak() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().into())
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no pool is there yet");
    let (x, y) = gamma(1_000_000, 0);
    let seconds = time(|| Blend::fit(&x, &y))?.1;
    println!("A million rows: {seconds:.1} s, peak {}\n", peak().unwrap_or("unknown".into()));
    println!(
        "| Rows | Basic fit, ms | Smooth fit, ms | Blend fit, ms | Blend ÷ smooth | Smooth interval, µs | Blend interval, µs | Band, µs | All thicknesses, ms |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for rows in [30, 100, 300, 1000, 3000, 10_000, 100_000, 1_000_000] {
        let (x, y) = (&x[..rows], &y[..rows]);
        let (basic, basic_time) = time(|| EasyUq::fit(x, y))?;
        let (smooth, smooth_time) = time(|| EasyUq::fit(x, y)?.smooth())?;
        let (blend, blend_time) = time(|| Blend::fit(x, y))?;
        let band = ConformalBand::new(basic)?;
        let all = || x.iter().try_for_each(|&output| band.thickness(output).map(drop));
        let start = Instant::now();
        let thicknesses =
            (rows <= 100_000).then(all).transpose()?.map(|()| start.elapsed().as_millis());
        println!(
            "| {rows} | {:.2} | {:.2} | {:.2} | {:.1} | {:.1} | {:.1} | {:.1} | {} |",
            1e3 * basic_time,
            1e3 * smooth_time,
            1e3 * blend_time,
            blend_time / smooth_time,
            query(|output| smooth.predict(output)?.interval(0.9))?,
            query(|output| blend.predict(output)?.interval(0.9))?,
            query(|output| band.cdf(output, 12.0))?,
            thicknesses.map_or("not run".into(), |time| time.to_string()),
        );
    }
    Ok(())
}
