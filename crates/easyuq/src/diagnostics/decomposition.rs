//! The CRPS split into miscalibration, discrimination and uncertainty.

use std::collections::BTreeMap;

use crate::{Direction, EasyUq, EasyUqConfig, Result, check};

/// Mean CRPS = miscalibration − discrimination + uncertainty.
///
/// The reference is EasyUQ refitted on the test pairs themselves: the best that any forecast
/// ordered by these outputs could have scored. In small samples it flatters, so even a perfect
/// forecast shows some miscalibration.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct CrpsDecomposition {
    /// The mean CRPS minus the reference's.
    pub miscalibration: f64,
    /// The uncertainty minus the reference's mean CRPS.
    pub discrimination: f64,
    /// The mean CRPS of the test outcomes' own distribution.
    pub uncertainty: f64,
}

impl CrpsDecomposition {
    /// Splits `crps`, the mean score on these pairs of forecasts that are ordered by the outputs.
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite, or `crps` is not finite.
    pub fn new<X, Y>(crps: f64, outputs: &[X], outcomes: &[Y], direction: Direction) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        check::finite("mean CRPS", crps)?;
        let fit = EasyUqConfig::new().with_direction(direction).fit(outputs, outcomes)?;
        let (reference, uncertainty) = in_sample_scores(&fit);
        Ok(Self {
            miscalibration: crps - reference,
            discrimination: uncertainty - reference,
            uncertainty,
        })
    }
}

/// The mean CRPS of an unweighted fit on its own rows, and that of their marginal distribution.
///
/// A block with CDF value p has mean Brier score p(1 − p), so replaying the rises gives the score
/// at every threshold without forming one forecast.
fn in_sample_scores(fit: &EasyUq) -> (f64, f64) {
    let rows = &fit.rows;
    let mut rows_before = vec![0.0; rows.outputs.len() + 1];
    rows.positions.iter().for_each(|&position| rows_before[position as usize + 1] += 1.0);
    (1..rows_before.len()).for_each(|position| rows_before[position] += rows_before[position - 1]);
    let total = rows.len() as f64;
    let brier = |start: u32, end: u32, value: f64| {
        (rows_before[end as usize] - rows_before[start as usize]) / total * value * (1.0 - value)
    };

    // The CDF value of each piece of the positions, keyed by the piece's end.
    let mut pieces = BTreeMap::from([(rows.outputs.len() as u32, 0.0)]);
    let mut rises = fit.surface.rises.iter().peekable();
    let (mut score, mut reference, mut uncertainty) = (0.0_f64, 0.0, 0.0);
    for (threshold, pair) in rows.outcomes.windows(2).enumerate() {
        while let Some(rise) = rises.next_if(|rise| rise.threshold as usize == threshold) {
            let mut from = rise.start;
            while from < rise.end
                && let Some((&end, &value)) = pieces.range(from + 1..).next()
            {
                if from == rise.start && from > 0 {
                    pieces.entry(from).or_insert(value);
                }
                if end <= rise.end {
                    pieces.remove(&end);
                }
                score -= brier(from, end.min(rise.end), value);
                from = end;
            }
            pieces.insert(rise.end, rise.value);
            score += brier(rise.start, rise.end, rise.value);
        }
        let marginal = f64::from(rows.starts[threshold + 1]) / total;
        reference += (pair[1] - pair[0]) * score.max(0.0);
        uncertainty += (pair[1] - pair[0]) * marginal * (1.0 - marginal);
    }
    (reference.min(uncertainty), uncertainty)
}
