//! Integrals over a CDF, on panels where it is smooth.

use super::Predictive;
use crate::base::gauss::nodes;
use crate::base::{Result, check};

/// The panels that `points` and `cut` divide the range from `lower` to `upper` into.
///
/// Nothing beyond the outermost point is included.
pub(super) fn panels(mut points: Vec<f64>, cut: f64, lower: f64, upper: f64) -> Vec<(f64, f64)> {
    points.insert(points.partition_point(|&point| point < cut), cut);
    let clipped = points.windows(2).map(|pair| (pair[0].max(lower), pair[1].min(upper)));
    clipped.filter(|(from, to)| from < to).collect()
}

/// Integrates `integrand(z, p)` from `lower` to `upper`, where p is the CDF at z below `cut` and
/// the survival function above it.
pub(super) fn integrate_tails<D: Predictive + ?Sized>(
    distribution: &D,
    cut: f64,
    (lower, upper): (f64, f64),
    integrand: impl Fn(f64, f64) -> f64,
) -> Result<f64> {
    let mut total = 0.0;
    for (from, to) in panels(distribution.breakpoints(), cut, lower, upper) {
        for (z, weight) in nodes(from, to) {
            let tail = if to <= cut { distribution.cdf(z)? } else { distribution.survival(z)? };
            total += weight * integrand(z, tail);
        }
    }
    Ok(total)
}

pub(super) fn crps<D: Predictive + ?Sized>(
    distribution: &D,
    outcome: f64,
    lower: f64,
    upper: f64,
) -> Result<f64> {
    check::finite("outcome", outcome)?;
    check::bounds(lower, upper)?;
    integrate_tails(distribution, outcome, (lower, upper), |_, tail| tail * tail)
}

pub(super) fn mean_within<D: Predictive + ?Sized>(
    distribution: &D,
    lower: f64,
    upper: f64,
) -> Result<f64> {
    check::bounds(lower, upper)?;
    let centre = distribution.mean().clamp(lower, upper);
    let excess =
        integrate_tails(distribution, centre, (lower, upper), |z, tail| tail.copysign(z - centre))?;
    Ok((centre + excess).clamp(lower, upper))
}

/// Breakpoints for ascending atoms under a kernel of the given bandwidth.
///
/// A kernel's CDF is analytic up to a bandwidth from the real line, so a panel may be two
/// bandwidths wide, or twice its distance from the nearest atom if that is more.
pub(super) fn kernel_breakpoints(values: &[f64], bandwidth: f64) -> Vec<f64> {
    // Out to 3¹⁹ bandwidths, where the heaviest tail has less than 1e-9 of a bandwidth left.
    let outward = (0..20).map(|power| bandwidth * 3_f64.powi(power));
    let (first, last) = (values[0], values[values.len() - 1]);
    let mut points: Vec<f64> = outward.clone().rev().map(|distance| first - distance).collect();
    let (mut at, mut next) = ((first - bandwidth).max(f64::MIN), 0);
    while at < last {
        next += values[next..].partition_point(|&value| value <= at);
        let behind = if next == 0 { f64::INFINITY } else { at - values[next - 1] };
        let step = (2.0 * behind).min((values[next] - at) * (2.0 / 3.0)).max(2.0 * bandwidth);
        at = (at + step).max(at.next_up()).min(f64::MAX);
        points.push(at);
    }
    points.extend(outward.map(|distance| last + distance).filter(|&point| point > at));
    points.retain(|point| point.is_finite());
    points
}
