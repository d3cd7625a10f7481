//! Times the EasyUQ fit on one thread, against `isodistrreg` and against itself.
//!
//! It writes `results.md` and `scaling.svg` beside its manifest. The peer needs 7 GB of memory.

use std::fmt::Write;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use easyuq::{EasyUq, Forecaster, KernelSearch, Predictive};
use easyuq_report::chart::{Chart, Style, svg};
use isodistrreg::total_order::{Config, Fit};
use isodistrreg::{Increasing, IsotonicDistributionalRegressionFit, NoProgress, StochasticOrder};
use rand::RngExt;

type Pairs = (Vec<f64>, Vec<f64>);

/// Outputs uniform on (0, 10), and outcomes from each output and standard normal noise.
fn pairs(rows: usize, seed: u64, outcome: fn(f64, f64) -> f64) -> Pairs {
    let mut rng = easyuq::seeded_rng(seed);
    let pair = |_| {
        let x = rng.random_range(0.0..10.0);
        (x, outcome(x, rng.sample(rand_distr::StandardNormal)))
    };
    (0..rows).map(pair).unzip()
}

fn ordinary(rows: usize, seed: u64) -> Pairs {
    pairs(rows, seed, |x, noise| x + noise)
}

fn year() -> Pairs {
    pairs(463_715, 0, |x, noise| (1940.0 + 6.0 * x + 9.0 * noise).round().clamp(1923.0, 2011.0))
}

/// The median seconds of `job` over fresh samples, for about two seconds and at least three runs.
///
/// Repeating one small sample would let the processor learn its branches.
fn time<D, T>(sample: impl Fn(u64) -> D, job: impl Fn(&D) -> Result<T>) -> Result<f64> {
    let (begun, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || begun.elapsed().as_secs_f64() < 2.0 {
        let (data, start) = (sample(times.len() as u64), Instant::now());
        let result = black_box(job(&data)?);
        times.push(start.elapsed().as_secs_f64());
        drop(result);
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

fn ours((x, y): &Pairs) -> Result<EasyUq> {
    Ok(EasyUq::fit(x, y)?)
}

fn theirs((x, y): &Pairs) -> Result<Fit<f64, f64>> {
    let order = StochasticOrder::StochasticDominance;
    Fit::fit::<f64>(x, y, None, None, Increasing, order, false, Config, &NoProgress)
        .map_err(|error| anyhow!("{error:?}"))
}

fn our_crps(past: &Pairs, (x, y): &Pairs) -> Result<f64> {
    Ok(ours(past)?.map_forecasts(x, |case, forecast| forecast.crps(y[case]))?.iter().sum())
}

fn their_crps(past: &Pairs, (x, y): &Pairs) -> Result<f64> {
    let fit = theirs(past)?;
    let crps = |(&x, &y): (&f64, &f64)| {
        let (mut sum, mut before) = (0.0, 0.0);
        for (value, after) in fit.thresholds().iter().zip(fit.cdf(x).map(f64::from)) {
            sum += (after - before) * (2.0 * f64::from(*value > y) - before - after) * (value - y);
            before = after;
        }
        sum
    };
    Ok(x.iter().zip(y).map(crps).sum())
}

/// The peak memory of a fresh process that makes the data and fits it, in MB. Linux only.
fn peak(rows: &str) -> Result<f64> {
    let output = Command::new(std::env::current_exe()?).arg(rows).output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse::<f64>()? * 1.024e-3)
}

fn report_own_peak(rows: &str) -> Result<()> {
    black_box(ours(&rows.parse().map_or_else(|_| year(), |rows| ordinary(rows, 0)))?);
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no peak memory")?;
    println!("{}", line.trim_end_matches("kB"));
    Ok(())
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    if let Some(rows) = std::env::args().nth(1) {
        return report_own_peak(&rows);
    }
    let mut text =
        String::from("| Rows | easyuq, ms | isodistrreg, ms | Ratio |\n|:--|--:|--:|--:|\n");
    let (mut our_line, mut their_line) = (Vec::new(), Vec::new());
    for rows in [500, 5000, 40_000] {
        let (a, b) =
            (time(|seed| ordinary(rows, seed), ours)?, time(|seed| ordinary(rows, seed), theirs)?);
        writeln!(text, "| {rows} | {:.3} | {:.3} | {:.0}× |", 1e3 * a, 1e3 * b, b / a)?;
        our_line.push((rows as f64, a));
        their_line.push((rows as f64, b));
    }
    let (past, new) = (ordinary(40_000, 0), ordinary(4000, 1));
    let score = std::cell::Cell::new(0.0);
    let b = time(|_| (), |()| their_crps(&past, &new).map(|sum| score.set(sum)))?;
    ensure!((score.get() / our_crps(&past, &new)? - 1.0).abs() < 1e-4, "the two disagree");
    let a = time(|_| (), |()| our_crps(&past, &new))?;
    writeln!(
        text,
        "| 40000, then CDF and CRPS of 4000 | {:.1} | {:.1} | {:.0}× |",
        1e3 * a,
        1e3 * b,
        b / a
    )?;

    text += "\n| Rows | Fit, s | Peak memory with the data, MB |\n|:--|--:|--:|\n";
    for rows in [100_000, 1_000_000, 10_000_000] {
        let seconds = time(|seed| ordinary(rows, seed), ours)?;
        writeln!(text, "| {rows} | {seconds:.3} | {:.0} |", peak(&rows.to_string())?)?;
        our_line.push((rows as f64, seconds));
    }
    writeln!(
        text,
        "| 463715, with 89 outcomes | {:.3} | {:.0} |",
        time(|_| year(), ours)?,
        peak("year")?
    )?;

    let million = our_line[4].1;
    text += "\n| At 1,000,000 rows | ÷ the ordinary fit |\n|:--|--:|\n";
    writeln!(text, "| (The ordinary fit ÷ that at 100,000) | {:.1} |", million / our_line[3].1)?;
    let others: [(&str, fn(f64, f64) -> f64); 4] = [
        ("Output independent of the outcome", |_, noise| noise),
        ("Output reversed", |x, noise| noise - x),
        ("Output exactly reversed", |x, _| -x),
        ("Output equal to the outcome", |x, _| x),
    ];
    for (name, outcome) in others {
        writeln!(
            text,
            "| {name} | {:.2} |",
            time(|seed| pairs(1_000_000, seed, outcome), ours)? / million
        )?;
    }
    let search = |rows: usize| {
        let fit = ours(&ordinary(rows, 0))?;
        time(|_| (), |()| Ok(KernelSearch::new().one_fit(&fit)?))
    };
    writeln!(text, "| One-fit search over all seven ν | {:.2} |", search(1_000_000)? / million)?;
    writeln!(
        text,
        "\nThe exact one-fit search takes {:.2} s at 2,896 rows and {:.2} s at 10,000.",
        search(2896)?,
        search(10_000)?
    )?;

    let mut chart =
        Chart::new("Time to fit, one thread", "Rows", "Seconds").logarithmic(true, true);
    for (colour, (name, line)) in
        [("easyuq", our_line), ("isodistrreg 0.6.0", their_line)].into_iter().enumerate()
    {
        chart.add(Style::Line, colour, name, line.clone());
        chart.add(Style::Dots(3), colour, "", line);
    }
    print!("{text}");
    for (name, contents) in [("results.md", text), ("scaling.svg", svg(&[chart])?)] {
        easyuq::write_atomically(Path::new(env!("CARGO_MANIFEST_DIR")).join(name), |file| {
            file.write_all(contents.as_bytes())
        })?;
    }
    Ok(())
}
