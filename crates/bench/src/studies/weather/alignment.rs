//! Whether four files describe the same thing at the same places and times.

use anyhow::{Result, bail, ensure};

use super::field::{Field, Times};

/// A unit without what differs among its usual spellings.
fn canonical(units: &str) -> String {
    let mut plain = units.to_lowercase().replace("**", "").replace(['^', ' ', '_', '.', '°'], "");
    for prefix in ["degrees", "degree", "deg"] {
        plain = plain.strip_prefix(prefix).map_or(plain.clone(), String::from);
    }
    match &*plain {
        "kelvin" | "kelvins" => "k".into(),
        "celsius" => "c".into(),
        "m2/s2" => "m2s-2".into(),
        _ => plain,
    }
}

/// The mean and the standard deviation of the values that are there.
fn moments(field: &Field) -> (f64, f64) {
    let values = || field.values.iter().filter(|value| value.is_finite());
    let count = values().count() as f64;
    let mean = values().sum::<f64>() / count;
    (mean, (values().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// Checks that `field` has the grid and the unit of `other`.
pub(super) fn check_alike(field: &Field, other: &Field) -> Result<()> {
    // One file may hold in `f32` what another holds in `f64`.
    let is_same = |a: &[f64], b: &[f64]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-4)
    };
    ensure!(
        is_same(&field.latitudes, &other.latitudes)
            && is_same(&field.longitudes, &other.longitudes),
        "they have another grid each"
    );
    if let (Some(units), Some(others)) = (&field.units, &other.units) {
        ensure!(
            canonical(units) == canonical(others),
            "their units differ: '{units}' and '{others}'"
        );
    }
    let ((mean, spread), (other_mean, other_spread)) = (moments(field), moments(other));
    if (mean - other_mean).abs() > 6.0 * spread.max(other_spread) {
        bail!("their values lie around {mean:.4} and {other_mean:.4}, too far apart for one unit");
    }
    Ok(())
}

fn first_difference<T: PartialEq>(left: &[T], right: &[T]) -> Option<usize> {
    left.iter().zip(right).position(|(left, right)| left != right)
}

/// Checks that each of equally many outcomes is for the time of its forecast, and says whether the files could tell.
pub(super) fn check_times(outcomes: &Field, forecasts: &Field) -> Result<bool> {
    let difference = match (&outcomes.times, &forecasts.times) {
        (Times::Dates(left), Times::Dates(right)) => first_difference(left, right)
            .map(|at| (at, left[at].to_string(), right[at].to_string())),
        (Times::Numbers(left), Times::Numbers(right)) => first_difference(left, right)
            .map(|at| (at, left[at].to_string(), right[at].to_string())),
        _ => return Ok(false),
    };
    if let Some((at, outcome, forecast)) = difference {
        bail!(
            "their times differ: number {} is {outcome} and {forecast}; both must be the times that the \
             forecasts are valid for, in the same order",
            at + 1
        );
    }
    Ok(true)
}
