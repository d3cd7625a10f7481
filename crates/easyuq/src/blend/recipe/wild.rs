//! Finding rows that lie far from all others, such as codes for a missing value.

use super::constants::*;
use super::sample::{Axis, Row, order_statistic};
use super::scale::robust_slope;

/// The tail's weight is judged by so many of the next largest errors.
const TAIL: usize = 10;

/// A gap among the largest of some sizes.
struct Gap {
    /// The places of the sizes above it.
    places: Vec<u32>,
    /// How many times the largest size below it the next one is.
    ratio: f64,
    /// Whether it is wider than the tail below it explains. Heavy tails have wide gaps all along.
    is_unlikely: bool,
}

/// The gaps of [`WILD_GAP`] or more with few enough sizes above them, those with the most first.
fn gaps(sizes: &[f64]) -> Vec<Gap> {
    let most = (sizes.len() / 10).clamp(1, 3).max(sizes.len() / 16);
    let mut order: Vec<u32> = (0..sizes.len() as u32).collect();
    let by_size =
        |a: &u32, b: &u32| sizes[*b as usize].total_cmp(&sizes[*a as usize]).then(a.cmp(b));
    let kept = (most + TAIL + 1).min(sizes.len() * 3 / 4);
    order.select_nth_unstable_by(kept, by_size);
    order[..kept].sort_unstable_by(by_size);
    let size = |rank: usize| sizes[order[rank] as usize];
    let gap = |count: usize| {
        let (below, ratio) = (size(count), size(count - 1) / size(count));
        (ratio >= WILD_GAP && below > 0.0).then(|| {
            // Hill's estimate of the tail's weight: 0.2 for normal errors, 1 for Cauchy's.
            let last = (count + TAIL).min(kept - 1);
            let logs = (count..last).map(|rank| libm::log(size(rank) / size(last)));
            let heaviness = logs.sum::<f64>() / (last - count) as f64;
            let is_unlikely = libm::log(ratio) > WILD_GAP_POWER * heaviness;
            Gap { places: order[..count].to_vec(), ratio, is_unlikely }
        })
    };
    (1..=most).rev().filter_map(gap).collect()
}

fn take(rows: &mut Vec<Row>, mut places: Vec<u32>) -> Vec<Row> {
    places.sort_unstable();
    let mut all = 0..;
    rows.extract_if(.., |_| all.next().is_some_and(|at| places.binary_search(&at).is_ok()))
        .collect()
}

/// Takes the wild rows out of sorted ones, and gives them.
///
/// A row is wild if an unlikely gap parts its output, or its error from a robust line, from the
/// rest.
pub(super) fn remove(rows: &mut Vec<Row>) -> Vec<Row> {
    let mut wild = Vec::new();
    if rows.len() < FEWEST_FOR_WILD {
        return wild;
    }
    let middle = rows[rows.len() / 2].output / 2.0;
    let distances: Vec<f64> = rows.iter().map(|row| (row.output / 2.0 - middle).abs()).collect();
    let is_far = |gap: &Gap| {
        gap.is_unlikely && gap.ratio > WILD_GAP_OF_MANY && !are_foreseen(rows, &gap.places)
    };
    if let Some(gap) = gaps(&distances).into_iter().find(is_far) {
        wild = take(rows, gap.places);
    }
    let (errors, step, _) = errors(rows);
    let sizes: Vec<f64> = errors.iter().map(|error| error.abs() + step).collect();
    let mut gaps = gaps(&sizes);
    gaps.retain(|gap| !are_foreseen(rows, &gap.places));
    let is_stray = |gap: &&Gap| are_few_and_astray(rows, &gap.places);
    let is_wild = |gap: &&Gap| gap.is_unlikely && (gap.ratio > WILD_GAP_OF_MANY || is_stray(gap));
    if let Some(gap) = gaps.iter().find(is_wild) {
        wild.extend(take(rows, gap.places.clone()));
    }
    wild
}

/// Whether the model saw most of some far outcomes coming, as it may rare events. A code that stands
/// in both columns does not count.
fn are_foreseen(rows: &[Row], places: &[u32]) -> bool {
    let usual = rows[rows.len() / 2].output;
    let is_foreseen = |&&at: &&u32| {
        let Row { output, outcome, .. } = rows[at as usize];
        output != outcome && 2.0 * (outcome - output).abs() < (output - usual).abs()
    };
    2 * places.iter().filter(is_foreseen).count() > places.len()
}

/// Whether some rows have at most three outcomes, as codes do.
pub(super) fn have_few_outcomes(rows: &[Row], places: &[u32]) -> bool {
    let mut outcomes: Vec<f64> = places.iter().map(|&at| rows[at as usize].outcome).collect();
    outcomes.sort_unstable_by(f64::total_cmp);
    outcomes.dedup();
    outcomes.len() <= 3
}

/// Whether some rows have few outcomes, and none may simply continue a steep curve.
fn are_few_and_astray(rows: &[Row], places: &[u32]) -> bool {
    let leads = |&at: &u32| {
        let own = rows[at as usize].outcome;
        (at == 0 && rows.iter().all(|row| row.outcome >= own))
            || (at as usize == rows.len() - 1 && rows.iter().all(|row| row.outcome <= own))
    };
    have_few_outcomes(rows, places) && !places.iter().any(leads)
}

/// Each row's error from a robust line, a usual step between outcomes, and the unit of both.
///
/// Sizes count from that step, so that one step in discrete outcomes is never wild.
pub(super) fn errors(rows: &[Row]) -> (Vec<f64>, f64, f64) {
    let [x, y] = Axis::of(rows);
    let point = |row: &Row| (x.standardise(row.output), y.standardise(row.outcome));
    let some: Vec<(f64, f64)> = rows.iter().step_by(rows.len().div_ceil(256)).map(point).collect();
    let slope = robust_slope(some.len(), |at| some[at]);
    let error = |(output, outcome): (f64, f64)| outcome - slope * output;
    let centre = order_statistic(&mut some.iter().copied().map(error).collect::<Vec<_>>(), 0.5);
    let mut outcomes: Vec<f64> = some.iter().map(|point| point.1).collect();
    outcomes.sort_unstable_by(f64::total_cmp);
    let mut steps: Vec<f64> = outcomes.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.retain(|&step| step > 0.0);
    let step = if steps.is_empty() { 1.0 } else { order_statistic(&mut steps, 0.49) };
    (rows.iter().map(|row| error(point(row)) - centre).collect(), step, y.unit)
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};

    fn wild(pairs: impl IntoIterator<Item = (f64, f64)>) -> Vec<u32> {
        let mut origins: Vec<u32> =
            super::remove(&mut rows_of(pairs)).iter().map(|row| row.origin).collect();
        origins.sort_unstable();
        origins
    }

    #[test]
    fn codes_are_wild_in_either_column() {
        assert_eq!(wild(noisy(50).chain([(3.0, 9999.0), (1e9, 4.0), (5.0, -99.0)])), [50, 51, 52]);
        assert_eq!(
            wild(noisy(200).map(|(x, y)| (x, (y / 9.0).round())).chain([(3.0, 99.0)])),
            [200]
        );
        assert_eq!(wild(noisy(200).chain(noisy(8).map(|(x, _)| (x, -999.0)))).len(), 8);
    }

    #[test]
    fn heavy_tails_rare_events_and_steep_curves_are_not() {
        let quantile = |at: u32| (std::f64::consts::PI * (f64::from(at + 1) / 2001.0 - 0.5)).tan();
        assert!(wild(noisy(2000).zip(0..).map(|((x, _), at)| (x, x + quantile(at)))).is_empty());
        assert!(wild(noisy(200).map(|(x, _)| (x, f64::from(x > 9.9)))).is_empty());
        assert!(wild(noisy(50).chain([(14.0, 60.0)])).is_empty());
        assert!(wild(noisy(200).chain([(9e3, 8e3), (7e3, 9e3)])).is_empty());
        assert_eq!(wild(noisy(200).chain([(-9999.0, -9999.0)])), [200]);
    }
}
