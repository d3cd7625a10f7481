//! Choosing the outputs at which the table keeps quantiles.

use std::collections::BinaryHeap;

use super::constants::{MOST_KNOTS, ROWS_PER_KNOT};
use super::sample::Row;
use crate::blend::table::{Knot, Quantiles, SIZE, inner_spread};
use crate::paper::fit::share_of_the_way;

/// An output with its quantiles.
type Place = (f64, Quantiles);

/// How far the quantiles at one place are from a straight line between two others, in their spreads.
fn miss([from, own, to]: [&Place; 3]) -> f64 {
    let share = share_of_the_way(from.0, own.0, to.0);
    let miss = |at: usize| (own.1[at] - (1.0 - share) * from.1[at] - share * to.1[at]).abs();
    [SIZE / 4, SIZE / 2, 3 * SIZE / 4].map(miss).iter().sum::<f64>() / inner_spread(&own.1)
}

/// What a knot gains for so many rows. Only the leading bits count, so that rounding does not decide between equals.
fn gain(places: [&Place; 3], rows: usize) -> u32 {
    ((miss(places).max(1e-3) * 1.001 * rows as f64) as f32).to_bits() >> 20
}

/// The outputs of some sorted rows, ascending, and the knot at each.
///
/// Some are evenly spaced in rank. The others go where a straight line between those is furthest
/// off, which finds bends, and the steps that EasyUQ has seen. Few rows allow few knots, so twice as many are
/// found and the least useful dropped.
pub(super) fn place(
    rows: &[Row],
    mut quantiles: impl FnMut(f64) -> Quantiles,
) -> (Vec<f64>, Vec<Knot>) {
    let allowed = (rows.len() as f64 / ROWS_PER_KNOT + 1.5) as usize;
    let most = (2 * allowed).min(MOST_KNOTS);
    let steps = allowed.min(most) / 2;
    let mut outputs: Vec<f64> =
        (0..=steps).map(|step| rows[step * (rows.len() - 1) / steps].output).collect();
    outputs.dedup();
    // The knots, and then also the candidates: one at the middle row of each segment.
    let mut all: Vec<Place> = outputs.iter().map(|&output| (output, quantiles(output))).collect();
    let (mut kept, mut candidates): (Vec<usize>, _) = ((0..all.len()).collect(), BinaryHeap::new());
    let mut segments: Vec<[usize; 2]> = (1..all.len()).map(|end| [end - 1, end]).collect();
    let between = |from: &Place, to: &Place| {
        rows.partition_point(|row| row.output <= from.0)
            ..rows.partition_point(|row| row.output < to.0)
    };
    while kept.len() < most {
        for ends in segments.drain(..) {
            let [from, to] = ends.map(|end| &all[end]);
            let inside = between(from, to);
            if !inside.is_empty() {
                let output = rows[inside.start.midpoint(inside.end)].output;
                let own = (output, quantiles(output));
                candidates.push((gain([from, &own, to], inside.len()), all.len(), ends));
                all.push(own);
            }
        }
        let Some((_, new, [from, to])) = candidates.pop() else { break };
        kept.push(new);
        segments.extend([[from, new], [new, to]]);
    }
    let mut knots: Vec<_> = kept.into_iter().map(|at| &all[at]).collect();
    knots.sort_by(|a, b| a.0.total_cmp(&b.0));
    let worth = |knots: &[&Place], at: usize| match (at.checked_sub(1), knots.get(at + 1)) {
        (Some(before), Some(to)) => {
            gain([knots[before], knots[at], to], between(knots[before], to).len())
        }
        _ => u32::MAX,
    };
    let mut worths: Vec<u32> = (0..knots.len()).map(|at| worth(&knots, at)).collect();
    while knots.len() > allowed {
        let least = (0..knots.len()).min_by_key(|&at| worths[at]).unwrap_or(1);
        knots.remove(least);
        worths.remove(least);
        (least - 1..=least).for_each(|at| worths[at] = worth(&knots, at));
    }
    knots.iter().map(|(output, quantiles)| (*output, Knot::new(quantiles))).unzip()
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::rows_of;
    use crate::blend::table::LEVELS;

    #[test]
    fn knots_close_in_on_a_step() {
        let rows = rows_of((0..1000).map(|at| (at.into(), 0.0)));
        let stepped =
            |output: f64| LEVELS.middles.map(|level| level + 9.0 * f64::from(output > 333.5));
        let outputs = super::place(&rows, stepped).0;
        assert!(outputs.len() < 200 && outputs.contains(&333.0) && outputs.contains(&334.0));
    }
}
