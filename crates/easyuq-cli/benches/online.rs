//! Times an online replay against one fit, and a night's update of 10,000 series, on one thread.

mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use easyuq::{BlendConfig, Rows};
use rand::RngExt;
use support::run;

const COLUMNS: &str = "--forecast x --observed y --time day --by series --online";

fn pairs(seed: u64) -> impl Iterator<Item = (f64, f64)> {
    let mut rng = easyuq::seeded_rng(seed);
    std::iter::repeat_with(move || {
        [5.0, 2.0].map(|size| size * rng.sample::<f64, _>(rand_distr::StandardNormal))
    })
    .map(|[x, noise]| (x, x + noise))
}

fn generate(path: &Path, series: usize, days: Range<usize>) -> Result<()> {
    let (mut file, pairs) = (BufWriter::new(File::create(path)?), pairs(days.start as u64));
    writeln!(file, "day,series,x,y")?;
    for ((day, series), (x, y)) in
        days.flat_map(|day| (0..series).map(move |own| (day, own))).zip(pairs)
    {
        writeln!(file, "{day},{series},{x:.4},{y:.4}")?;
    }
    Ok(file.flush()?)
}

/// The least seconds of one plain fit to 1,000 rows with times.
fn one_fit() -> Result<f64> {
    let (x, y): (Vec<f64>, Vec<f64>) = pairs(0).take(1000).unzip();
    let rows = Rows::new(&x, &y)?.with_times(&Vec::from_iter(0..1000))?;
    let time = |_| {
        let start = Instant::now();
        BlendConfig::new().fit_rows(&rows).map(|_| start.elapsed().as_secs_f64())
    };
    Ok((0..20).map(time).try_fold(f64::MAX, |least, own| own.map(|own| own.min(least)))?)
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let (folder, fit) = (tempfile::tempdir()?, one_fit()?);
    let folder = folder.path();
    println!("| Rows replayed | Seconds | A step ÷ one fit to 1,000 rows |\n|--:|--:|--:|");
    for rows in [3000, 30_000] {
        generate(&folder.join("all.csv"), 1, 0..rows)?;
        let (seconds, _) = run(folder, &format!("backtest all.csv {COLUMNS}"))?;
        println!("| {rows} | {seconds:.2} | {:.1}% |", 100.0 * seconds / rows as f64 / fit);
    }
    println!(
        "\n| Series | Days so far | Fit, s | Update by a day, s | Its peak MB | File, MB |\n|--:|--:|--:|--:|--:|--:|"
    );
    for (series, days) in [(10_000, 100), (100, 2000)] {
        generate(&folder.join("past.csv"), series, 0..days)?;
        generate(&folder.join("today.csv"), series, days..days + 1)?;
        let ((fit, _), (update, peak)) = (
            run(folder, &format!("fit past.csv {COLUMNS} -o model"))?,
            run(folder, "update model today.csv")?,
        );
        println!(
            "| {series} | {days} | {fit:.0} | {update:.2} | {peak:.0} | {:.0} |",
            folder.join("model").metadata()?.len() as f64 / 1e6
        );
    }
    Ok(())
}
