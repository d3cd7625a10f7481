//! What the outcomes look like: point masses, a lattice, firm ends, or values that rows share.

use std::collections::BTreeMap;

use super::constants::*;
use super::sample::Row;
use super::scale::usual_error;
use crate::base::sort_key::{from_sort_key, sort_key};
use crate::blend::Blend;
use crate::blend::table::{Grid, Support};
use crate::input::OutcomeKind;

/// A distinct outcome, and its number of rows.
type Count = (f64, usize);

#[derive(Debug, Clone)]
pub(super) struct Outcomes {
    pub kind: OutcomeKind,
    /// The values that get a probability of their own.
    pub masses: Vec<f64>,
    /// Where the other outcomes can be.
    pub support: Support,
    /// How many outcomes lie on each end of the support.
    pub piles: [usize; 2],
    /// Whether rows with the same outcome are forecasts of one event, rather than equal by chance.
    pub are_shared: bool,
    /// Where outcomes also tie by chance: how many rows each event has, if all have as many.
    pub rows_per_event: usize,
    /// The mean distance from one outcome to the next.
    pub mean_gap: f64,
    /// How many distinct times each error spans.
    pub horizon: usize,
}

/// Whether a value with `count` of all `rows` is a point mass, where others have `usual` rows.
pub(super) fn stands_out(count: usize, rows: usize, usual: f64) -> bool {
    count >= 5 && 20 * count >= rows && count as f64 >= 4.0 * usual
}

pub(super) fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// The number that all counts are multiples of, if chance and design do not explain that; else 1.
fn rows_per_event(all: &[Count]) -> usize {
    let divisor = all.iter().map(|count| count.1).fold(0, common_divisor);
    let is_unlikely = (all.len() - 1) * divisor.ilog2() as usize >= 10;
    let is_uneven = all.iter().any(|count| count.1 != all[0].1);
    if is_unlikely && is_uneven && total(all) >= FEWEST_EVENTS * divisor { divisor } else { 1 }
}

fn total(counts: &[Count]) -> usize {
    counts.iter().map(|count| count.1).sum()
}

impl Outcomes {
    /// Whether several rows are forecasts of one event.
    pub fn have_events(&self) -> bool {
        self.are_shared || self.rows_per_event > 1
    }

    pub fn of(rows: &[Row]) -> Self {
        let mut keys =
            events(rows).unwrap_or_else(|| rows.iter().map(|row| sort_key(row.outcome)).collect());
        keys.sort_unstable();
        let count = |tied: &[u64]| (from_sort_key(tied[0]), tied.len());
        let mut all: Vec<Count> = keys.chunk_by(|a, b| a == b).map(count).collect();
        let rows_per_event = rows_per_event(&all);
        all.iter_mut().for_each(|count| count.1 /= rows_per_event);
        let mean_gap = (all[all.len() - 1].0 / 2.0 - all[0].0 / 2.0) / all.len() as f64 * 2.0;
        let (kind, support) = (OutcomeKind::Continuous, Support::ANY);
        let plain = Self {
            kind,
            masses: Vec::new(),
            support,
            piles: [0; 2],
            are_shared: false,
            rows_per_event,
            mean_gap,
            horizon: 1,
        };
        if all.len() == keys.len() {
            return plain;
        }
        let (lattice, masses) = (lattice(&all), point_masses(&all));
        let without = |masses: &[f64]| -> Vec<Count> {
            all.iter().copied().filter(|count| !masses.contains(&count.0)).collect()
        };
        let rest = without(&masses);
        let is_dense = lattice.as_ref().is_some_and(|lattice| is_dense(&rest, lattice.step()));
        let are_shared = !is_dense && are_shared(&rest);
        let repeats = (total(&rest) + rest.len() / 2) / rest.len();
        let events = |&(value, count): &Count| match are_shared {
            true if masses.contains(&value) => (value, count / repeats),
            true => (value, 1),
            false => (value, count),
        };
        let mut kind = OutcomeKind::from_counts(all.iter().map(events));
        let mut masses = masses.clone();
        if kind == OutcomeKind::Continuous {
            // Many values are still discrete to a model that nearly tells them apart.
            let step = lattice.as_ref().filter(|_| is_dense && repeats > 1).map(Support::step);
            if step.is_none_or(|step| step < COARSE_GRID * usual_error(rows)) {
                return Self { are_shared, ..plain };
            }
            (kind, masses) = (OutcomeKind::Discrete { distinct: all.len() }, Vec::new());
        }
        // The commonest of a few grades is no point mass, but a pile at an end of them may be.
        let ends = [all[0].0, all[all.len() - 1].0];
        let is_kept = |mass: &f64| !is_dense || ends.contains(mass);
        let masses: Vec<f64> = masses.iter().copied().filter(is_kept).collect();
        let rest = without(&masses);
        let has_few_values = matches!(
            OutcomeKind::from_counts(rest.iter().map(events)),
            OutcomeKind::Discrete { .. }
        );
        // Values that all recur, and leave most steps of any lattice empty, are uneven grades.
        let is_filled = |lattice: &Support| {
            let steps = (rest[rest.len() - 1].0 - rest[0].0) / lattice.step();
            let is_open = rest.iter().any(|count| count.1 < Blend::FEWEST_ROWS);
            is_dense || 2.0 * rest.len() as f64 > steps || (is_open && lattice.step() >= 1.0)
        };
        let is_graded = has_few_values && !lattice.as_ref().is_some_and(is_filled);
        let mut support = match is_graded {
            true => Support { grid: grades(&rest), ..Support::ANY },
            false => lattice.unwrap_or(Support::ANY),
        };
        let mut piles = [0; 2];
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            let (end, count) = all[side * (all.len() - 1)];
            if masses.contains(&end) {
                let next = support.nearest(end + sign * support.step());
                support.ends[side] = if is_graded { rest[side * (rest.len() - 1)].0 } else { next };
            } else if all.len() <= 2
                || (count >= PILE.0 && count as f64 >= PILE.1 * total(&all) as f64)
            {
                support.ends[side] = end;
            } else if side == 0 && end >= 0.0 && support.nearest(0.0) == 0.0 {
                // Counts do not go below zero.
                support.ends[0] = 0.0;
            }
            piles[side] = if sign * (end - support.ends[side]) > 0.0 { 0 } else { count };
        }
        Self { kind, masses, support, piles, are_shared, ..plain }
    }
}

/// The outcome of each case, or else of each time, if there are fewer of those than rows and each has one.
fn events(rows: &[Row]) -> Option<Vec<u64>> {
    let labels: [fn(&Row) -> u64; 2] = [|row| row.case.into(), |row| sort_key(row.time)];
    labels.into_iter().find_map(|label| {
        let mut outcomes = BTreeMap::new();
        let agrees = |row: &Row| *outcomes.entry(label(row)).or_insert(row.outcome) == row.outcome;
        let is_labelled = rows.iter().all(agrees) && (2..rows.len()).contains(&outcomes.len());
        is_labelled.then(|| outcomes.into_values().map(sort_key).collect())
    })
}

/// Some uneven values, and as many more beyond each end at the distance of the two outermost.
fn grades(counts: &[Count]) -> Grid {
    let mut values: Vec<f64> = counts.iter().map(|count| count.0).collect();
    if let ([first, second, ..], [.., before, last]) = (counts, counts) {
        for steps in (1..=counts.len()).map(|steps| steps as f64) {
            values.extend(
                [(first.0, second.0), (last.0, before.0)]
                    .map(|(end, next)| end + steps * (end - next)),
            );
        }
    }
    values.retain(|value| value.is_finite());
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    Grid::Values(values)
}

/// Whether some distinct, ascending values take most of the steps of a lattice.
pub(super) fn are_rounded(values: &[f64]) -> bool {
    let counts: Vec<Count> = values.iter().map(|&value| (value, 1)).collect();
    let span = values[values.len() - 1] - values[0];
    lattice(&counts).is_some_and(|lattice| 2.0 * values.len() as f64 * lattice.step() > span)
}

/// The few commonest values, if they stand out from enough others to fit the rest on.
fn point_masses(all: &[Count]) -> Vec<f64> {
    let rows = total(all);
    let mut common: Vec<Count> = all.iter().copied().filter(|count| 20 * count.1 >= rows).collect();
    common.sort_by_key(|count| usize::MAX - count.1);
    let are_masses = |&count: &usize| {
        let others = rows - total(&common[..count]);
        let usual = others as f64 / (all.len() - count) as f64;
        others >= Blend::FEWEST_ROWS && stands_out(common[count - 1].1, rows, usual)
    };
    let count = (1..=common.len().min(MOST_MASSES)).rfind(are_masses).unwrap_or(0);
    common[..count].iter().map(|count| count.0).collect()
}

/// The lattice of the smallest gap, or else of the whole numbers, if all values lie on it.
fn lattice(all: &[Count]) -> Option<Support> {
    let (first, last) = (all[0].0, all[all.len() - 1].0);
    let gaps = all.windows(2).map(|pair| pair[1].0 - pair[0].0);
    let least = gaps.clone().reduce(f64::min)?;
    let steps: f64 = gaps.map(|gap| (gap / least).round()).sum();
    let step = (last - first) / steps;
    let is_near = |value: f64, wanted: f64| (value - wanted).abs() <= LATTICE_TOLERANCE * step;
    let holds = |grid: Grid| {
        let support = Support { grid, ..Support::ANY };
        let margin = LATTICE_TOLERANCE * support.step().min(step);
        let is_on = |count: &Count| (support.nearest(count.0) - count.0).abs() <= margin;
        (steps < 1e9 && support.step().is_normal() && all.iter().all(is_on)).then_some(support)
    };
    // Whole numbers and decimals are tried first, so that new values are spelled as people would.
    let round = [(step.round(), 1.0), (1.0, step.recip().round())];
    let round = round.into_iter().filter(|round| is_near(round.0 / round.1, step));
    let grids = round.map(|(step, divisor)| Grid::Lattice { origin: 0.0, step, divisor });
    // Sparse counts may have no two neighbours.
    let others = [(first, step), (0.0, 1.0)].map(|(origin, step)| Grid::Lattice {
        origin,
        step,
        divisor: 1.0,
    });
    let support = grids.chain(others).find_map(holds)?;
    let exact = all.iter().map(|count| count.0).filter(|&value| support.nearest(value) != value);
    Some(Support { exact: exact.collect(), ..support })
}

/// Whether rows are one step apart about as often as they tie, so that rounding explains the ties.
fn is_dense(counts: &[Count], step: f64) -> bool {
    let ties: f64 = counts.iter().map(|count| (count.1 * (count.1 - 1)) as f64).sum();
    let beside = counts.windows(2).filter(|pair| pair[1].0 - pair[0].0 < 1.5 * step);
    2.0 * beside.map(|pair| (pair[0].1 * pair[1].1) as f64).sum::<f64>() >= ties
}

/// Whether ties are too many and too even to be those of a few values, or of popular ones.
fn are_shared(counts: &[Count]) -> bool {
    let (rows, values) = (total(counts), counts.len());
    if 5 * rows < 6 * values || values < Blend::FEWEST_ROWS {
        return false;
    }
    let mut tally = BTreeMap::new();
    counts.iter().for_each(|count| *tally.entry(count.1).or_insert(0) += 1);
    let is_regular = tally.iter().any(|(&count, &often)| {
        count > 1 && often >= 4 && (5 * often >= 2 * values || 3 * often * count >= rows)
    });
    let mean = rows as f64 / values as f64;
    let squares: f64 = counts.iter().map(|count| (count.1 as f64 - mean).powi(2)).sum();
    is_regular || (values * values > 2 * rows && squares < 2.0 * rows as f64)
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;

    fn of(map: impl Fn(f64) -> f64) -> Outcomes {
        Outcomes::of(&rows_of(noisy(200).map(|(x, y)| (x, map(y)))))
    }

    #[test]
    fn each_kind_is_recognised() {
        let counts = of(|y| (y * y / 9.0).round());
        assert_eq!([-2.0, 30.4].map(|value| counts.support.nearest(value)), [0.0, 30.0]);
        let grades = of(|y| (y / 2.0).round().clamp(1.0, 4.0) / 10.0);
        assert_eq!([0.0, 0.31, 0.9].map(|value| grades.support.nearest(value)), [0.1, 0.3, 0.4]);
        let capped = of(|y| y.clamp(2.0, 8.0));
        assert_eq!((capped.masses.len(), capped.support.grid), (2, Grid::Any));
        assert!(matches!(of(|y| y.round().exp()).support.grid, Grid::Values(_)));
        assert!(!counts.are_shared && !grades.are_shared && !capped.are_shared);
    }

    #[test]
    fn an_outcome_that_is_forecast_seven_times_is_still_continuous() {
        let cutoffs = |(x, y): (f64, f64)| (0..7).map(move |day| (x + f64::from(day) / 9.0, y));
        let rounded = noisy(20).map(|(x, y)| (x, (100.0 * y).round() / 100.0));
        let found = Outcomes::of(&rows_of(rounded.flat_map(cutoffs)));
        assert!(found.are_shared && found.kind == OutcomeKind::Continuous);
    }
}
