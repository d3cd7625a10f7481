//! Times single queries against the number of calibration rows, on one thread.

use std::hint::black_box;
use std::time::Instant;

use easyuq::distribution::Kernel;
use easyuq::paper::{Calibrated, EasyUq, silverman_bandwidth};
use easyuq::{Forecaster, Predictive, Result, check};
use easyuq_conformal::{Lspm, SplitConformal};
use rand::RngExt;

const ROWS: [usize; 4] = [1000, 10_000, 100_000, 1_000_000];

fn sample(rows: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut rng = easyuq::seeded_rng(seed);
    let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
    (0..rows)
        .map(|_| 5.0 * normal())
        .collect::<Vec<_>>()
        .into_iter()
        .map(|x| (x, x + 2.0 * normal()))
        .unzip()
}

/// Microseconds for a forecast and one query of it, on new rows, for a tenth of a second.
fn time<F: Forecaster>(fit: &F, query: impl Fn(F::Forecast, f64) -> Result<f64>) -> Result<f64> {
    let ((x, y), mut count) = (sample(100_000, 1), 0);
    query(fit.predict(0.0)?, 0.0)?;
    let start = Instant::now();
    while count < x.len() && (count % 8 > 0 || start.elapsed().as_secs_f64() < 0.1) {
        black_box(query(fit.predict(x[count])?, y[count])?);
        count += 1;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / count as f64)
}

fn lines<F: Forecaster>(name: &str, fit: impl Fn(&[f64], &[f64]) -> Result<F>) -> Result<()> {
    let fits = ROWS.map(|rows| sample(rows, 0)).map(|(x, y)| fit(&x, &y));
    let fits = fits.into_iter().collect::<Result<Vec<F>>>()?;
    for query in ["quantile", "CDF", "mean", "CRPS"] {
        let ask = |forecast: F::Forecast, outcome| match query {
            "quantile" => forecast.quantile(0.9),
            "CDF" => forecast.cdf(outcome),
            "mean" => Ok(forecast.mean()),
            _ => forecast.crps(outcome),
        };
        let cells = fits.iter().map(|fit| Ok(format!(" {:.2} |", time(fit, ask)?)));
        println!("| {name} | {query} |{}", cells.collect::<Result<String>>()?);
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("| Method | Query, µs |{}", ROWS.map(|rows| format!(" {rows} rows |")).concat());
    println!("|:--|:--|{}", "--:|".repeat(ROWS.len()));
    lines("basic EasyUQ", EasyUq::fit)?;
    lines("CP", SplitConformal::fit)?;
    lines("smooth CP", |x, y| {
        let kernel = Kernel::gaussian(silverman_bandwidth(&check::residuals(x, y)?)?)?;
        Ok(Calibrated::new(SplitConformal::fit(x, y)?, Some(kernel)))
    })?;
    lines("LSPM", Lspm::fit)?;
    lines("smooth LSPM", |x, y| Ok(Lspm::fit(x, y)?.smooth()))
}
