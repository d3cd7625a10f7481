//! How many rows are worth one independent row.

use super::constants::*;
use super::folds::Clusters;
use super::outcomes::Outcomes;
use super::sample::{Row, order_statistic};
use super::scale::Point;
use super::window::{Line, Slope};
use crate::blend::table::{Quantiles, inner_spread, median};

fn errors(points: &[Point]) -> impl Iterator<Item = f64> {
    let line = Line::fit(points, Slope::Fitted { overall: None }, 1.0);
    points.iter().map(move |point| line.error(point))
}

/// Each point's weighted error from a line, centred, with the largest tenth clipped.
pub(super) fn clipped_errors(points: &[Point]) -> Vec<f64> {
    let errors: Vec<f64> = errors(points).collect();
    let limit =
        order_statistic(&mut errors.iter().map(|error| error.abs()).collect::<Vec<_>>(), 0.9);
    let clipped = || {
        errors.iter().zip(points).map(|(error, point)| (error.clamp(-limit, limit), point.weight))
    };
    let total: f64 = points.iter().map(|point| point.weight).sum();
    let mean = clipped().map(|(error, weight)| weight * error).sum::<f64>() / total;
    clipped().map(|(error, weight)| weight * (error - mean)).collect()
}

/// Whether, in the order in which rows were given, an error is clearly more often nearer to the one
/// before it than to one further back.
pub(super) fn is_serial(rows: &[Row], points: &[Point]) -> bool {
    const FURTHER: usize = 6;
    let mut given =
        vec![f64::NAN; rows.iter().map(|row| row.origin as usize + 1).max().unwrap_or(0)];
    rows.iter().zip(errors(points)).for_each(|(row, error)| given[row.origin as usize] = error);
    given.retain(|error| !error.is_nan());
    let is_nearer = |last: &&[f64]| {
        (last[FURTHER] - last[FURTHER - 1]).abs() + 1e-6 < (last[FURTHER] - last[0]).abs()
    };
    let (nearer, all) =
        (given.windows(FURTHER + 1).filter(is_nearer), given.windows(FURTHER + 1).len() as f64);
    nearer.count() as f64 - all / 2.0
        > (SERIAL_SHARE * all).max(SERIAL_DEVIATIONS * all.sqrt() / 2.0)
}

/// The design effect: the variance of the mean error, over what it would be for independent rows.
///
/// `errors` gives each row's weighted error, with large ones clipped. It runs only if rows have
/// cases, times or shared outcomes.
pub(super) fn rows_per_case(
    rows: &[Row],
    outcomes: &Outcomes,
    errors: impl FnOnce() -> Vec<f64>,
) -> f64 {
    let (cases, times) = (Clusters::of_cases(rows), Clusters::of_times(rows));
    let shared = Clusters::of_outcomes(rows, outcomes);
    if cases.is_none() && times.is_none() && shared.is_none() {
        return 1.0;
    }
    let errors = errors();
    let alone = errors.iter().map(|error| error * error).sum::<f64>().max(f64::MIN_POSITIVE);
    let sums = |clusters: &Clusters| -> Vec<f64> {
        clusters.iter().map(|cluster| cluster.iter().map(|&at| errors[at as usize]).sum()).collect()
    };
    let together = |sums: &[f64]| {
        let count = sums.len() as f64;
        let effect = sums.iter().map(|sum| sum * sum).sum::<f64>() / alone * count / (count - 1.0);
        effect.min(rows.len() as f64 / count)
    };
    let of_clusters = cases.iter().chain(&shared).map(|clusters| together(&sums(clusters)));
    let of_times = times.iter().map(sums).map(|sums| {
        together(&sums).max(1.0) * persistence(&sums).max(overlap(&sums, outcomes.horizon))
    });
    of_clusters.chain(of_times).fold(1.0, f64::max).min((rows.len() as f64 / FEWEST_CASES).max(1.0))
}

/// The correlation of neighbours in a centred series.
fn correlation(series: &[f64]) -> f64 {
    let squares = series.iter().map(|value| value * value).sum::<f64>().max(f64::MIN_POSITIVE);
    series.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / squares
}

/// Errors that span `horizon` times are worth one in so many, unless their neighbours turn out to be unlike them.
///
/// A short series hides most of such dependence, so it needs no further evidence.
fn overlap(series: &[f64], horizon: usize) -> f64 {
    // Over that horizon, neighbouring errors of a random walk have the correlation 1 - 1 / horizon.
    1.0 + (horizon as f64 * correlation(series)).clamp(0.0, horizon as f64 - 1.0)
}

/// The share of its distance from the output that a forecast's median keeps, if errors overlap.
///
/// A few long spells of error look like a bias or a trend. So the correction counts only as far as it is
/// beyond what so many independent `cases` give by chance. `quantiles` are the forecasts of some outputs.
pub(super) fn kept_correction(
    quantiles: impl ExactSizeIterator<Item = (f64, Quantiles)>,
    cases: f64,
) -> f64 {
    let count = quantiles.len() as f64;
    // The inner spread is 0.56 standard deviations.
    let square = |(output, own): (f64, Quantiles)| {
        (0.56 * (median(&own) - output) / inner_spread(&own)).powi(2)
    };
    (1.0 - EVIDENCE / cases / (quantiles.map(square).sum::<f64>() / count)).max(0.0)
}

/// (1 + ρ) / (1 − ρ) for the correlation ρ of neighbours in a centred series, as far as it is beyond chance.
pub(super) fn persistence(series: &[f64]) -> f64 {
    let (found, count) = (correlation(series), series.len() as f64);
    // Centring a short series takes about this much off its correlation.
    let found = (found + (1.0 + 3.0 * found) / count).clamp(1e-9, 0.99);
    let correlation = (found - EVIDENCE * (1.0 - found * found).powi(2) / count / found).max(0.0);
    (1.0 + correlation) / (1.0 - correlation)
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;

    #[test]
    fn rows_count_for_less_only_if_their_errors_are_alike() {
        let noise: Vec<f64> = noisy(2000).map(|(x, y)| y - x).collect();
        let effect = |label: fn(&mut Row), error: &dyn Fn(usize) -> f64| {
            let mut rows = rows_of(noisy(2000));
            rows.iter_mut().for_each(label);
            let errors = || rows.iter().map(|row| error(row.origin as usize)).collect();
            rows_per_case(&rows, &Outcomes::of(&rows), errors)
        };
        let by_case: fn(&mut Row) = |row| row.case = row.origin / 10;
        let by_time: fn(&mut Row) = |row| row.time = row.origin.into();
        assert_eq!(effect(by_case, &|row| noise[row / 10]), 10.0);
        assert!(
            effect(by_case, &|row| noise[row]) < 1.3 && effect(by_time, &|row| noise[row]) < 1.2
        );
        // AR(1) with ρ = 0.6 has the effect 4.
        let serial = |row: usize| noise[..=row].iter().fold(0.0, |sum, new| 0.6 * sum + new);
        assert!((3.3..4.7).contains(&effect(by_time, &serial)));
    }
}
