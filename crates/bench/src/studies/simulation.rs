//! Studies on simulated data, where the true distributions are known.

use std::ops::Range;

use anyhow::Result;
use easyuq::paper::{Calibrated, EasyUq, EasyUqConfig, Edges};
use easyuq::{BlendConfig, Forecaster, Predictive, Rows, derive_seed, seeded_rng};
use easyuq_report::chart::{Chart, GREY, Style, svg};
use rand::RngExt;
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Gamma};

use crate::presenting::estimate::Estimate;
use crate::presenting::output::Files;
use crate::presenting::table::Table;

/// The sizes at which the error is measured.
pub const SIZES: [usize; 6] = [250, 1000, 4000, 16_000, 64_000, 256_000];
const REPEATS: u64 = 10;

type Pairs = (Vec<f64>, Vec<f64>);

/// The paper's example: given x, the outcome is Gamma with this shape and scale.
fn shape_and_scale(x: f64) -> (f64, f64) {
    (x.sqrt(), x.clamp(2.0, 8.0))
}

fn truth(x: f64) -> Result<Gamma> {
    let (shape, scale) = shape_and_scale(x);
    Ok(Gamma::new(shape, 1.0 / scale)?)
}

fn gamma_pairs(rows: usize, seed: u64) -> Result<Pairs> {
    let mut rng = seeded_rng(seed);
    let pair = |_| {
        let x = 10.0 * rng.sample::<f64, _>(rand::distr::Open01);
        let (shape, scale) = shape_and_scale(x);
        Ok((x, rng.sample(rand_distr::Gamma::new(shape, scale)?)))
    };
    (0..rows).map(pair).collect()
}

fn smooth_fit(rows: usize, seed: u64) -> Result<Calibrated> {
    let (x, y) = gamma_pairs(rows, seed)?;
    Ok(EasyUq::fit(&x, &y)?.smooth()?)
}

fn repeated<const N: usize>(
    seed: u64,
    measure: impl Fn(u64) -> Result<[f64; N]> + Sync,
) -> Result<Vec<Estimate>> {
    let runs = (0..REPEATS)
        .into_par_iter()
        .map(|repeat| measure(derive_seed(seed, repeat)))
        .collect::<Result<Vec<_>>>()?;
    Ok((0..N).filter_map(|index| Estimate::of(runs.iter().map(|run| run[index]))).collect())
}

fn grid(end: f64) -> impl Iterator<Item = f64> {
    (1..=300).map(move |step| f64::from(step) * end / 300.0)
}

/// A method's intervals and median over the pairs that it was fitted to, beside the true ones.
fn bands(name: &str, (x, y): Pairs, fit: &impl Forecaster) -> Result<Chart> {
    let mut bands =
        Chart::new(&format!("{} pairs and their 90% interval", x.len()), "Model output", "Outcome");
    let curve = |level: f64| {
        grid(10.0).map(|x| Ok((x, fit.predict(x)?.quantile(level)?))).collect::<Result<Vec<_>>>()
    };
    bands.add(
        Style::Area(0.25),
        0,
        name,
        curve(0.05)?.into_iter().chain(curve(0.95)?.into_iter().rev()),
    );
    bands.add(Style::Dots(2), GREY, "", x.into_iter().zip(y));
    bands.add(Style::Line, 0, "Its median", curve(0.5)?);
    for (label, level) in [("Truth", 0.05), ("", 0.5), ("", 0.95)] {
        let points = grid(10.0).skip(5).step_by(6).map(|x| Ok((x, truth(x)?.inverse_cdf(level))));
        bands.add(Style::Dashed, 1, label, points.collect::<Result<Vec<_>>>()?);
    }
    Ok(bands)
}

fn example(seed: u64) -> Result<[Chart; 2]> {
    let fit = smooth_fit(500, seed)?;
    let bands = bands("EasyUQ", gamma_pairs(500, seed)?, fit.unsmoothed())?;
    let mut cdfs =
        Chart::new("CDFs at outputs 2, 5 and 8", "Outcome", "Probability").y_range(0.0, 1.02);
    for (x, is_first) in [(2.0, true), (5.0, false), (8.0, false)] {
        let (basic, smooth, truth) = (fit.unsmoothed().predict(x)?, fit.predict(x)?, truth(x)?);
        let trace = |forecast: &dyn Predictive| {
            grid(60.0).map(|y| Ok((y, forecast.cdf(y)?))).collect::<Result<Vec<_>>>()
        };
        let label = |label| if is_first { label } else { "" };
        cdfs.add(Style::Line, 0, label("EasyUQ"), trace(&basic)?);
        cdfs.add(Style::Line, 2, label("Smooth EasyUQ"), trace(&smooth)?);
        cdfs.add(
            Style::Dashed,
            1,
            label("Truth"),
            grid(60.0).step_by(4).map(|y| (y, truth.cdf(y))),
        );
    }
    Ok([bands, cdfs])
}

/// The errors of basic and of smooth EasyUQ at each of `sizes`.
pub fn errors(sizes: &[usize], seed: u64) -> Result<Vec<Vec<Estimate>>> {
    let percentiles = |x: f64| {
        let truth = truth(x)?;
        Ok((
            x,
            (1..100)
                .map(|percent| f64::from(percent) / 100.0)
                .map(|level| (truth.inverse_cdf(level), level))
                .collect(),
        ))
    };
    let targets: Vec<(f64, Vec<(f64, f64)>)> =
        (2..=18).map(|half| percentiles(f64::from(half) / 2.0)).collect::<Result<_>>()?;
    let measure = |rows: usize, seed: u64| {
        let (fit, mut means) = (smooth_fit(rows, seed)?, [0.0; 2]);
        for (x, percentiles) in &targets {
            let forecasts: [&dyn Predictive; 2] =
                [&fit.unsmoothed().predict(*x)?, &fit.predict(*x)?];
            for (mean, forecast) in means.iter_mut().zip(forecasts) {
                let worst = percentiles.iter().try_fold(0.0, |worst: f64, &(y, level)| {
                    anyhow::Ok(worst.max((forecast.cdf(y)? - level).abs()))
                });
                *mean += worst? / targets.len() as f64;
            }
        }
        Ok(means)
    };
    sizes
        .iter()
        .map(|&rows| repeated(derive_seed(seed, rows as u64), |seed| measure(rows, seed)))
        .collect()
}

/// The least-squares slope of log error on log size, for basic (0) or smooth (1) EasyUQ.
pub fn rate(sizes: &[usize], errors: &[Vec<Estimate>], method: usize) -> f64 {
    let logs = || sizes.iter().map(|&rows| (rows as f64).ln());
    let centre = logs().sum::<f64>() / sizes.len() as f64;
    let covariance: f64 =
        logs().zip(errors).map(|(size, errors)| (size - centre) * errors[method].mean.ln()).sum();
    covariance / logs().map(|size| (size - centre).powi(2)).sum::<f64>()
}

fn convergence(seed: u64) -> Result<(Table, Chart)> {
    let errors = errors(&SIZES, seed)?;
    let caption = "The largest CDF error at the true percentiles, averaged over the outputs 1, 1.5, …, 9; mean ± standard error \
        of ten samples. Theory gives a slope near −1/3.";
    let mut table =
        Table::new("Error on the Gamma example", caption, ["Rows", "EasyUQ", "Smooth EasyUQ"]);
    SIZES.iter().zip(&errors).for_each(|(rows, errors)| {
        table.row(&rows.to_string(), errors.iter().map(|error| error.text(4)))
    });
    table.row(
        "Slope on log scales",
        [0, 1].map(|method| format!("{:.3}", rate(&SIZES, &errors, method))),
    );
    let mut chart = Chart::new("Error on the Gamma example", "Rows", "Largest CDF error")
        .logarithmic(true, true);
    for (method, label) in ["EasyUQ", "Smooth EasyUQ"].into_iter().enumerate() {
        chart.add(
            Style::Line,
            2 * method,
            label,
            SIZES.iter().zip(&errors).map(|(&rows, errors)| (rows as f64, errors[method].mean)),
        );
    }
    let reference =
        |rows: usize| (rows as f64, errors[0][0].mean * (SIZES[0] as f64 / rows as f64).cbrt());
    chart.add(Style::Dashed, GREY, "Rate n^(−1/3)", SIZES.map(reference));
    Ok((table, chart))
}

/// The percentage of 90% intervals that cover, among the cases with outputs in `range`.
fn coverage(fit: &impl Forecaster, (x, y): &Pairs, range: &Range<f64>) -> Result<f64> {
    let (x, y): Pairs = x.iter().zip(y).filter(|pair| range.contains(pair.0)).unzip();
    let covers = fit.map_forecasts(&x, |case, forecast| {
        Ok(f64::from(forecast.interval(0.9)?.contains(y[case])))
    })?;
    Ok(100.0 * covers.iter().sum::<f64>() / covers.len() as f64)
}

fn gamma_coverage(seed: u64) -> Result<Table> {
    let caption = "Percentage of 10,000 new cases in their 90% interval, after fitting 5,000; mean ± standard error of ten samples.";
    let mut table = Table::new(
        "Coverage on the Gamma example",
        caption,
        ["Outputs", "EasyUQ", "Smooth EasyUQ"],
    );
    for range in [0.0..10.0, 0.0..5.0, 5.0..10.0] {
        let shares = repeated(seed, |seed| {
            let (fit, new) = (smooth_fit(5000, seed)?, gamma_pairs(10_000, !seed)?);
            Ok([coverage(fit.unsmoothed(), &new, &range)?, coverage(&fit, &new, &range)?])
        })?;
        table.row(
            &format!("{} to {}", range.start, range.end),
            shares.iter().map(|share| share.text(1)),
        );
    }
    Ok(table)
}

fn edges(seed: u64) -> Result<Table> {
    let pairs = |range: &Range<f64>, seed: u64| -> Pairs {
        let mut rng = seeded_rng(seed);
        let pair = |x: f64, noise: f64| (x, x + (0.5 + 0.05 * x.max(0.0)) * noise);
        (0..5000)
            .map(|_| pair(rng.random_range(range.clone()), rng.sample(rand_distr::StandardNormal)))
            .unzip()
    };
    let caption = "Percentage of outcomes in basic EasyUQ's 90% interval, after fitting 5,000 outputs from 0 to 10. The outcome is \
        the output x plus normal noise with standard deviation 0.5 + 0.05 max(x, 0). Mean ± standard error of ten samples.";
    let mut table =
        Table::new("Coverage at and beyond the edges", caption, ["New outputs", "Clamp", "Shift"]);
    for range in [-3.0..0.0, 0.0..0.1, 0.0..10.0, 9.9..10.0, 10.0..13.0] {
        let shares = repeated(seed, |seed| {
            let ((x, y), new) = (pairs(&(0.0..10.0), seed), pairs(&range, !seed));
            let share =
                |edges| coverage(&EasyUqConfig::new().with_edges(edges).fit(&x, &y)?, &new, &range);
            Ok([share(Edges::Clamp)?, share(Edges::Shift)?])
        })?;
        table.row(
            &format!("{} to {}", range.start, range.end),
            shares.iter().map(|share| share.text(1)),
        );
    }
    Ok(table)
}

/// The name and the contents of each file of the studies.
pub fn files(seed: u64) -> Result<Files> {
    let (table, chart) = convergence(seed)?;
    let pairs = gamma_pairs(500, seed)?;
    let blend = BlendConfig::new()
        .with_bounds(0.0, f64::INFINITY)
        .fit_rows(&Rows::new(&pairs.0, &pairs.1)?)?;
    Ok(vec![
        ("blend.svg".into(), svg(&[bands("The blend", pairs, &blend)?])?),
        (
            "simulation.md".into(),
            table.markdown() + &gamma_coverage(seed)?.markdown() + &edges(seed)?.markdown(),
        ),
        ("online.svg".into(), super::drift::figure(seed)?),
        ("gamma.svg".into(), svg(&example(seed)?)?),
        ("convergence.svg".into(), svg(&[chart])?),
    ])
}
