//! Input checks, for this crate and for methods built on it.

use crate::base::{Error, Result};

/// Checks that there is at least one value and that all are finite.
///
/// # Errors
/// [`Error::Empty`] or [`Error::NotFinite`].
pub fn values<T: Copy + Into<f64>>(name: &'static str, values: &[T]) -> Result<()> {
    if values.is_empty() {
        return Err(Error::Empty { name });
    }
    // Without an early exit, the usual case vectorises.
    if values.iter().fold(true, |all, &value| all & value.into().is_finite()) {
        return Ok(());
    }
    match values.iter().position(|&value| !value.into().is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index, value: values[index].into() }),
        None => Ok(()),
    }
}

/// Checks that outputs and outcomes pair up, and are [`values`].
///
/// # Errors
/// [`Error::LengthMismatch`], [`Error::Empty`] or [`Error::NotFinite`].
pub fn pairs<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
    outputs: &[X],
    outcomes: &[Y],
) -> Result<()> {
    length("outcomes", outcomes.len(), outputs.len())?;
    values("outputs", outputs)?;
    values("outcomes", outcomes)
}

/// Each outcome minus its output, after checking the [`pairs`] and the differences.
///
/// # Errors
/// As [`pairs`].
pub fn residuals<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
    outputs: &[X],
    outcomes: &[Y],
) -> Result<Vec<f64>> {
    pairs(outputs, outcomes)?;
    let residuals: Vec<f64> =
        outputs.iter().zip(outcomes).map(|(&x, &y)| y.into() - x.into()).collect();
    values("residuals", &residuals)?;
    Ok(residuals)
}

/// Checks that there are `rows` finite weights, none negative and one at least positive.
///
/// # Errors
/// [`Error::LengthMismatch`], [`Error::NotFinite`], [`Error::NegativeWeight`] or [`Error::Empty`].
pub fn weights(weights: &[f64], rows: usize) -> Result<()> {
    length("weights", weights.len(), rows)?;
    values("weights", weights)?;
    if let Some(index) = weights.iter().position(|&weight| weight < 0.0) {
        return Err(Error::NegativeWeight { index, value: weights[index] });
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err(Error::Empty { name: "rows with a positive weight" });
    }
    Ok(())
}

/// Checks a length.
///
/// # Errors
/// [`Error::LengthMismatch`].
pub fn length(name: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::LengthMismatch { name, expected, found }) }
}

/// Returns `value` if `holds`; `expected` states the condition in words.
///
/// # Errors
/// [`Error::OutOfRange`].
pub fn that(name: &'static str, value: f64, holds: bool, expected: &'static str) -> Result<f64> {
    if holds { Ok(value) } else { Err(Error::OutOfRange { name, value, expected }) }
}

/// Returns `value` if it is finite.
///
/// # Errors
/// [`Error::OutOfRange`].
pub fn finite(name: &'static str, value: f64) -> Result<f64> {
    that(name, value, value.is_finite(), "finite")
}

/// Returns `value` if it is finite and positive, with a finite reciprocal.
///
/// # Errors
/// [`Error::OutOfRange`].
pub fn positive(name: &'static str, value: f64) -> Result<f64> {
    that(name, value, value.is_normal() && value > 0.0, "positive and finite")
}

/// Returns `value` if it lies in [0, 1].
///
/// # Errors
/// [`Error::OutOfRange`].
pub fn probability(name: &'static str, value: f64) -> Result<f64> {
    that(name, value, (0.0..=1.0).contains(&value), "between 0 and 1")
}

/// A threshold may be infinite.
pub(crate) fn threshold(value: f64) -> Result<f64> {
    that("threshold", value, !value.is_nan(), "a number")
}

pub(crate) fn bounds(lower: f64, upper: f64) -> Result<()> {
    that("lower bound", lower, lower < f64::INFINITY, "a number below infinity")?;
    that("upper bound", upper, upper > f64::NEG_INFINITY, "a number above minus infinity")?;
    that("upper bound", upper, upper >= lower, "at least the lower bound")?;
    Ok(())
}
