//! Time and peak memory of Laplace over all weights, on generated data of Protein's and Year's shape.

use std::time::Instant;

use burn::tensor::Device;
use easyuq_laplace::NetworkLaplace;
use easyuq_mlp::{Features, NetworkConfig, Result, Training};

/// The peak resident memory of this process, where Linux reports it.
fn peak() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().into())
}

fn main() -> Result<()> {
    for (name, rows, columns, depth) in [
        ("Protein, one layer", 41_157, 9, 1),
        ("Protein, two", 41_157, 9, 2),
        ("Year, two", 463_715, 90, 2),
    ] {
        let uniform = |at: usize| (easyuq::derive_seed(0, at as u64) >> 11) as f64 / 2_f64.powi(53);
        let features = Features::new((0..rows * columns).map(uniform).collect(), columns)?;
        let outcomes: Vec<f64> = (features.iter().enumerate())
            .map(|(row, x)| x[0] * x[1] + 0.1 * uniform(rows * columns + row))
            .collect();
        let config = NetworkConfig::new(100, depth, Training::new(1, 128));
        let start = Instant::now();
        let network = config.fit(&features, &outcomes, &Device::flex())?;
        let epoch = start.elapsed();
        let laplace = NetworkLaplace::fit(network, &features, &outcomes)?;
        laplace.predict(&features.select(&(0..rows / 9).collect::<Vec<_>>())?)?;
        let time = start.elapsed() - epoch;
        println!(
            "{name}: {:?}, {time:.1?} ({:.0} epochs of training), peak so far {}",
            laplace.curvature(),
            time.div_duration_f64(epoch),
            peak().unwrap_or("unknown".into())
        );
    }
    Ok(())
}
