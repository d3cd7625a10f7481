//! Compiling blends into a table of quantiles, which keeps their curves, grids and trees as they are.

use std::f64::consts::FRAC_PI_2;

use easyuq::blueprint::{Blueprint, Forest, Input, Polyline, Ranks};
use easyuq::features::Feature;
use easyuq_runtime::format::{Array, CURVES, DEPTH, LEAVES};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::fit::narrowed;
use crate::writer::Writer;

/// Knots follow the blend's widening so many ranges of the output beyond each end. Further out it goes on straight.
const BEYOND: [f64; 11] = [0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 4.0, 12.0, 50.0, 300.0];
/// Smooth forecasts get so many cells that narrow towards both ends, and two more in each far tail.
const SMOOTH_CELLS: u32 = 60;
const TAIL_LEVELS: [f64; 2] = [1e-5, 1e-4];
/// Smooth tails end at this probability.
const LAST_LEVEL: f64 = 1e-6;

fn smooth_levels() -> Vec<f64> {
    let body = (0..=SMOOTH_CELLS)
        .map(|cell| (FRAC_PI_2 * f64::from(cell) / f64::from(SMOOTH_CELLS)).sin().powi(2));
    let mut levels: Vec<f64> =
        body.chain(TAIL_LEVELS.into_iter().flat_map(|level| [level, 1.0 - level])).collect();
    levels.sort_by(f64::total_cmp);
    levels
}

/// Some ascending outputs as distinct `f32`, with more at so many ranges `beyond` each end.
fn extended(outputs: &[f64], beyond: &[f64]) -> Vec<f64> {
    let (first, last) = (outputs[0], outputs[outputs.len() - 1]);
    let range = if narrowed(last) > narrowed(first) { last - first } else { first.abs().max(1.0) };
    let far = beyond.iter().flat_map(|far| [first - far * range, last + far * range]);
    let mut all: Vec<f64> = outputs.iter().copied().chain(far).map(narrowed).collect();
    all.sort_by(f64::total_cmp);
    all.dedup();
    all
}

fn add_curve(writer: &mut Writer, Polyline { outputs, values, slopes }: &Polyline) {
    let points = extended(outputs, &[1.0]);
    let value = |&at: &f64| match outputs.partition_point(|&own| narrowed(own) <= at) {
        0 => values[0] + slopes[0] * (at - narrowed(outputs[0])),
        next => values[next - 1] + slopes[1] * (at - narrowed(outputs[next - 1])),
    };
    writer.shape.curve_points =
        writer.add_owner(Array::CurveStarts, points.len()).max(writer.shape.curve_points);
    writer.add(Array::CurveValues, points.iter().map(value).map(|value| value as f32));
    writer.add(Array::CurveOutputs, points.iter().map(|&at| at as f32));
}

/// A fit's `own` categories are renumbered as those of `all` fits.
fn add_forest(writer: &mut Writer, forest: &Forest, own: &[Feature], all: &[Feature]) {
    let spare = [Input { column: 0, fill: 0.0, codes: Vec::new() }];
    let inputs = if forest.inputs.is_empty() { &spare[..] } else { &forest.inputs };
    writer.shape.inputs =
        writer.add_owner(Array::InputStarts, inputs.len()).max(writer.shape.inputs);
    for Input { column, fill, codes } in inputs {
        let [own, all] = [own, all].map(|features| {
            features
                .get(*column as usize)
                .and_then(|each| each.categories.as_deref())
                .unwrap_or_default()
        });
        let code = |label: &String| {
            own.binary_search(label).ok().and_then(|at| codes.get(at)).copied().unwrap_or(*fill)
        };
        writer.add_indexes(Array::InputColumns, [*column]);
        writer.add(Array::InputFills, [*fill]);
        writer.add_owner(Array::CodeStarts, all.len());
        writer.add(Array::Codes, all.iter().map(code));
    }
    writer.shape.trees =
        writer.add_owner(Array::TreeStarts, forest.trees.len() + 1).max(writer.shape.trees);
    writer.add_indexes(
        Array::TreeInputs,
        forest.trees.iter().flat_map(|tree| tree.inputs).chain([0; DEPTH]),
    );
    writer.add(
        Array::Thresholds,
        forest.trees.iter().flat_map(|tree| tree.thresholds).chain([0.0; DEPTH]),
    );
    writer
        .add(Array::Leaves, forest.trees.iter().flat_map(|tree| tree.leaves).chain([0.0; LEAVES]));
}

/// Levels move outwards by more than `f32` can be off in a sum of probabilities.
fn add_ranks(
    writer: &mut Writer,
    blend: &Blueprint,
    Ranks { scores, unit, .. }: &Ranks,
) -> Result<()> {
    let outwards = |value: f64, side: f64| match value as f32 {
        near if side * (f64::from(near) - value) >= 0.0 => near,
        near if side > 0.0 => near.next_up(),
        near => near.next_down(),
    };
    // An output is rounded too, which moves its forecast along the slope.
    let (first, last) = (blend.outputs[0], blend.outputs[blend.outputs.len() - 1]);
    let [from, to] =
        [first, last].map(|output| blend.quantiles(output, &[]).map(|all| all[all.len() / 2]));
    let slope =
        Some((to? - from?) / (last - first)).filter(|slope| slope.is_finite()).unwrap_or(0.0);
    let margin = 4.0 * f32::EPSILON * (slope.abs() * first.abs().max(last.abs())) as f32;
    writer.add(
        Array::Guarantees,
        [
            scores.len() as f32,
            margin,
            outwards(blend.bounds[0], -1.0),
            outwards(blend.bounds[1], 1.0),
        ],
    );
    writer.add(Array::Guarantees, [first as f32, last as f32]);
    writer.add_owner(Array::RankStarts, scores.len());
    for (at, score) in scores.iter().enumerate() {
        let (side, level) = (if at < scores.len() / 2 { -1.0 } else { 1.0 }, score.clamp(0.0, 1.0));
        let shift = (score - level) * unit;
        writer.add(
            Array::RankLevels,
            [if shift == 0.0 { (level + side * 2e-6).clamp(0.0, 1.0) } else { level } as f32],
        );
        writer.add(
            Array::RankShifts,
            [outwards(shift + side * 1e-6 * shift.abs(), side).clamp(-1e37, 1e37)],
        );
    }
    Ok(())
}

/// The knots of a blend, and its values at each.
fn tabulate(blend: &Blueprint, levels: &[f64]) -> Result<(Vec<f64>, Vec<f32>)> {
    // Under a guarantee each knot is only half as far out again, so that chords stay within the runtime's margin.
    let close: Vec<f64> = (-18..15).map(|power| 1.5_f64.powi(power)).collect();
    let (knots, mut values) =
        (extended(blend.outputs, if blend.ranks.is_some() { &close } else { &BEYOND }), Vec::new());
    for &knot in &knots {
        let own = blend.quantiles(knot, levels)?;
        // Sums of kernels are monotone only up to rounding.
        values.extend(own.iter().scan(f32::MIN, |most, &value| {
            *most = most.max(value as f32);
            Some(*most)
        }));
    }
    let is_sound = knots.len() > 1 && values.iter().all(|value| value.abs() < 1e38);
    is_sound.then_some((knots, values)).ok_or(Error::BeyondF32)
}

/// Each blend comes with its own features, and the head has `features`.
pub(crate) fn writer(blends: &[(Blueprint, &[Feature])], features: &[Feature]) -> Result<Writer> {
    let kind =
        |blend: &Blueprint| (blend.combination.map(|all| all.columns()), blend.ranks.is_some());
    if blends.iter().any(|blend| kind(&blend.0) != kind(&blends[0].0)) {
        return Err(Error::Unsupported(
            "groups that differ in their number of outputs, or in having a guarantee,".into(),
        ));
    }
    let are_smooth = blends.iter().all(|blend| blend.0.is_smooth);
    let levels = if are_smooth { smooth_levels() } else { Blueprint::atom_levels() };
    let inner: Vec<f64> =
        levels.iter().map(|level| level.clamp(LAST_LEVEL, 1.0 - LAST_LEVEL)).collect();
    let tables: Vec<Result<_>> =
        blends.par_iter().map(|blend| tabulate(&blend.0, &inner)).collect();

    let have_loose_ends = blends.iter().any(|blend| blend.0.loose_ends.is_some());
    let mut writer = Writer::default();
    // Rounded down, because the blend's middle level is a hair below a half, which decides its median.
    let below = |&level: &f64| {
        if f64::from(level as f32) > level { (level as f32).next_down() } else { level as f32 }
    };
    writer.add(Array::Levels, levels.iter().map(below));
    (writer.shape.entries, writer.shape.features) = (levels.len() as u32, features.len() as u32);
    writer.shape.masses = blends.iter().map(|blend| blend.0.masses.len() as u32).max().unwrap_or(0);
    let limit = blends
        .iter()
        .find_map(|blend| blend.0.guidance.as_ref())
        .map(|all| all.largest_log_scale as f32);
    writer.add(Array::LargestLogScale, limit);
    let (zero, no_trees) =
        (Polyline { outputs: &[0.0], values: &[0.0], slopes: [0.0; 2] }, Forest::default());
    let identity = Polyline { slopes: [1.0; 2], ..zero };
    for ((blend, own), table) in blends.iter().zip(tables) {
        let ((knots, values), [origin, step, divisor]) =
            (table?, blend.lattice.unwrap_or([0.0, 0.0, 1.0]));
        let finite = |number: f64| (number as f32).clamp(f32::MIN, f32::MAX);
        let (ends, none) = (blend.ends.map(finite), [[f64::MIN, 0.0, 0.0], [f64::MAX, 0.0, 0.0]]);
        let loose = blend.loose_ends.unwrap_or(none).into_iter().flatten();
        writer.add(Array::LooseEnds, loose.map(finite).filter(|_| have_loose_ends));
        writer.add_fit(blend.is_smooth, ends, knots.iter().map(|&knot| knot as f32));
        writer.add(Array::Values, values);
        if let Some(all) = blend.combination {
            let numbers = (0..all.columns()).map(|at| all.coefficient(at)).chain([
                all.offset,
                1.0 - all.trust,
                all.rate,
            ]);
            writer.add(Array::Combinations, numbers.map(finite));
        }
        blend.ranks.iter().try_for_each(|ranks| add_ranks(&mut writer, blend, ranks))?;
        for (array, number) in [
            (Array::Signs, blend.sign),
            (Array::Origins, origin),
            (Array::Steps, step),
            (Array::Divisors, divisor),
        ] {
            writer.add(array, [number as f32]);
        }
        writer.shape.lattices += u32::from(blend.lattice.is_some());
        // Two equal values round nothing.
        let grid = if blend.values.len() > 1 { blend.values } else { &[0.0; 2] };
        writer.add_owner(Array::GridStarts, grid.len());
        writer.add(Array::Grid, grid.iter().map(|&value| value as f32));
        writer.shape.grid = writer.shape.grid.max(blend.values.len() as u32);
        let masses = blend.masses.iter().map(|mass| mass.0 as f32).chain(std::iter::repeat(0.0));
        writer.add(Array::MassValues, masses.take(writer.shape.masses as usize));
        let guidance = blend.guidance.as_ref();
        let curves =
            guidance.map_or([&identity, &zero], |all| [&all.centre, &all.unit]).into_iter();
        let curves =
            curves.chain(blend.masses.iter().map(|mass| &mass.1)).chain(std::iter::repeat(&zero));
        curves.take(CURVES as usize).for_each(|curve| add_curve(&mut writer, curve));
        for forest in guidance
            .map_or([&no_trees; 2], |all| all.forests)
            .into_iter()
            .filter(|_| !features.is_empty())
        {
            add_forest(&mut writer, forest, own, features);
        }
    }
    // A graph reads a code for every input, also for one that has none.
    writer.add(Array::Codes, [0.0]);
    for spare in [Array::RankLevels, Array::RankShifts] {
        writer.add(spare, blends[0].0.ranks.map(|_| 0.0));
    }
    Ok(writer)
}
