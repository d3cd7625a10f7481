//! Telling copied rows from rows that are equal by chance.

use super::constants::{FEW_OUTPUTS, TIES_BY_CHANCE};
use super::outcomes::{are_rounded, common_divisor, stands_out};
use super::sample::Row;
use crate::blend::Blend;
use crate::input::Features;

/// A distinct pair of output and outcome, with its number of rows.
struct Pair {
    output: f64,
    outcome: f64,
    count: usize,
}

fn are_equal(a: &Row, b: &Row) -> bool {
    a.output == b.output && a.outcome == b.outcome
}

/// The share of pairs whose outcome also occurs at the output before, once moved along `slope`.
fn share_recurring(outputs: &[&[Pair]], slope: f64) -> f64 {
    let (mut found, mut all) = (0.0, 0.0);
    for both in outputs.windows(2) {
        let shift = slope * (both[1][0].output - both[0][0].output);
        for pair in both[1] {
            let (wanted, margin) = (pair.outcome - shift, 1e-6 * shift);
            let next = both[0].get(both[0].partition_point(|old| old.outcome < wanted - margin));
            found += f64::from(next.is_some_and(|old| old.outcome <= wanted + margin));
            all += 1.0;
        }
    }
    found / (all + 1.0)
}

/// Whether coarse outputs and outcomes explain the repeats among sorted pairs.
fn tie_by_chance(pairs: &[Pair]) -> bool {
    let outputs: Vec<&[Pair]> = pairs.chunk_by(|a, b| a.output == b.output).collect();
    let rows: usize = pairs.iter().map(|pair| pair.count).sum();
    // An outcome recurs at its own output about as often as at a neighbouring one.
    let recurring = share_recurring(&outputs, 0.0);
    let expected = (pairs.len() - outputs.len()) as f64 * recurring / (1.0 - recurring) / 2.0;
    let has_few_values = || {
        let mut outcomes: Vec<f64> = pairs.iter().map(|pair| pair.outcome).collect();
        outcomes.sort_unstable_by(f64::total_cmp);
        outcomes.dedup();
        let is_mixed = pairs.len() > outputs.len() || rows >= 5 * pairs.len();
        is_mixed && (5 * outcomes.len() <= 4 * pairs.len() || are_rounded(&outcomes))
    };
    (rows - pairs.len()) as f64 <= TIES_BY_CHANCE * expected
        || share_recurring(&outputs, 1.0) > 0.5
        || (outputs.len() < FEW_OUTPUTS && has_few_values())
}

/// Joins copies among sorted rows into one row of their total weight. `joined` is told the position
/// of each row that goes, and that of the row it joins.
///
/// Rows that differ in case or `features` are no copies. Nor are rows at different times, unless the whole
/// table repeats: its rows may simply have been numbered.
pub(super) fn join(rows: &mut Vec<Row>, features: &Features, mut joined: impl FnMut(u32, u32)) {
    let are_alike = |a: &Row, b: &Row| {
        let have_features = || features.compare(a.origin as usize, b.origin as usize).is_eq();
        are_equal(a, b) && a.case == b.case && have_features()
    };
    if !rows.windows(2).any(|both| are_alike(&both[0], &both[1])) {
        return;
    }
    let pair =
        |same: &[Row]| Pair { output: same[0].output, outcome: same[0].outcome, count: same.len() };
    let mut pairs: Vec<Pair> = rows.chunk_by(are_equal).map(pair).collect();
    if pairs.len() < Blend::FEWEST_ROWS {
        return;
    }
    // A whole table that was repeated shows even where its rows also tie by chance.
    let repeats = rows.chunk_by(are_alike).map(<[Row]>::len).fold(0, common_divisor);
    pairs.iter_mut().for_each(|pair| pair.count /= repeats);
    // Many equal rows at zero or at an end of the outcomes are a point mass, as nights are in solar power.
    let extreme =
        |pick: fn(f64, f64) -> f64| rows.iter().map(|row| row.outcome).fold(f64::NAN, pick);
    let (special, all) = ([0.0, extreme(f64::min), extreme(f64::max)], rows.len() / repeats);
    let others = pairs.len() - 1;
    let is_mass = |outcome: f64, count: usize| {
        special.contains(&outcome) && stands_out(count, all, (all - count) as f64 / others as f64)
    };
    pairs.retain(|pair| !is_mass(pair.outcome, pair.count));
    let are_copies = !tie_by_chance(&pairs);
    let mut kept = Vec::with_capacity(all);
    for tied in rows.chunk_by(are_equal) {
        let is_one = are_copies && !is_mass(tied[0].outcome, tied.len() / repeats);
        for same in tied.chunk_by(|a, b| are_alike(a, b) && (repeats > 1 || a.time == b.time)) {
            for copies in same.chunks(if is_one { same.len() } else { repeats }) {
                kept.push(Row { weight: copies.iter().map(|row| row.weight).sum(), ..copies[0] });
                copies[1..].iter().for_each(|copy| joined(copy.origin, copies[0].origin));
            }
        }
    }
    *rows = kept;
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};

    fn left(pairs: impl IntoIterator<Item = (f64, f64)>) -> usize {
        let mut rows = rows_of(pairs);
        super::join(&mut rows, &Default::default(), |_, _| ());
        rows.len()
    }

    #[test]
    fn copies_are_joined_and_honest_ties_are_not() {
        assert_eq!(left(noisy(50).chain(noisy(20)).chain(noisy(3))), 50);
        let counts = |rows| noisy(rows).map(|(x, y)| (x, y.round()));
        assert_eq!(left(counts(50).chain(counts(20))), 50);
        let grades = noisy(300).map(|(x, y)| (x.round(), y.round()));
        assert_eq!(left(grades.clone()), 300);
        assert_eq!(left(grades.clone().chain(grades)), 300);
        assert_eq!(left(noisy(400).map(|(x, _)| ((5.0 * x).round(), (5.0 * x).round()))), 400);
        assert_eq!(left(noisy(25).chain([(0.0, 0.0); 25])), 50);
    }
}
