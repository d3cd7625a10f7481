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
    Ok(())
}
