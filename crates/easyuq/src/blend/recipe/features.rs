//! Learning from features: a shift of each row's centre, and then a scale of its error.

use rayon::prelude::*;

use super::constants::*;
use super::folds::{self, Clusters};
use super::outcomes::Outcomes;
use super::sample::{Row, shuffle_ties};
use super::tabulate;
use crate::base::sort_key::sort_key;
use crate::base::{Result, derive_seed};
use crate::blend::BlendConfig;
use crate::blend::table::{Baseline, Effect, Guide, LEVELS, Table, median};
use crate::distribution::Predictive;
use crate::input::{Column, Features, narrowed};
use crate::trees::{Boosted, Forest, Loss, Problem, Rounds};

/// The table for moved and scaled rows, its guide, and whether its errors are still serial.
///
/// It is `None` if the features do not help beyond chance.
pub(super) fn guide(
    mut rows: Vec<Row>,
    features: &Features,
    outcomes: &Outcomes,
    plain: &Table,
    config: &BlendConfig,
    is_serial: bool,
) -> Result<Option<(Table, Guide, bool)>> {
    let (all, mut places) = (rows.len() as u64, 0..);
    rows.retain(|_| derive_seed(0, places.next().unwrap_or(0)) % all < MOST_BOOSTED_ROWS);
    if rows.len() < FEWEST_BOOSTED_ROWS {
        return Ok(None);
    }
    let (lesson, baseline) =
        (Lesson::new(&rows, features, outcomes, is_serial)?, baseline(plain, &rows));
    let standardised = |row: &Row| {
        let [centre, unit] = baseline.at(row.output);
        ((row.outcome - row.excess - centre) / unit).clamp(-1e6, 1e6) as f32
    };
    let errors: Vec<f32> = rows.iter().map(standardised).collect();
    let shift = lesson.learn(errors.clone(), Loss::Huber(SHIFT_LIMIT));
    let left = errors.iter().zip(&shift.held_out).map(|(error, shift)| (error - shift).abs());
    // The size of an error on a point mass says how likely the mass was, not how wide the rest is.
    let log_scale = lesson
        .off(&rows, &outcomes.masses)
        .learn(left.map(|size| size + LEAST_ERROR).collect(), Loss::Gamma(SCALE_LIMIT));
    if shift.forest.trees.is_empty() && log_scale.forest.trees.is_empty() {
        return Ok(None);
    }

    let moved = |(at, row): (usize, &Row)| {
        let [centre, unit] = baseline.at(row.output);
        let output = centre + unit * f64::from(shift.held_out[at]);
        let scale = Guide::scale(log_scale.held_out[at].into());
        let excess = row.outcome - output - (row.outcome - row.excess - output) / scale;
        Row { output, scale, excess, ..*row }
    };
    let moved: Vec<Row> = rows.iter().enumerate().map(moved).collect();
    let mut sorted = moved.clone();
    sorted.sort_by_key(|row| sort_key(row.output));
    shuffle_ties(&mut sorted);
    let rest = sorted.iter().filter(|row| !outcomes.masses.contains(&row.outcome));
    if rest.count() < FEWEST_BOOSTED_ROWS / 4
        || !sorted.iter().all(|row| (row.output + row.excess).is_finite())
    {
        return Ok(None);
    }
    let (table, is_serial) = tabulate(&sorted, outcomes, config, None, is_serial)?;
    let gain = 1.0 - total_crps(&table, &moved)? / total_crps(plain, &rows)?;
    let effect =
        |at: usize| Effect { centre: shift.importance[at], width: log_scale.importance[at] };
    let effects = (0..features.width()).map(effect).collect();
    let (shift, log_scale) = (shift.forest, log_scale.forest);
    let guide = Guide { features: features.describe(), effects, gain, baseline, shift, log_scale };
    Ok((gain > 0.0 && guide.check().is_ok()).then_some((table, guide, is_serial)))
}

/// The plain table's centre and mean absolute error, at some outputs that are evenly spaced in rank.
fn baseline(plain: &Table, rows: &[Row]) -> Baseline {
    let steps = (BASELINE_KNOTS * libm::cbrt(rows.len() as f64)) as usize;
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
    let some = rows.par_iter().step_by(rows.len().div_ceil(MOST_SCORED_ROWS));
    Ok(some.map(score).collect::<Result<Vec<f64>>>()?.iter().sum())
}

/// What both forests learn from.
#[derive(Clone)]
struct Lesson {
    /// The features and then the output.
    columns: Vec<Column>,
    weights: Vec<f32>,
    folds: Vec<usize>,
    /// For each row, the group within which errors may be alike.
    clusters: Vec<usize>,
    is_timed: bool,
}

impl Lesson {
    fn new(
        rows: &[Row],
        features: &Features,
        outcomes: &Outcomes,
        is_serial: bool,
    ) -> Result<Self> {
        let origins: Vec<usize> = rows.iter().map(|row| row.origin as usize).collect();
        let (mut columns, mut rows) = (features.select(&origins)?.columns, rows.to_vec());
        // Serial errors beside a feature that rises from row to row are a series without its times.
        let by_origin = is_serial.then(|| order(&rows, |row| row.origin.into()));
        if by_origin.is_some_and(|order| columns.iter().any(|column| is_clock(column, &order))) {
            rows.iter_mut().for_each(|row| row.time = row.origin.into());
        }
        let is_timed = rows.iter().any(|row| row.time != rows[0].time);
        let mut clusters: Vec<usize> = (0..rows.len()).collect();
        if is_timed {
            let order = order(&rows, |row| row.time);
            // Every later row is beyond the range of such a feature, so it can only mislead.
            for column in columns.iter_mut().filter(|column| is_clock(column, &order)) {
                column.values = vec![0.0; rows.len()].into();
            }
            order
                .iter()
                .enumerate()
                .for_each(|(rank, &at)| clusters[at] = rank * TIME_CLUSTERS / rows.len());
        } else if let Some(all) =
            Clusters::of_cases(&rows).or_else(|| Clusters::of_outcomes(&rows, outcomes))
        {
            for (cluster, own) in all.iter().enumerate() {
                own.iter().for_each(|&at| clusters[at as usize] = cluster);
            }
        }
        let values = rows.iter().map(|row| narrowed(row.output)).collect();
        columns.push(Column { name: String::new(), labels: None, values });
        let mean = rows.iter().map(|row| row.weight).sum::<f64>() / rows.len() as f64;
        let weights = rows.iter().map(|row| (row.weight / mean) as f32).collect();
        Ok(Self {
            columns,
            weights,
            folds: folds::assign(&rows, outcomes, FOLDS),
            clusters,
            is_timed,
        })
    }

    /// The same, with no weight on rows whose outcome is among `masses`.
    fn off(&self, rows: &[Row], masses: &[f64]) -> Self {
        let weight =
            |(row, &weight): (&Row, &f32)| if masses.contains(&row.outcome) { 0.0 } else { weight };
        Self { weights: rows.iter().zip(&self.weights).map(weight).collect(), ..self.clone() }
    }

    /// Boosts, and keeps the trees if the held-out loss falls beyond chance.
    fn learn(&self, mut targets: Vec<f32>, loss: Loss) -> Boosted {
        let Self { columns, weights, folds, .. } = self;
        loss.centre(&mut targets, weights);
        let boosted = Problem { columns, targets: &targets, weights, folds, loss }
            .boost(Rounds::Best(MOST_ROUNDS));
        let mut gains = vec![0.0; self.clusters.iter().max().map_or(0, |last| last + 1)];
        for (row, &target) in targets.iter().enumerate() {
            let gain = loss.of(target, 0.0) - loss.of(target, boosted.held_out[row]);
            gains[self.clusters[row]] += f64::from(weights[row] * gain);
        }
        let (total, count) = (gains.iter().sum::<f64>(), gains.len() as f64);
        let variance = gains.iter().map(|gain| (gain - total / count).powi(2)).sum::<f64>() * count
            / (count - 1.0);
        let evidence = FEATURE_EVIDENCE[usize::from(self.is_timed)];
        if total > evidence * variance.sqrt() {
            // Small steps that stop early fall a little short, or overshoot where they learned noise.
            let rows = || targets.iter().zip(&boosted.held_out).zip(weights);
            let total = |factor: f32| {
                rows()
                    .map(|((&target, &sum), &weight)| {
                        f64::from(weight * loss.of(target, factor * sum))
                    })
                    .sum::<f64>()
            };
            let best = FOREST_FACTORS
                .map(|factor| (total(factor), factor))
                .into_iter()
                .min_by(|a, b| a.0.total_cmp(&b.0));
            return boosted.times(best.map_or(1.0, |best| best.1));
        }
        Boosted {
            forest: Forest::default(),
            held_out: vec![0.0; targets.len()],
            importance: vec![0.0; columns.len()],
        }
    }
}

/// The positions of the rows by some key.
fn order(rows: &[Row], key: impl Fn(&Row) -> f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&at| sort_key(key(&rows[at])));
    order
}

/// Whether a numeric column takes many values, and only rises or only falls in this `order`.
fn is_clock(column: &Column, order: &[usize]) -> bool {
    let steps = || order.windows(2).map(|pair| column.values[pair[1]] - column.values[pair[0]]);
    let (rises, falls) =
        (steps().filter(|&step| step > 0.0).count(), steps().filter(|&step| step < 0.0).count());
    column.labels.is_none() && rises.min(falls) == 0 && rises.max(falls) >= FEWEST_TICKS
}
