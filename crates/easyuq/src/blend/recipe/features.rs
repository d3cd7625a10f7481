//! Learning from features: a shift of each row's centre, and then a scale of its error.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::constants::*;
use super::lesson::Lesson;
use super::outcomes::Outcomes;
use super::sample::{Row, order_statistic, shuffle_ties};
use super::tabulation::tabulate;
use crate::base::sort_key::sort_key;
use crate::base::{Result, derive_seed};
use crate::blend::table::{Baseline, Effect, Guide, LEVELS, Table, median};
use crate::blend::{Blend, BlendConfig};
use crate::distribution::Predictive;
use crate::input::{Column, Features};
use crate::trees::{Boosted, LEAF_PRIOR, Loss};

/// The plain blend, from which features start.
pub(super) struct Plain<'a> {
    pub table: &'a Table,
    pub outcomes: &'a Outcomes,
    pub config: &'a BlendConfig,
    pub is_serial: bool,
}

/// The table for moved and scaled rows, its guide, and whether its errors are still serial.
pub(super) type Guided = (Table, Guide, bool);

/// Each row's error from the baseline, in its units.
fn errors(rows: &[Row], baseline: &Baseline) -> Vec<f32> {
    let standardised = |row: &Row| {
        let [centre, unit] = baseline.at(row.output);
        ((row.outcome - centre) / unit).clamp(-1e6, 1e6) as f32
    };
    rows.iter().map(standardised).collect()
}

fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by_key(|row| sort_key(row.output));
    rows
}

impl Plain<'_> {
    /// Learns from the features of its `rows`. It is `None` if they do not help beyond chance.
    ///
    /// Any `wild` rows that the features explain are learned from too, and taken out of that list.
    pub fn guide(
        &self,
        mut rows: Vec<Row>,
        wild: &mut Vec<Row>,
        features: &Features,
    ) -> Result<Option<Guided>> {
        let (all, mut places) = (rows.len() as u64, 0..);
        rows.retain(|_| derive_seed(0, places.next().unwrap_or(0)) % all < MOST_BOOSTED_ROWS);
        if rows.len() < FEWEST_BOOSTED_ROWS {
            return Ok(None);
        }
        let (features, baseline) = (&features.compacted(), baseline(self.table, &rows));
        if wild.len() >= Blend::FEWEST_ROWS
            && let Some(guided) = self.guide_wild(&rows, wild, features, baseline.clone())?
        {
            return Ok(Some(guided));
        }
        let lesson = Lesson::new(&rows, features, self.outcomes, self.is_serial)?;
        let shift = lesson.learn(errors(&rows, &baseline), Loss::Huber(HUBER_LIMIT as f32));
        self.finish(&rows, features, baseline, &lesson, shift)
    }

    /// The same with the wild rows whose errors the trees halve without having seen them, if there are some.
    fn guide_wild(
        &self,
        rows: &[Row],
        wild: &mut Vec<Row>,
        features: &Features,
        mut baseline: Baseline,
    ) -> Result<Option<Guided>> {
        // A shift of hundreds of units would magnify every wobble of the unit along the output.
        let unit = order_statistic(&mut baseline.units.clone(), 0.5);
        baseline.units.fill(unit);
        let mut sizes: Vec<f64> =
            errors(wild, &baseline).iter().map(|error| error.abs().into()).collect();
        let loss = Loss::Huber(order_statistic(&mut sizes, 0.5) as f32);
        let learn = |far: &[Row], stress: f32| {
            let all = sorted([rows, far].concat());
            let far: BTreeSet<u32> = far.iter().map(|row| row.origin).collect();
            let outcomes = Outcomes { horizon: self.outcomes.horizon, ..Outcomes::of(&all) };
            let lesson = Lesson::new(&all, features, &outcomes, self.is_serial)?;
            let factor = |row: &Row| if far.contains(&row.origin) { stress } else { 1.0 };
            let lesson = lesson.reweighted(all.iter().map(factor));
            let shift = lesson.boost(&errors(&all, &baseline), loss);
            Result::<_>::Ok((all, outcomes, lesson, shift))
        };
        let (all, _, _, shift) = learn(wild, 1.0)?;
        let is_halved = |(error, shift): (f32, &f32)| 2.0 * (error - shift).abs() < error.abs();
        let halved = errors(&all, &baseline).into_iter().zip(&shift.held_out).map(is_halved);
        let halved: BTreeSet<u32> =
            all.iter().zip(halved).filter(|row| row.1).map(|row| row.0.origin).collect();
        let (explained, rest): (Vec<Row>, _) =
            wild.iter().partition(|row| halved.contains(&row.origin));
        if explained.len() < Blend::FEWEST_ROWS {
            return Ok(None);
        }
        // Such errors are no chance, so a leaf of one row need not be drawn towards zero.
        let (all, outcomes, lesson, shift) = learn(&explained, LEAF_PRIOR)?;
        let guided = Plain { outcomes: &outcomes, ..*self }
            .finish(&all, features, baseline, &lesson, shift)?;
        Ok(guided.inspect(|_| *wild = rest))
    }

    /// Learns the scale of what a `shift` leaves, and fits the table to the rows that both have changed.
    fn finish(
        &self,
        rows: &[Row],
        features: &Features,
        baseline: Baseline,
        lesson: &Lesson,
        shift: Boosted,
    ) -> Result<Option<Guided>> {
        let (errors, masses) = (errors(rows, &baseline), &self.outcomes.masses);
        let left = errors.iter().zip(&shift.held_out).map(|(error, shift)| (error - shift).abs());
        let left = left.zip(rows).map(|(size, row)| size / row.scale as f32);
        // The size of an error on a point mass says how likely the mass was, not how wide the rest is.
        let log_scale = lesson
            .reweighted(rows.iter().map(|row| f32::from(!masses.contains(&row.outcome))))
            .learn(left.map(|size| size + LEAST_ERROR).collect(), Loss::Gamma(SCALE_LIMIT));
        if shift.forest.trees.is_empty() && log_scale.forest.trees.is_empty() {
            return Ok(None);
        }
        let moved = |(at, row): (usize, &Row)| {
            let [centre, unit] = baseline.at(row.output);
            let output = centre + unit * f64::from(shift.held_out[at]);
            let scale = row.scale * Guide::scale(log_scale.held_out[at].into());
            Row { output, scale, ..*row }
        };
        let moved: Vec<Row> = rows.iter().enumerate().map(moved).collect();
        let mut sorted = sorted(moved.clone());
        shuffle_ties(&mut sorted);
        if sorted.iter().filter(|row| !masses.contains(&row.outcome)).count()
            < FEWEST_BOOSTED_ROWS / 4
            || !sorted.iter().all(|row| row.unscaled().is_finite() && row.output.is_finite())
        {
            return Ok(None);
        }
        let (table, is_serial) =
            tabulate(&sorted, self.outcomes, self.config, None, self.is_serial)?;
        let gain = 1.0 - total_crps(&table, &moved)? / total_crps(self.table, rows)?;
        let effect =
            |at: usize| Effect { centre: shift.importance[at], width: log_scale.importance[at] };
        let effects = (0..features.width()).map(effect).collect();
        let unknown = unknown_widths(lesson, &errors, [&shift, &log_scale]);
        let (shift, mut log_scale) = (shift.forest, log_scale.forest);
        unknown.into_iter().for_each(|(at, count, log)| log_scale.add_for_unknown(at, count, log));
        let guide =
            Guide { features: features.describe(), effects, gain, baseline, shift, log_scale };
        Ok((gain > 0.0 && guide.check().is_ok()).then_some((table, guide, is_serial)))
    }
}

/// For each column of categories that the trees rely on: its place, its number of categories, and the logarithm of
/// the factor by which held-out errors grow when the category is hidden, as an unseen one is.
///
/// A column with missing values has none, since the trees have met those.
fn unknown_widths(
    lesson: &Lesson,
    errors: &[f32],
    forests: [&Boosted; 2],
) -> Vec<(usize, usize, f32)> {
    let size = |hidden: Option<usize>| {
        let size = |row: usize| {
            let value =
                |at| if hidden == Some(at) { f32::NAN } else { lesson.columns[at].values[row] };
            let [shift, log_scale] =
                forests.map(|trees| trees.without(lesson.folds.of(row), value));
            (f64::from(errors[row]) - shift).abs() / Guide::scale(log_scale)
        };
        let rows = (0..errors.len()).step_by(errors.len().div_ceil(MOST_CASES));
        order_statistic(&mut rows.map(size).collect::<Vec<_>>(), 0.9)
    };
    let usual = LazyCell::new(|| size(None));
    let width = |(at, column): (usize, &Column)| {
        let is_used = forests.iter().any(|trees| trees.importance[at] > 0.0);
        let labels = column
            .labels
            .as_ref()
            .filter(|_| is_used && !column.values.iter().any(|v| v.is_nan()))?;
        let log = libm::log(size(Some(at)) / *usual) as f32;
        (log > 0.0 && log.is_finite()).then_some((at, labels.len(), log))
    };
    lesson.columns.iter().enumerate().filter_map(width).collect()
}

/// The plain table's centre and mean absolute error, at some outputs that are evenly spaced in rank.
fn baseline(plain: &Table, rows: &[Row]) -> Baseline {
    let steps = libm::cbrt(rows.len() as f64) as usize;
    let rank =
        |step: usize| libm::sin(std::f64::consts::FRAC_PI_2 * step as f64 / steps as f64).powi(2);
    let mut outputs: Vec<f64> = (0..=steps)
        .map(|step| rows[(rank(step) * (rows.len() - 1) as f64) as usize].output)
        .collect();
    outputs.dedup();
    let summary = |&output: &f64| {
        let quantiles = plain.quantiles(output);
        let masses = plain.masses.iter().map(|(value, curve)| (*value, curve.at(output)));
        let rest = (1.0 - masses.clone().map(|mass| mass.1).sum::<f64>()).max(0.0);
        let centre = rest * median(&quantiles)
            + masses.clone().map(|(value, share)| value * share).sum::<f64>();
        let spread = |about: f64| -> f64 {
            quantiles
                .iter()
                .zip(LEVELS.masses)
                .map(|(value, mass)| mass * (value - about).abs())
                .sum()
        };
        let on_masses: f64 = masses.map(|(value, share)| share * (value - centre).abs()).sum();
        let least = (0.2 * spread(median(&quantiles))).max(plain.shape.support.step() / 10.0);
        (centre, (rest * spread(centre) + on_masses).max(least).max(f64::MIN_POSITIVE))
    };
    let (centres, units) = outputs.iter().map(summary).unzip();
    Baseline { outputs, centres, units, slopes: plain.edges.map(|edge| edge.slope) }
}

/// The weighted CRPS, before smoothing, of some evenly spaced rows.
fn total_crps(table: &Table, rows: &[Row]) -> Result<f64> {
    let [lower, upper] = table.shape.bounds();
    let score = |row: &Row| {
        let atoms = table.atoms(row.output, row.scale);
        Ok(row.weight * atoms.threshold_weighted_crps(row.outcome, lower, upper)?)
    };
    let some = rows.par_iter().step_by(rows.len().div_ceil(ENOUGH_ROWS));
    Ok(some.map(score).collect::<Result<Vec<f64>>>()?.iter().sum())
}
