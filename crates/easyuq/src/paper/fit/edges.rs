//! The treatment of the smallest and largest outputs.

use super::ranked::Ranked;
use crate::base::{Result, check};

/// What the fit does near and beyond the ends of the training outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edges {
    /// The paper's rule: beyond the range, the nearest fitted distribution.
    ///
    /// The outermost distributions rest on a few rows and are too narrow.
    #[default]
    Clamp,
    /// Pools the outermost ⌈√n⌉ rows at each end and shifts their distribution by the excess.
    ///
    /// The shift is the excess times the least-squares slope of outcome on output (zero if that is
    /// negative), and the pooled outcomes are first moved along the same slope to the pool's inner
    /// end. Stochastic order is kept. Forecasts at the edges can leave the outcome's natural
    /// range, so censor them if it has one.
    Shift,
}

/// The rows with both ends pooled, and the slope.
pub(super) fn pool(rows: &Ranked) -> Result<(Ranked, f64)> {
    let pairs: Vec<(f64, f64)> = rows.pairs().collect();
    let mut sorted = rows.positions.clone();
    sorted.sort_unstable();
    let pooled = ((rows.len() as f64).sqrt().ceil() as usize).min(rows.len().div_ceil(2));
    let [lowest, highest] =
        [pooled - 1, rows.len() - pooled].map(|rank| rows.outputs[sorted[rank] as usize]);
    let slope = slope(rows, &pairs);
    let (outputs, outcomes): (Vec<f64>, Vec<f64>) = pairs
        .iter()
        .map(|&(output, outcome)| {
            let inner = output.clamp(lowest, highest);
            (inner, outcome - slope * (output - inner))
        })
        .unzip();
    check::values("outcomes moved to the edge", &outcomes)?;
    let pooled =
        Ranked::new(rows.len(), |row| outputs[row], |row| outcomes[row], rows.weights.as_deref());
    Ok((pooled, slope))
}

fn slope(rows: &Ranked, pairs: &[(f64, f64)]) -> f64 {
    // In units of the largest magnitudes, squares neither overflow nor vanish.
    let unit = |values: &[f64]| values[0].abs().max(values[values.len() - 1].abs());
    let (x_unit, y_unit) = (unit(&rows.outputs), unit(&rows.outcomes));
    let weight = rows.relative_weights();
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        let terms = pairs.iter().enumerate();
        terms.map(|(row, &(x, y))| weight(row) * term(x / x_unit, y / y_unit)).sum()
    };
    let total = sum(&|_, _| 1.0);
    let (x_mean, y_mean) = (sum(&|x, _| x) / total, sum(&|_, y| y) / total);
    let covariance = sum(&|x, y| (x - x_mean) * (y - y_mean));
    let slope = covariance / sum(&|x, _| (x - x_mean).powi(2)) * (y_unit / x_unit);
    if slope > 0.0 && slope.is_finite() { slope } else { 0.0 }
}
