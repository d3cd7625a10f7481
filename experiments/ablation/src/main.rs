//! Prints the blend's CRPS and 90% coverage in each cell of its development data, as CSV.
//!
//! The arguments are folders of tables, which have `outcome`, outputs named `net` or `trees`, and any features.

mod kinds;
mod tables;
#[path = "../../../crates/easyuq-table/tests/contract/world.rs"]
#[expect(dead_code, reason = "the contract suite uses the rest")]
mod world;

use easyuq::{BlendConfig, Features, Predictive, Rows};
use rayon::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Rows to fit, and new ones to score.
struct Trial {
    past: Rows,
    outputs: Vec<f64>,
    outcomes: Vec<f64>,
    features: Features,
}

/// Some seeded trials of one kind. The name begins with the family that the cell is averaged in.
struct Cell<'a> {
    name: String,
    draws: u64,
    trial: Box<dyn Fn(u64) -> Result<Trial> + Sync + 'a>,
}

impl Trial {
    fn scores(&self) -> Result<[f64; 2]> {
        let blend = BlendConfig::new().fit_rows(&self.past)?;
        let (features, mut sums) = (self.features.aligned(blend.features())?, [0.0; 2]);
        for (row, (&output, &outcome)) in self.outputs.iter().zip(&self.outcomes).enumerate() {
            let forecast = blend.predict_with(output, features.row(row))?;
            sums[0] += forecast.crps(outcome)?;
            sums[1] +=
                f64::from(forecast.cdf(outcome)? >= 0.05 && forecast.cdf_below(outcome)? < 0.95);
        }
        Ok(sums.map(|sum| sum / self.outputs.len() as f64))
    }
}

fn main() -> Result<()> {
    let all = std::env::args().skip(1).map(tables::read).collect::<Result<Vec<_>>>()?;
    let mut cells: Vec<Cell> =
        all.iter().flatten().flat_map(tables::cells).chain(kinds::cells()).collect();
    let only = std::env::var("ONLY").unwrap_or_default();
    cells.retain(|cell| only.split('|').any(|part| cell.name.contains(part)));
    let line = |cell: &Cell| {
        let mut sums = [0.0; 2];
        for seed in 0..cell.draws {
            let scores = (cell.trial)(seed)?.scores()?;
            sums = [0, 1].map(|at| sums[at] + scores[at] / cell.draws as f64);
        }
        Ok(format!("{},{},{}", cell.name, sums[0], sums[1]))
    };
    let lines: Vec<String> = cells.par_iter().with_max_len(1).map(line).collect::<Result<_>>()?;
    println!("{}", lines.join("\n"));
    Ok(())
}
