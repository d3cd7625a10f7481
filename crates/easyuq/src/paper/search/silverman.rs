//! Silverman's rule of thumb.

use crate::base::{Error, Result, check};
use crate::distribution::Members;

/// Silverman's bandwidth for a Gaussian kernel.
///
/// # Formula
/// 0.9 · min(sd, IQR / 1.349) · n^(−1/5), with the sample standard deviation alone if the
/// interquartile range is 0. Quartiles are interpolated linearly.
///
/// # Errors
/// No values, one that is not finite, or all equal.
pub fn silverman_bandwidth<T: Copy + Into<f64>>(values: &[T]) -> Result<f64> {
    check::values("outcomes", values)?;
    let count = values.len();
    let mut values = match Members::new(values.iter().map(|&value| value.into()).collect()) {
        Ok(members) => return of_members(&members, count),
        Err(values) => values,
    };
    values.sort_unstable_by(f64::total_cmp);
    weighted(values.iter().map(|&value| (value, 1.0)))
}

/// The range, by which values are scaled to the unit interval. There squares neither overflow nor vanish.
fn range(first: f64, last: f64) -> Result<f64> {
    if first == last {
        return Err(Error::ConstantOutcome { value: first });
    }
    check::positive("range of the outcomes", last - first)
}

/// From the mean squared deviation and the interquartile range of so many scaled values.
fn rule(square: f64, quartiles: f64, size: f64, range: f64) -> Result<f64> {
    let (deviation, robust) = ((square * size / (size - 1.0)).sqrt(), quartiles / 1.349);
    let spread = if robust > 0.0 { deviation.min(robust) } else { deviation };
    check::positive("Silverman's bandwidth", 0.9 * spread * size.powf(-0.2) * range)
}

fn of_members(members: &Members, count: usize) -> Result<f64> {
    let first = members.ranked(0);
    let range = range(first, members.ranked(count - 1))?;
    let (mean, scale) = (members.average(|value| value - first), range.recip());
    let quartile = |level: f64| {
        let place = level * (count - 1) as f64;
        let [from, to] =
            [place.floor(), place.ceil()].map(|rank| members.ranked(rank as usize) - first);
        (from + (to - from) * place.fract()) / range
    };
    let square = members.average(|value| ((value - first - mean) * scale).powi(2));
    rule(square, quartile(0.75) - quartile(0.25), count as f64, range)
}

/// The rule for ascending values with weights of at most 1; n is Kish's effective size.
pub(super) fn weighted(rows: impl Iterator<Item = (f64, f64)> + Clone) -> Result<f64> {
    let first = rows.clone().next().map_or(0.0, |row| row.0);
    let (mut total, mut squares, mut last) = (0.0, 0.0, (first, 0.0));
    for row in rows.clone() {
        (total, squares, last) = (total + row.1, squares + row.1 * row.1, row);
    }
    let range = range(first, last.0)?;
    let scaled = rows.map(|(value, weight)| ((value - first) / range, weight));
    let mean = scaled.clone().map(|(value, weight)| weight * value).sum::<f64>() / total;
    let scatter: f64 = scaled.clone().map(|(value, weight)| weight * (value - mean).powi(2)).sum();
    let size = (total * total / squares).max(2.0);

    let quartile = |level: f64| {
        let mut left = level * (total - last.1);
        for ((value, weight), (next, _)) in scaled.clone().zip(scaled.clone().skip(1)) {
            if left <= weight {
                return value + (next - value) * left / weight;
            }
            left -= weight;
        }
        1.0
    };
    rule(scatter / total, quartile(0.75) - quartile(0.25), size, range)
}
