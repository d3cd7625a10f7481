//! Choosing the kernel and the width on held-out rows, and scoring the result there.

use super::constants::*;
use super::sample::{effective_size, size_in_tails};
use super::weights::crps;
use crate::base::Result;
use crate::blend::table::{
    DEGREES_OF_FREEDOM, Dressing, LEVELS, Quantiles, Shape, Support, Validation, inner_spread,
    median,
};
use crate::distribution::{Kernel, Predictive};

/// A held-out row with its averaged quantiles.
pub(super) struct Case {
    pub quantiles: Quantiles,
    /// Each point mass with its probability.
    pub masses: Vec<(f64, f64)>,
    pub outcome: f64,
    pub weight: f64,
    /// How much it tells of the width that later rows need: more if it is recent.
    pub recency: f64,
}

impl Case {
    fn is_on_mass(&self) -> bool {
        self.masses.iter().any(|mass| mass.0 == self.outcome)
    }

    /// Its quantiles and its outcome, from the median and in units of `floor` plus the spread.
    fn standardised(&self, floor: f64) -> (Quantiles, f64) {
        let least = (f64::EPSILON * self.outcome.abs()).max(1e-290);
        let (centre, scale) =
            (median(&self.quantiles), (inner_spread(&self.quantiles) + floor).max(least).recip());
        let map = |value: f64| ((value - centre) * scale).clamp(-1e50, 1e50);
        (self.quantiles.map(map), map(self.outcome))
    }
}

/// The best of a few bandwidths by LogS. Their range is bounded, so ties cannot drive it to zero.
pub(super) fn dressing(cases: &[Case], size: f64, floor: f64) -> Result<Dressing> {
    let widest = WIDEST_KERNEL * libm::pow(size, -0.2);
    let kernels = [1.0, 0.5, 0.25].map(|share| Kernel::new(DEGREES_OF_FREEDOM, share * widest));
    let mut scores =
        kernels.into_iter().map(|kernel| Ok((0.0, kernel?))).collect::<Result<Vec<_>>>()?;
    for case in
        cases.iter().filter(|case| !case.is_on_mass()).step_by(cases.len().div_ceil(KERNEL_CASES))
    {
        let (values, outcome) = case.standardised(floor);
        for (score, kernel) in &mut scores {
            *score -= case.weight * kernel.log_density(&values, &LEVELS.masses, outcome);
        }
    }
    let best = scores.iter().min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Dressing::Relative { share: best.map_or(widest, |best| best.1.bandwidth()), floor })
}

/// By what factor a case's 90% interval would just have reached its outcome.
fn needed_stretch(case: &Case, kernel: Option<Kernel>) -> f64 {
    let (values, outcome) = case.standardised(0.0);
    let side = if outcome < 0.0 { -1.0 } else { 1.0 };
    // The nearest level to 0.05 is 0.048.
    let [outer, inner] = if outcome < 0.0 { [4, 5] } else { [27, 26] }.map(|cell| values[cell]);
    let mut end = outer + 0.08 * (inner - outer);
    if let Some(kernel) = kernel {
        // One step of Newton's method on the logarithm of the tail.
        let tail = kernel.rough_tail(&values, &LEVELS.masses, end, -side).max(1e-9);
        let density = kernel.log_density(&values, &LEVELS.masses, end).exp();
        let most = 3.0 * kernel.bandwidth();
        end += side * (((tail / 0.05).ln() * tail / density).max(-most).min(most));
    }
    outcome.abs() / (side * end).max(f64::MIN_POSITIVE)
}

/// Moves the width towards the one at which held-out 90% intervals would just have covered.
///
/// The parts were fitted to `size` independent rows, and `rows_per_case` of the cases are worth one.
pub(super) fn stretch(
    cases: &[Case],
    dressing: Dressing,
    size: f64,
    rows_per_case: f64,
) -> Result<f64> {
    let share = if let Dressing::Relative { share, .. } = dressing { share } else { 0.0 };
    let kernel = (share > 0.0).then(|| Kernel::new(DEGREES_OF_FREEDOM, share)).transpose()?;
    let needed = |case: &Case| {
        let own = match dressing {
            Dressing::Fixed(fixed) => fixed.scaled(inner_spread(&case.quantiles).recip()).ok(),
            _ => kernel,
        };
        (needed_stretch(case, own), case.weight * case.recency)
    };
    let needed = cases.iter().filter(|case| !case.is_on_mass()).map(needed).collect();
    // Without evidence, just take back the variance that the kernel adds.
    let prior = -0.5 * (KERNEL_VARIANCE * share * share).ln_1p();
    // A handful of rows also flatter the parts that happen to win.
    let allowance = 1.0 + SMALL_SAMPLE_ALLOWANCE / size.max(5.0).powi(2);
    Ok(allowance * stretch_that_covers(needed, rows_per_case, size, prior))
}

/// The stretch at which 90% intervals would have covered, from the one that each case `needed` and its weight.
///
/// Few cases are noisy, and a fit to a large `size` leaves little to correct. Its logarithm then stays near `prior`.
pub fn stretch_that_covers(
    mut needed: Vec<(f64, f64)>,
    rows_per_case: f64,
    size: f64,
    prior: f64,
) -> f64 {
    if needed.is_empty() {
        return 1.0;
    }
    needed.sort_unstable_by_key(|case| (case.0.to_bits(), case.1.to_bits()));
    let total: f64 = needed.iter().map(|case| case.1).sum();
    let count = size_in_tails(effective_size(needed.iter().map(|case| case.1)), rows_per_case);
    // The mean over a band of levels is steadier than one order statistic.
    let level = (0.9 * (count + 1.0) - 0.5) / count;
    let (from, to) = ((level - 0.04).min(0.96), (level + 0.04).min(1.0));
    let (mut below, mut sum) = (0.0, 0.0);
    for (factor, weight) in needed {
        let inside = (below + weight / total).clamp(from, to) - below.clamp(from, to);
        sum += if inside > 0.0 { inside * factor.clamp(0.25, 4.0).ln() } else { 0.0 };
        below += weight / total;
    }
    let trust = count / (count + WIDTH_PRIOR.0 + WIDTH_PRIOR.1 * size);
    (trust * sum / (to - from) + (1.0 - trust) * prior).exp()
}

/// The CRPS, whether the 90% interval holds the outcome, and the LogS or 0.
fn scores(case: &Case, shape: &Shape) -> Result<[f64; 3]> {
    let (quantiles, outcome, [lower, upper]) =
        (shape.stretched(&case.quantiles), case.outcome, shape.bounds());
    let kernel = shape.kernel(&quantiles)?;
    let covers = |below: f64, up_to: f64| {
        f64::from((up_to >= 0.05 || outcome >= upper) && (below < 0.95 || outcome <= lower))
    };
    let smoothed = |crps: f64, kernel: Kernel, values: &[f64], masses: &[f64]| {
        let level = kernel.rough_tail(values, masses, outcome, 1.0);
        [crps, covers(level, level), -kernel.log_density(values, masses, outcome)]
    };
    // A smooth forecast's quantiles score as its atoms would, in a quarter of the time.
    if let Some(kernel) = kernel.filter(|_| case.masses.is_empty() && shape.support == Support::ANY)
    {
        let crps = crps(&quantiles, outcome, |value| value.max(lower).min(upper));
        return Ok(smoothed(crps, kernel, &quantiles, &LEVELS.masses));
    }
    let atoms = shape.atoms(&quantiles, case.masses.iter().copied());
    let crps = atoms.threshold_weighted_crps(outcome, lower, upper)?;
    Ok(match kernel {
        Some(kernel) => smoothed(crps, kernel, atoms.values(), &atoms.masses()),
        None => [crps, covers(atoms.cdf_below(outcome)?, atoms.cdf(outcome)?), 0.0],
    })
}

pub(super) fn validate(cases: &[Case], shape: &Shape) -> Result<Validation> {
    let (total, mut means) = (cases.iter().map(|case| case.weight).sum::<f64>(), [0.0; 3]);
    for case in cases {
        let both = means.iter_mut().zip(scores(case, shape)?);
        both.for_each(|(mean, score)| *mean += case.weight / total * score);
    }
    let [crps, coverage, log_score] = means;
    let log_score = (shape.dressing != Dressing::None).then_some(log_score);
    Ok(Validation { cases: cases.len(), crps, coverage: coverage.min(1.0), log_score })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_of_half_the_right_width_are_doubled() {
        let quantiles = LEVELS.middles.map(|level| level - 0.5);
        let case = |at: i32| Case {
            quantiles,
            masses: Vec::new(),
            outcome: f64::from(at) / 5e4,
            weight: 1.0,
            recency: 1.0,
        };
        let cases: Vec<Case> = (-50_000..50_000).map(case).collect();
        assert!((stretch(&cases, Dressing::None, 100.0, 1.0).unwrap() - 2.0).abs() < 0.02);
    }
}
