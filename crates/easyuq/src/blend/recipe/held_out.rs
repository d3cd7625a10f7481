//! Cross-validation: forecasting each fold from the others, and weighing the parts by it.

use rayon::prelude::*;

use super::constants::*;
use super::finish::Case;
use super::folds;
use super::masses::{self, Estimates};
use super::outcomes::Outcomes;
use super::parts::{Frame, Parts};
use super::sample::{Row, effective_size};
use super::scale::Point;
use super::weights::{Scores, average};
use crate::base::{Folds, Result};
use crate::blend::table::{Quantiles, SIZE, Support, median, widen};
use crate::distribution::Interval;

/// The tidied rows, and what is known of them before cross-validation.
pub(super) struct Study<'a> {
    pub rows: &'a [Row],
    /// Of the rows that are not on a point mass, in their order.
    pub points: &'a [Point],
    pub outcomes: &'a Outcomes,
    pub frame: Frame,
    folds: Folds,
    masses: &'a [f64],
    /// Where quantiles are moved before they are scored.
    support: Support,
}

/// One fold's forecasts.
#[derive(Default)]
struct Fold {
    rows: Vec<Row>,
    /// For each row those of each part.
    quantiles: Vec<[Quantiles; PARTS.len()]>,
    /// For each row those of each point mass.
    estimates: Vec<[f64; 2]>,
    scores: Scores,
}

pub(super) struct HeldOut {
    pub weights: [f64; PARTS.len()],
    /// For each point mass, the weight of its sharp estimate.
    pub sharpness: Vec<f64>,
    pub cases: Vec<Case>,
    /// How many of the cases are worth one independent row.
    pub rows_per_case: f64,
}

/// Whether to keep the row at a place, so that about `most` of `all` are kept, evenly spaced.
fn is_kept(at: usize, most: usize, all: usize) -> bool {
    most >= all || (at * most + all / 2) % all < most
}

impl<'a> Study<'a> {
    pub fn new(
        rows: &'a [Row],
        points: &'a [Point],
        outcomes: &'a Outcomes,
        frame: Frame,
        bounds: Interval,
    ) -> Self {
        let [lower, upper] = outcomes.support.ends;
        let ends = [lower.max(bounds.lower), upper.min(bounds.upper)];
        let (folds, support) =
            (folds::assign(rows, outcomes, FOLDS), Support { ends, ..outcomes.support.clone() });
        Self { rows, points, outcomes, frame, folds, masses: &outcomes.masses, support }
    }

    /// After n rows, no value is surer than n / (n + 1).
    pub fn surest(&self) -> f64 {
        self.rows.len() as f64 / (self.rows.len() + 1) as f64
    }

    fn fold(&self, fold: usize) -> Result<Fold> {
        let (all, folds) = (self.rows.len(), &self.folds);
        let own = (0..all).filter(|&row| folds.of(row) == fold).count();
        let taught = (0..all).filter(|&row| folds.trains(fold, row)).count();
        let (mut held, mut points, mut others) = (Fold::default(), Vec::new(), Vec::new());
        let (mut rest, mut places) = (self.points.iter(), [0.., 0..]);
        let most_cases = (own * MOST_CASES).div_ceil(all);
        let is_few = self.points.len() <= MOST_VALIDATED_ROWS;
        for (at, row) in self.rows.iter().enumerate() {
            let point = (!self.masses.contains(&row.outcome)).then(|| rest.next()).flatten();
            let mut place = |side: usize| places[side].next().unwrap_or(0);
            if folds.of(at) == fold {
                held.rows.extend(is_kept(place(0), most_cases, own).then_some(*row));
            } else if folds.trains(fold, at) {
                let is_kept = is_kept(place(1), MOST_VALIDATED_ROWS, taught);
                points.extend(point.filter(|_| is_kept || is_few));
                others.extend((is_kept && !self.masses.is_empty()).then_some(*row));
            }
        }
        if held.rows.is_empty() || points.is_empty() {
            return Ok(Fold::default());
        }
        let parts = Parts::fit(&points, self.frame, BINS)?;
        let estimates: Vec<_> =
            self.masses.iter().map(|&mass| Estimates::fit(&others, mass)).collect();
        let ([x, y], scale) = (self.frame.axes, self.frame.scale);
        held.quantiles = vec![[[0.0; SIZE]; PARTS.len()]; held.rows.len()];
        for (row, quantiles) in held.rows.iter().zip(&mut held.quantiles) {
            parts.write_quantiles(row.output, quantiles);
            quantiles.iter_mut().for_each(|part| widen(part, row.output, row.scale));
            held.estimates.extend(estimates.iter().map(|each| each.at(row.output)));
            if !self.masses.contains(&row.outcome) {
                // In units of its scale every row has the same say, also where errors are small.
                let weight =
                    row.weight / (y.unit * row.scale * scale.at(x.standardise(row.output)));
                held.scores.add(quantiles, row.outcome, weight.min(f64::MAX), &self.support);
            }
        }
        Ok(held)
    }

    pub fn cross_validate(&self) -> Result<HeldOut> {
        let folds: Result<Vec<Fold>> = match self.rows.len() >= PARALLEL_ROWS {
            true => (0..self.folds.count()).into_par_iter().map(|fold| self.fold(fold)).collect(),
            false => (0..self.folds.count()).map(|fold| self.fold(fold)).collect(),
        };
        let folds = folds?;
        let rows = || folds.iter().flat_map(|fold| &fold.rows);
        // Evenly spaced cases are less alike than all rows are.
        let spacing = rows().count() as f64 / self.rows.len() as f64;
        let rows_per_case = 1.0 + (self.frame.setting.rows_per_case - 1.0) * spacing;
        let scored = rows().filter(|row| !self.masses.contains(&row.outcome));
        let count = effective_size(scored.map(|row| row.weight)) / rows_per_case;
        let scores = folds.iter().fold(Scores::default(), |all, fold| all.merge(&fold.scores));
        let weights = scores.minimise(count);

        let mut times: Vec<f64> = rows().map(|row| row.time).collect();
        times.sort_unstable_by(f64::total_cmp);
        let rank =
            |row: &Row| times.partition_point(|&time| time <= row.time) as f64 / times.len() as f64;
        let quantiles = folds.iter().flat_map(|fold| &fold.quantiles);
        let case = |(row, parts): (&Row, &[Quantiles; PARTS.len()])| Case {
            quantiles: average(parts, &weights),
            masses: Vec::new(),
            outcome: row.outcome,
            weight: row.weight,
            recency: libm::pow(rank(row), RECENCY_POWER),
        };
        let mut cases: Vec<Case> = rows().zip(quantiles).map(case).collect();
        let weigh = |(index, &mass): (usize, &f64)| {
            let all = folds.iter().flat_map(|fold| &fold.estimates);
            let estimates = all.skip(index).step_by(self.masses.len());
            // A wrong probability costs the more, the further the other outcomes are from the mass.
            let cost = |case: &Case| {
                case.weight * ((median(&case.quantiles) - mass) / self.frame.axes[1].unit).abs()
            };
            let brier = |(case, &both): (&Case, _)| (both, case.outcome == mass, cost(case));
            let sharpness = masses::sharpness(cases.iter().zip(estimates.clone()).map(brier));
            for (case, &both) in cases.iter_mut().zip(estimates) {
                case.masses.push((mass, masses::mixed(both, sharpness, self.surest())));
            }
            sharpness
        };
        let sharpness = self.masses.iter().enumerate().map(weigh).collect();
        Ok(HeldOut { weights, sharpness, cases, rows_per_case })
    }
}
