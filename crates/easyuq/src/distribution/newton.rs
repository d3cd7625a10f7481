//! Quantiles of distributions that have a density.

use crate::base::Result;

/// Newton's method on the logarithm of the nearer tail, from `at` and kept inside a bracket.
///
/// `evaluate` gives the probability below a point (side 1) or above it (-1), and the log density
/// there. The density must vary little within `scale`.
pub(super) fn quantile(
    level: f64,
    mut at: f64,
    scale: f64,
    evaluate: impl Fn(f64, f64) -> Result<(f64, f64)>,
) -> Result<f64> {
    let (side, target) = if level <= 0.5 { (1.0, level) } else { (-1.0, 1.0 - level) };
    let (mut low, mut high, mut reach) = (f64::MIN, f64::MAX, scale);
    for _ in 0..4000 {
        let (tail, log_density) = evaluate(at, side)?;
        let excess = side * (tail / target).ln();
        if excess.abs() < 1e-14 {
            break;
        }
        *(if excess > 0.0 { &mut high } else { &mut low }) = at;
        let step = -excess * (tail.ln() - log_density).exp();
        if step.abs() < 1e-7 * scale {
            return Ok(at + step);
        }
        reach *= 4.0;
        let newton = at + step;
        if high <= low.next_up() {
            return Ok(high);
        }
        at = if low < newton && newton < high && step.abs() <= reach {
            newton
        } else {
            low.max(at - reach).midpoint(high.min(at + reach))
        };
    }
    Ok(at)
}
