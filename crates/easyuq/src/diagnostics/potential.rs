//! The CRPS that a model's outputs would allow at best.

use crate::base::Result;
use crate::base::bits::Bits;
use crate::paper::EasyUq;

/// Potential CRPS (Gneiting, Biegert, Kraus, Walz, Jordan and Lerch, arXiv:2506.03744).
///
/// It compares models by their single numbers alone, whatever their bias or unit: no increasing map of
/// the outputs changes it. Over several series, average `pc` and `pc0` apart.
///
/// ```
/// let potential = easyuq::diagnostics::potential_crps(&[1.0, 2.0, 3.0, 4.0], &[0.0, 2.0, 1.0, 5.0])?;
/// assert_eq!((potential.pc, potential.pc0, potential.skill()), (0.125, 1.0, 0.875));
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PotentialCrps {
    /// The mean CRPS of basic EasyUQ on the rows that it was fitted to.
    pub pc: f64,
    /// That of the outcomes' own distribution, Σᵢⱼ|yᵢ − yⱼ| / (2n²).
    pub pc0: f64,
}

impl PotentialCrps {
    /// 1 − PC / PC0, from 0 for useless outputs to 1 for perfect ones; 0 if the outcomes are constant.
    pub fn skill(&self) -> f64 {
        if self.pc0 == 0.0 { 0.0 } else { 1.0 - self.pc / self.pc0 }
    }
}

/// The [`PotentialCrps`] of pairs of model output and outcome, in little more than the time of the fit.
///
/// # Errors
/// Unequal lengths, no rows, or a value that is not finite.
pub fn potential_crps<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
    outputs: &[X],
    outcomes: &[Y],
) -> Result<PotentialCrps> {
    let (pc, pc0) = in_sample_scores(&EasyUq::fit(outputs, outcomes)?);
    Ok(PotentialCrps { pc, pc0 })
}

/// The mean CRPS of an unweighted fit on its own rows, and that of their marginal distribution.
///
/// A block with CDF value p has mean Brier score p(1 − p), so replaying the rises gives the score
/// at every threshold without forming one forecast.
pub(super) fn in_sample_scores(fit: &EasyUq) -> (f64, f64) {
    let rows = &fit.rows;
    let mut rows_before = vec![0.0; rows.outputs.len() + 1];
    rows.positions.iter().for_each(|&position| rows_before[position as usize + 1] += 1.0);
    (1..rows_before.len()).for_each(|position| rows_before[position] += rows_before[position - 1]);
    let (total, share) = (rows.len() as f64, (rows.len() as f64).recip());
    let brier = |start: usize, end: usize, value: f64| {
        (rows_before[end] - rows_before[start]) * share * value * (1.0 - value)
    };

    // The positions fall into pieces of one CDF value, which is kept at the piece's end.
    let (mut ends, mut values) = (Bits::new(rows.outputs.len()), vec![0.0; rows.outputs.len() + 1]);
    ends.set(rows.outputs.len(), true);
    let mut rises = fit.surface.rises.iter().peekable();
    let (mut score, mut reference, mut uncertainty) = (0.0_f64, 0.0, 0.0);
    for (threshold, pair) in rows.outcomes.windows(2).enumerate() {
        while let Some(rise) = rises.next_if(|rise| rise.threshold as usize == threshold) {
            let (start, stop) = (rise.start as usize, rise.end as usize);
            let mut from = start;
            while from < stop
                && let Some(end) = ends.after(from)
            {
                if from == start && !ends.contains(start) {
                    ends.set(start, true);
                    values[start] = values[end];
                }
                ends.set(end, end > stop);
                score -= brier(from, end.min(stop), values[end]);
                from = end;
            }
            ends.set(stop, true);
            values[stop] = rise.value;
            score += brier(start, stop, rise.value);
        }
        let marginal = f64::from(rows.starts[threshold + 1]) / total;
        reference += (pair[1] - pair[0]) * score.max(0.0);
        uncertainty += (pair[1] - pair[0]) * marginal * (1.0 - marginal);
    }
    (reference.min(uncertainty), uncertainty)
}
