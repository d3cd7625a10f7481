//! One-dimensional minimisation: a downhill walk to a bracket, then Brent's method.

use crate::base::Result;

const STRIDE: f64 = 0.7;
const ROUGH_STRIDE: f64 = 0.3;

/// Brent's minimiser between two ends, as (place, value): parabolas through the three best points
/// while they shrink the bracket quickly, and otherwise golden sections.
fn brent(
    objective: impl Fn(f64) -> Result<f64>,
    (mut low, mut high): (f64, f64),
    tolerance: f64,
) -> Result<(f64, f64)> {
    let golden = (3.0 - 5_f64.sqrt()) / 2.0;
    // Parabolas need finite values.
    let point = |at: f64| objective(at).map(|value| (at, value.min(1e150)));
    let [mut best, mut second, mut third] = [point(low + golden * (high - low))?; 3];
    let (mut step, mut earlier) = (0.0_f64, 0.0_f64);
    for _ in 0..100 {
        let (middle, least) = ((low + high) / 2.0, f64::EPSILON * best.0.abs() + tolerance);
        if (best.0 - middle).abs() <= 2.0 * least - (high - low) / 2.0 {
            break;
        }
        let (near, far) = (best.0 - second.0, best.0 - third.0);
        let (left, right) = (near * (best.1 - third.1), far * (best.1 - second.1));
        let vertex = (near * left - far * right) / (2.0 * (right - left));
        let is_inside =
            |margin: f64| low + margin < best.0 + vertex && best.0 + vertex < high - margin;
        if earlier.abs() > least && vertex.abs() < earlier.abs() / 2.0 && is_inside(0.0) {
            (earlier, step) = (
                step,
                if is_inside(2.0 * least) { vertex } else { least.copysign(middle - best.0) },
            );
        } else {
            earlier = if best.0 < middle { high } else { low } - best.0;
            step = golden * earlier;
        }
        let new = point(best.0 + step.abs().max(least).copysign(step))?;
        if new.1 <= best.1 {
            *(if new.0 < best.0 { &mut high } else { &mut low }) = best.0;
            (third, second, best) = (second, best, new);
            continue;
        }
        *(if new.0 < best.0 { &mut low } else { &mut high }) = new.0;
        if new.1 <= second.1 || second.0 == best.0 {
            (third, second) = (second, new);
        } else if new.1 <= third.1 || third.0 == best.0 || third.0 == second.0 {
            third = new;
        }
    }
    Ok(best)
}

/// The local minimum downhill from 0 within `lowest..=highest`, as (place, value).
pub(super) fn minimise(
    objective: impl Fn(f64) -> Result<f64>,
    (lowest, highest): (f64, f64),
    tolerance: f64,
) -> Result<(f64, f64)> {
    let mut best = (0.0, objective(0.0)?);
    for stride in [STRIDE, -STRIDE] {
        let start = best.0;
        loop {
            let next = (best.0 + stride).clamp(lowest, highest);
            if next == best.0 {
                break;
            }
            let value = objective(next)?;
            if value >= best.1 && best.1.is_finite() {
                break;
            }
            best = (next, value);
        }
        if best.0 != start {
            break;
        }
    }
    let bracket = ((best.0 - STRIDE).max(lowest), (best.0 + STRIDE).min(highest));
    let polished = brent(objective, bracket, tolerance)?;
    Ok(if polished.1 < best.1 { polished } else { best })
}

/// As [`minimise`], from `start`, and ending at the vertex of a parabola through the bracket.
pub(super) fn minimise_roughly(
    objective: impl Fn(f64) -> Result<f64>,
    start: f64,
    (lowest, highest): (f64, f64),
) -> Result<(f64, f64)> {
    let (mut at, mut stride) = (start, ROUGH_STRIDE);
    let (mut behind, mut here, mut ahead) =
        (objective(at - stride)?, objective(at)?, objective(at + stride)?);
    if behind < ahead {
        (behind, ahead, stride) = (ahead, behind, -stride);
    }
    while (ahead < here || !here.is_finite()) && (lowest..=highest).contains(&(at + stride)) {
        at += stride;
        (behind, here, ahead) = (here, ahead, objective(at + stride)?);
    }
    let (slope, curvature) = ((ahead - behind) / 2.0, behind - 2.0 * here + ahead);
    let step = -slope / curvature;
    let is_bracketed = curvature > 0.0 && step.abs() <= 0.5;
    Ok(if is_bracketed { (at + step * stride, here + step * slope / 2.0) } else { (at, here) })
}
