//! What is remembered of each past time, and the means of it that the experts read.

use serde::{Deserialize, Serialize};

use super::constants::{FADING, LARGEST};

/// A mean at the same phase of a cycle takes so many cycles.
const CYCLES: i64 = 8;

/// The errors of one time's rows, as means. Each array has an entry for each expert, in that expert's unit.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    /// From the centre that the expert starts from.
    pub signed: [f64; 2],
    /// The absolute error that its shift left.
    pub sizes: [f64; 2],
    /// The plain blend's mean absolute deviation.
    pub unit: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Trace {
    pub time: f64,
    /// The usual steps of time since the first. Missing times leave ticks out, so that cycles keep their phase.
    pub tick: i64,
    pub outcome: f64,
    /// There are none if no row could be forecast, or all were on point masses.
    pub errors: Option<Errors>,
    /// Whether most of its outcomes were [far](View::is_far) from their forecasts.
    pub is_far: bool,
}

impl Errors {
    /// The weighted mean of some, if there are any.
    pub fn mean(all: impl Iterator<Item = (Self, f64)>) -> Option<Self> {
        let (mut sums, mut total) = ([0.0; 5], 0.0);
        for (Self { signed: [a, b], sizes: [c, d], unit }, weight) in all {
            sums.iter_mut().zip([a, b, c, d, unit]).for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
        let [a, b, c, d, unit] = sums.map(|sum| sum / total);
        (total > 0.0).then_some(Self { signed: [a, b], sizes: [c, d], unit })
    }
}

/// The past as a forecast for one tick sees it.
pub(super) struct View {
    /// The last two errors, the latest first; and likewise outcomes.
    pub errors: [Errors; 2],
    pub outcomes: [f64; 2],
    /// For each rate of fading: the mean errors, and the mean change from one outcome to the next.
    pub means: [Errors; 4],
    pub changes: [f64; 4],
    /// The mean outcome of the last dozen times or so.
    pub level: f64,
    pub cycles: [Cycle; 2],
}

/// What happened whole periods earlier.
#[derive(Default)]
pub(super) struct Cycle {
    /// The latest such time that is known, and the time as long before the last known one.
    pub same: Option<Trace>,
    pub before: Option<Trace>,
    /// Over the last cycles: the mean errors with the share of cycles that had some, and the mean outcome.
    pub mean: Option<(Errors, f64)>,
    pub level: Option<f64>,
}

/// For each rate of fading, the means of some values that are given from the latest back.
fn fading<const N: usize>(values: impl Iterator<Item = [f64; N]>) -> [[f64; N]; 4] {
    let (mut sums, mut weights, mut totals) = ([[0.0; 4]; N], [1.0; 4], [f64::MIN_POSITIVE; 4]);
    // The slowest rate leaves an eighth after so many.
    for value in values.take(384) {
        for (sums, value) in sums.iter_mut().zip(value) {
            *sums = std::array::from_fn(|rate| sums[rate] + weights[rate] * value);
        }
        totals = std::array::from_fn(|rate| totals[rate] + weights[rate]);
        weights = std::array::from_fn(|rate| weights[rate] * FADING[rate]);
    }
    std::array::from_fn(|rate| sums.map(|sums| sums[rate] / totals[rate]))
}

impl View {
    /// Whether an error dwarfs both the usual one and the outcome's usual change.
    pub fn is_far(&self, error: f64) -> bool {
        error.abs() > LARGEST[0] * (self.means[2].sizes[1] + self.changes[2])
    }

    /// From the traces that were `known`. It is `None` if they have no errors yet.
    pub fn new(known: &[Trace], tick: i64, periods: [i64; 2]) -> Option<Self> {
        let (last, errors) =
            (known.last()?, || known.iter().rev().filter_map(|trace| trace.errors));
        let at = |tick: i64| {
            known.binary_search_by_key(&tick, |trace| trace.tick).ok().map(|at| known[at])
        };
        let cycle = |period: i64| {
            let back = (tick - last.tick + period - 1) / period * period;
            let all = || (0..CYCLES).filter_map(|cycle| at(tick - back - cycle * period));
            let (count, found) = (all().count() as f64, all().filter_map(|trace| trace.errors));
            let share = found.clone().count() as f64 / CYCLES as f64;
            Cycle {
                same: at(tick - back),
                before: at(last.tick - back),
                mean: Errors::mean(found.map(|errors| (errors, 1.0))).map(|mean| (mean, share)),
                level: all().map(|trace| trace.outcome / count).reduce(|a, b| a + b),
            }
        };
        let means = fading(
            errors().map(|Errors { signed: [a, b], sizes: [c, d], unit }| [a, b, c, d, unit]),
        );
        let earlier = known.iter().rev().skip(1).chain(known.first());
        let changes = fading(
            known
                .iter()
                .rev()
                .zip(earlier)
                .map(|(own, before)| [(own.outcome - before.outcome).abs(), own.outcome]),
        );
        Some(Self {
            errors: [errors().next()?, errors().take(2).last()?],
            outcomes: [last.outcome, known[known.len().saturating_sub(2)].outcome],
            means: means.map(|[a, b, c, d, unit]| Errors { signed: [a, b], sizes: [c, d], unit }),
            level: changes[1][1],
            changes: changes.map(|each| each[0]),
            cycles: periods.map(|period| if period > 1 { cycle(period) } else { Cycle::default() }),
        })
    }
}
