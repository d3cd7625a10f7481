//! The heads side by side, by the number of calibration rows.

pub mod compiled;
mod report;
mod series;
mod trial;
pub mod untidy;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use rayon::prelude::*;

pub use report::files;
pub use series::{Series, load, sets};
pub use trial::Line;

/// Each number of calibration rows, and how often they are drawn.
const SIZES: [(usize, usize); 5] = [(30, 40), (100, 25), (300, 12), (1000, 6), (3000, 4)];

/// Scores every head on every series.
pub fn run(all: &[Series], seed: u64) -> Result<Vec<Line>> {
    let tasks: Vec<_> = (all.iter())
        .flat_map(|series| SIZES.map(|size| (series, size)))
        .filter(|(series, size)| series.has_room_for(size.0))
        .collect();
    let bar = ProgressBar::new(tasks.len() as u64);
    let score = |&(series, (rows, draws)): &(&Series, _)| {
        let lines = trial::lines(series, rows, draws, seed).inspect(|_| bar.inc(1));
        lines.with_context(|| format!("{} {} at {rows} rows", series.set, series.model))
    };
    let lines = tasks.par_iter().map(score).collect::<Result<Vec<_>>>();
    bar.finish_and_clear();
    Ok(lines?.concat())
}
