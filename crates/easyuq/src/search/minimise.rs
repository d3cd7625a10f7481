//! One-dimensional minimisation: a downhill walk to a bracket, then Brent's method.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentOpt;

use crate::{Error, Result};

const STRIDE: f64 = 0.7;
const ROUGH_STRIDE: f64 = 0.3;

struct Objective<F>(F);

impl<F: Fn(f64) -> Result<f64>> CostFunction for Objective<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, at: &f64) -> Result<f64, argmin::core::Error> {
        // Brent's parabolas need finite values.
        Ok(self.0(*at)?.min(1e150))
    }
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
    let solver = BrentOpt::new((best.0 - STRIDE).max(lowest), (best.0 + STRIDE).min(highest))
        .set_tolerance(f64::EPSILON, tolerance);
    let run = Executor::new(Objective(objective), solver)
        .configure(|state| state.max_iters(100))
        .ctrlc(false)
        .run()
        .map_err(|error| error.downcast::<Error>().expect("only the objective can fail"))?;
    let state = run.state();
    Ok(match state.get_best_param() {
        Some(&at) if state.get_best_cost() < best.1 => (at, state.get_best_cost()),
        _ => best,
    })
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
