//! Letting the ends that the outcomes showed give way, for outputs that lie beyond them.

use super::constants::RETREAT;
use super::outcomes::Outcomes;
use super::sample::Row;
use crate::blend::table::{Knot, Leeway, Support, Table, inner_spread, median};

/// Gives a table of sorted `rows` its leeway.
///
/// An end holds among the fitted outputs, up to where forecasts would reach it, and further the more outcomes
/// lie on it. Such a pile has flattened and narrowed the forecasts near it. So beyond that they go on as those
/// of the middle output would, and point masses fade.
pub(super) fn loosen(table: &mut Table, rows: &[Row], outcomes: &Outcomes) {
    let ends = table.shape.support.ends;
    let [low, middle, high] = [1, 2, 3].map(|quarter| rows[quarter * rows.len() / 4].output);
    let (usual, centre) = (table.quantiles(middle), |at: f64| median(&table.quantiles(at)));
    let error = (inner_spread(&usual) / 0.56).max(table.shape.support.step());
    // Outputs that forecast the outcome itself speak for themselves. Others need a line.
    let is_direct = [low, middle, high].iter().all(|&at| (centre(at) - at).abs() < RETREAT * error);
    let slope = if is_direct { 1.0 } else { (centre(high) - centre(low)) / (high - low) };
    let origin = if is_direct { middle } else { centre(middle) };
    for (side, sign) in [(0, -1.0), (1, 1.0)] {
        let (outermost, reached) =
            (rows[side * (rows.len() - 1)].output, middle + (ends[side] - origin) / slope);
        let held = error / slope * (outcomes.piles[side] as f64).ln_1p();
        let from = sign * ((sign * outermost).max(sign * reached) + held);
        let far = from + sign * held;
        let moved = usual.map(|value| value - median(&usual) + origin + slope * (far - middle));
        let is_sound = slope > 0.0 && moved.iter().all(|value| value.abs() < f64::MAX / 1e3);
        if ends[side] == Support::ANY.ends[side] || !is_sound || !(RETREAT * slope).is_finite() {
            continue;
        }
        table.leeway.get_or_insert_default()[side] = Leeway { from, rate: RETREAT * slope };
        if far == from || from == outermost {
            continue;
        }
        for (output, quantiles) in [(from, table.quantiles(from)), (far, moved)] {
            let at = side * table.outputs.len();
            table.outputs.insert(at, output);
            table.knots.insert(at, Knot::new(&quantiles));
            for (_, curve) in &mut table.masses {
                let (at, share) = (side * curve.outputs.len(), curve.at(output));
                curve.outputs.insert(at, output);
                curve.shares.insert(at, if output == far { 0.0 } else { share });
            }
        }
        table.edges[side].slope = slope;
    }
}
