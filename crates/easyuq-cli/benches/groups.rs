//! Times `fit --by` and `score` on one thread, for generated groups of WeatherBench's 5,114 rows.

mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use rand::RngExt;
use support::run;

fn generate(path: &Path, groups: usize, seed: u64) -> Result<()> {
    let (mut file, mut rng) = (BufWriter::new(File::create(path)?), easyuq::seeded_rng(seed));
    writeln!(file, "time,point,x,y")?;
    for (time, point) in (0..5114).flat_map(|time| (0..groups).map(move |point| (time, point))) {
        let [signal, noise] =
            [5.0, 2.0].map(|size| size * rng.sample::<f64, _>(rand_distr::StandardNormal));
        writeln!(file, "{time},{point},{:.4},{:.4}", 275.0 + signal, 275.0 + signal + noise)?;
    }
    Ok(file.flush()?)
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!(
        "| Groups | Command | Basic, s | Smooth, s | Smooth ÷ basic | Blend, s | Blend ÷ smooth | Peak MB |"
    );
    println!("|--:|:--|--:|--:|--:|--:|--:|--:|");
    for groups in [16, 160] {
        generate(&folder.path().join("past.csv"), groups, 0)?;
        generate(&folder.path().join("new.csv"), groups, 1)?;
        for command in ["fit", "score"] {
            let time = |(name, options): (&str, &str)| match command {
                "fit" => run(
                    folder.path(),
                    &format!(
                        "fit past.csv --forecast x --observed y --by point {options} -o {name}"
                    ),
                ),
                _ => run(folder.path(), &format!("score {name} new.csv")),
            };
            let [basic, smooth, blend] =
                [("basic", "--smooth off"), ("smooth", "--smooth on"), ("blend", "--method blend")]
                    .map(time);
            let ((basic, _), (smooth, peak), (blend, _)) = (basic?, smooth?, blend?);
            println!(
                "| {groups} | `{command}` | {basic:.2} | {smooth:.2} | {:.1} | {blend:.2} | {:.1} | {peak:.0} |",
                smooth / basic,
                blend / smooth
            );
        }
    }
    Ok(())
}
