//! Generates the sample tables: a made-up wind forecast whose errors grow with the wind.

use easyuq::{seeded_rng, write_atomically};
use rand::RngExt;

fn main() -> std::io::Result<()> {
    let mut rng = seeded_rng(1);
    std::fs::create_dir_all("samples")?;
    for (path, days) in [("samples/past.csv", 1..=1000), ("samples/recent.csv", 1001..=1250)] {
        write_atomically(path, |file| {
            writeln!(file, "day,station,forecast,observed")?;
            for day in days {
                for (station, bias) in [("coast", 1.15), ("valley", 0.85)] {
                    let forecast = 1.0 + 14.0 * rng.random::<f64>().powf(1.3);
                    let observed = bias
                        * forecast
                        * (0.25 * rng.sample::<f64, _>(rand_distr::StandardNormal)).exp();
                    writeln!(file, "{day},{station},{forecast:.2},{observed:.2}")?;
                }
            }
            Ok::<(), std::io::Error>(())
        })?;
    }
    write_atomically("samples/dated.csv", |file| dated(file, &mut rng))
}

/// Two years with dates and two models, whose errors are larger in winter.
fn dated(file: &mut dyn std::io::Write, rng: &mut impl rand::Rng) -> std::io::Result<()> {
    writeln!(file, "date,station,physics,learned,observed")?;
    let first = chrono::NaiveDate::from_ymd_opt(2024, 1, 1).unwrap_or_default();
    for (day, date) in (0..731).zip(first.iter_days()) {
        let winter = 1.0 + 0.4 * (std::f64::consts::TAU * f64::from(day) / 365.25).cos();
        for (station, bias) in [("coast", 1.15), ("valley", 0.85)] {
            let wind = winter * (1.0 + 11.0 * rng.random::<f64>().powf(1.3));
            let [physics, learned, observed] =
                [(1.0, 0.12), (bias, 0.2), (bias, 0.15)].map(|(factor, noise)| {
                    factor
                        * wind
                        * (noise * winter * rng.sample::<f64, _>(rand_distr::StandardNormal)).exp()
                });
            writeln!(file, "{date},{station},{physics:.2},{learned:.2},{observed:.2}")?;
        }
    }
    Ok(())
}
