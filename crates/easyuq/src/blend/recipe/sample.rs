//! The rows in a canonical order, and their weights.

use rayon::slice::ParallelSliceMut;

use super::constants::*;
use crate::base::derive_seed;
use crate::base::sort_key::sort_key;
use crate::blend::{Blend, Warning};
use crate::input::{Direction, Rows, ranks};

/// One training row, with its output oriented so that outcomes increase.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Row {
    pub output: f64,
    pub outcome: f64,
    /// By what factor its forecast is widened about the output.
    pub scale: f64,
    /// Positive.
    pub weight: f64,
    /// 0 for all rows if there are no times, and likewise for cases.
    pub time: f64,
    pub case: u32,
    /// Its position among the given rows.
    pub origin: u32,
}

impl Row {
    /// The outcome that it would have had at a scale of 1.
    pub fn unscaled(&self) -> f64 {
        if self.scale == 1.0 {
            self.outcome
        } else {
            self.output + (self.outcome - self.output) / self.scale
        }
    }
}

/// The rows of positive weight, by output and then by all else but their position.
pub(super) fn sorted(rows: &Rows, direction: Direction) -> Vec<Row> {
    let heaviest = rows.weights.iter().copied().reduce(f64::max).unwrap_or(1.0);
    let cases = ranks(&rows.cases);
    let row = |at: usize| {
        let weight = rows.weight(at);
        (weight > 0.0).then(|| Row {
            output: direction.orient(rows.outputs[at]) + 0.0,
            outcome: rows.outcomes[at],
            scale: 1.0,
            weight: (weight / heaviest).max(1e-30),
            time: rows.times.get(at).copied().unwrap_or(0.0),
            case: cases.get(at).map_or(0, |&case| case as u32),
            origin: at as u32,
        })
    };
    let mut all: Vec<Row> = Vec::with_capacity(rows.outputs.len());
    all.extend((0..rows.outputs.len()).filter_map(row));
    if all.len() > MOST_VALIDATED_ROWS {
        all.par_sort_unstable_by_key(|row| sort_key(row.output));
    } else {
        all.sort_unstable_by_key(|row| sort_key(row.output));
    }
    for tied in all.chunk_by_mut(|a, b| a.output == b.output).filter(|tied| tied.len() > 1) {
        let (first, last) = (
            |row: &Row| (sort_key(row.outcome), row.case),
            |row: &Row| [row.time, row.weight].map(sort_key),
        );
        tied.sort_by(|a, b| {
            let features = || rows.features.compare(a.origin as usize, b.origin as usize);
            first(a).cmp(&first(b)).then_with(features).then_with(|| last(a).cmp(&last(b)))
        });
    }
    all
}

/// Puts rows of equal output in a random but repeatable order, so that their place says nothing
/// of their outcome.
pub(super) fn shuffle_ties(rows: &mut [Row]) {
    for (seed, tied) in rows.chunk_by_mut(|a, b| a.output == b.output).enumerate() {
        for last in 1..tied.len() {
            tied.swap(last, (derive_seed(seed as u64, last as u64) % (last as u64 + 1)) as usize);
        }
    }
}

/// Kish's effective number of rows.
pub(super) fn effective_size(weights: impl Iterator<Item = f64>) -> f64 {
    let (total, squares) = weights.fold((0.0, 0.0), |sums, w| (sums.0 + w, sums.1 + w * w));
    if squares > 0.0 { total * total / squares } else { 0.0 }
}

/// How many independent rows so many `rows` are worth, to a quantile in the tail.
pub(super) fn size_in_tails(rows: f64, rows_per_case: f64) -> f64 {
    (rows / (1.0 + TAIL_DEPENDENCE * (rows_per_case - 1.0))).max(rows.min(FEWEST_CASES))
}

/// Where the weights leave few effective rows, keeps a handful of rows from being the whole fit.
pub(super) fn cap_weights(rows: &mut [Row]) -> Option<Warning> {
    let effective = effective_size(rows.iter().map(|row| row.weight));
    if effective >= FEW_EFFECTIVE_ROWS.min(rows.len() as f64 / 4.0) {
        return None;
    }
    let mut weights: Vec<f64> = rows.iter().map(|row| row.weight).collect();
    let fifth = *weights.select_nth_unstable_by(rows.len() - Blend::FEWEST_ROWS, f64::total_cmp).1;
    rows.iter_mut().for_each(|row| row.weight = (row.weight / fifth).min(WEIGHT_CAP));
    Some(Warning::FewEffectiveRows { effective, rows: rows.len() })
}

/// Lets later rows count a little more, since the next ones resemble them most.
pub(super) fn favour_recent(rows: &mut [Row]) {
    let mut times: Vec<f64> = rows.iter().map(|row| row.time).collect();
    times.sort_unstable_by_key(|&time| sort_key(time));
    for row in rows {
        let later = times.len() - times.partition_point(|&time| time <= row.time);
        row.weight *= libm::exp(-FORGETTING * later as f64 / times.len() as f64);
    }
}

/// The value at `level` among some, which it reorders.
pub(in crate::blend) fn order_statistic(values: &mut [f64], level: f64) -> f64 {
    let at = (level * values.len() as f64) as usize;
    *values.select_nth_unstable_by_key(at, |&value| sort_key(value)).1
}

/// Maps one column onto about the unit interval, where squares neither overflow nor vanish.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    origin: f64,
    pub unit: f64,
}

impl Axis {
    /// The axes of the outputs and of the outcomes. A constant column borrows the other's unit.
    pub fn of(rows: &[Row]) -> [Self; 2] {
        let axis = |column: fn(&Row) -> f64| {
            let ends = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
            let (low, high) = rows.iter().map(column).fold((f64::MAX, f64::MIN), ends);
            // The middle of three is not a wild value, beside which the others would lose digits.
            let mut some = [1, 2, 3].map(|quarter| column(&rows[quarter * rows.len() / 4]));
            Self { origin: order_statistic(&mut some, 0.5), unit: high / 2.0 - low / 2.0 }
        };
        let axes = [axis(|row| row.output), axis(|row| row.outcome)];
        let spare = axes.iter().map(|axis| axis.unit).find(|unit| unit.is_normal()).unwrap_or(1.0);
        axes.map(|axis| if axis.unit.is_normal() { axis } else { Self { unit: spare, ..axis } })
    }

    pub fn standardise(&self, value: f64) -> f64 {
        2.0 * ((value / 2.0 - self.origin / 2.0) / self.unit)
    }

    pub fn restore(&self, value: f64) -> f64 {
        self.origin + value * self.unit
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn rows_of(pairs: impl IntoIterator<Item = (f64, f64)>) -> Vec<Row> {
        let (outputs, outcomes): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        sorted(&Rows::new(&outputs, &outcomes).unwrap(), Direction::Increasing)
    }

    /// Outputs from 0 to 10, with errors between -1 and 1.
    pub fn noisy(count: u32) -> impl Iterator<Item = (f64, f64)> + Clone {
        let share = |seed, row: u32| derive_seed(seed, row.into()) as f64 / u64::MAX as f64;
        let output = move |row| 10.0 * share(0, row);
        (0..count).map(move |row| (output(row), output(row) + 2.0 * share(1, row) - 1.0))
    }

    #[test]
    fn only_weights_that_leave_few_rows_are_capped() {
        let mut rows = rows_of(noisy(200));
        rows[..100].iter_mut().for_each(|row| row.weight = 1e-9);
        assert_eq!(cap_weights(&mut rows), None);
        rows[7].weight = 1e6;
        assert!(cap_weights(&mut rows).is_some());
        assert_eq!([0, 7, 150].map(|row| rows[row].weight), [1e-9, WEIGHT_CAP, 1.0]);
    }
}
