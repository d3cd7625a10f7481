//! Measuring a table against the fits that it was made from.

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use easyuq::{Predictive, derive_seed};
use rayon::prelude::*;

use super::arrays::{Arrays, Flat, flat};
use super::knots::Exact;
use super::places::{Argument, INDEX, Places};
use super::table::Distance;
use crate::error::Result;

/// Outputs per fit, and outcomes for each.
const OUTPUTS: usize = 1024;
const OUTCOMES: usize = 4;

/// Through the same tensor operations that will serve the forecasts.
pub(super) fn measure(
    exact: &Exact,
    fit: usize,
    arrays: &Arc<Arrays>,
    device: &Device,
) -> Result<Distance> {
    let uniform = |stream: u64, at: usize| {
        (derive_seed(stream, at as u64) as f64 / u64::MAX as f64).clamp(1e-6, 1.0 - 1e-6)
    };
    let output = |case: usize| {
        let place =
            (case as f64 + uniform(0, case)) / OUTPUTS as f64 * (exact.outputs.len() - 1) as f64;
        let [from, to] = [place.floor(), place.ceil()].map(|at| exact.outputs[at as usize]);
        (from + place.fract() * (to - from)) as f32
    };
    let case = |case: usize| {
        let forecast = (exact.predict)(output(case).into())?;
        let level = |at: usize| (at as f64 + uniform(1, case)) / OUTCOMES as f64;
        let outcomes = (0..OUTCOMES)
            .map(|at| forecast.quantile(level(at)))
            .collect::<easyuq::Result<Vec<f64>>>()?;
        let crps =
            outcomes.iter().map(|&outcome| forecast.crps(outcome)).sum::<easyuq::Result<f64>>()?;
        Ok((forecast, outcomes, crps))
    };
    let cases = (0..OUTPUTS).into_par_iter().map(case).collect::<easyuq::Result<Vec<_>>>()?;
    let fits = Tensor::full([1, OUTPUTS], fit as i32, (device, INDEX));
    let places =
        Places::new(arrays.clone(), flat((0..OUTPUTS).map(output).collect(), device), fits);
    let read = |tensor: Flat| tensor.try_into_vec_as::<f32>();
    let outcomes = cases.iter().flat_map(|case| &case.1).map(|&outcome| outcome as f32).collect();
    let found: f64 = read(places.repeated(OUTCOMES).crps(flat(outcomes, device)))?
        .into_iter()
        .map(f64::from)
        .sum();
    let expected: f64 = cases.iter().map(|case| case.2).sum();

    let [lower, upper] = [0.05, 0.95].map(|level| read(places.quantile(Argument::Shared(level))));
    let mut excess = 0.0;
    for (((forecast, ..), lower), upper) in cases.iter().zip(lower?).zip(upper?) {
        // Outcomes that round to a bound lie on it.
        let [lower, upper] = [[lower, lower.next_down()], [upper, upper.next_up()]]
            .map(|[bound, beyond]| f64::from(bound).midpoint(beyond.into()));
        let own = forecast.interval(0.9)?;
        excess += forecast.cdf(upper)? - forecast.cdf(own.upper)? - forecast.cdf_below(lower)?
            + forecast.cdf_below(own.lower)?;
    }
    let crps = if expected > 0.0 { (found / expected - 1.0).abs() } else { found };
    Ok(Distance { crps, coverage: (excess / OUTPUTS as f64).abs() })
}
