//! Times `fit --by` on generated data of WeatherBench's size: 2,048 groups of 5,114 rows.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::RngExt;

/// Seconds, and peak megabytes where the system tells.
fn fit(folder: &Path, smooth: &str, jobs: &str) -> Result<(f64, f64)> {
    let (start, mut peak) = (Instant::now(), f64::NAN);
    let mut child = Command::new(env!("CARGO_BIN_EXE_easyuq"))
        .args("fit grid.csv --forecast x --observed y --by point -o model".split(' '))
        .args(["--smooth", smooth, "--jobs", jobs])
        .current_dir(folder)
        .stderr(Stdio::null())
        .spawn()?;
    loop {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = kilobytes.map_or(peak, |kilobytes: f64| kilobytes * 1.024e-3);
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "the fit failed");
            return Ok((start.elapsed().as_secs_f64(), peak));
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn main() -> Result<()> {
    let (folder, mut rng) = (tempfile::tempdir()?, easyuq::seeded_rng(0));
    let mut file = BufWriter::new(File::create(folder.path().join("grid.csv"))?);
    writeln!(file, "time,point,x,y")?;
    for (time, point) in (0..5114).flat_map(|time| (0..2048).map(move |point| (time, point))) {
        let [signal, noise] =
            [5.0, 2.0].map(|size| size * rng.sample::<f64, _>(rand_distr::StandardNormal));
        writeln!(file, "{time},{point},{:.4},{:.4}", 275.0 + signal, 275.0 + signal + noise)?;
    }
    file.into_inner()?.sync_all()?;

    let pair = |_| Ok((fit(folder.path(), "off", "1")?, fit(folder.path(), "off", "2")?));
    let mut pairs = (0..7).map(pair).collect::<Result<Vec<_>>>()?;
    pairs.sort_by(|(a1, a2), (b1, b2)| (a1.0 / a2.0).total_cmp(&(b1.0 / b2.0)));
    let (one, two) = pairs[pairs.len() / 2];
    println!("median of 7 pairs with --smooth off:");
    println!(
        "  1 thread {:.2} s, {:.0} MB; 2 threads {:.2} s, {:.0} MB; {:.2}×",
        one.0,
        one.1,
        two.0,
        two.1,
        one.0 / two.0
    );
    let (seconds, peak) = fit(folder.path(), "on", "2")?;
    println!("--smooth on, 2 threads: {seconds:.0} s, {peak:.0} MB");
    Ok(())
}
