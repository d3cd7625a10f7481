//! How far coverage varies with features.

use super::region::{Profile, Region};
use crate::base::{Folds, Result, check, derive_seed};
use crate::input::Features;
use crate::scoring::CaseScore;
use crate::trees::{Loss, Problem, Rounds};

const FOLDS: u64 = 5;
/// The trees stop after a fixed number of rounds, because a choice by the held-out rows would flatter them.
const ROUNDS: usize = 40;
/// So many features get a profile.
const PROFILES: usize = 3;

/// How far a row's own chance of being covered is from the intervals' level, on average.
///
/// It works for any method and any columns, also ones that the method has not seen.
///
/// # Formula
/// The L1 excess risk of the target coverage (arXiv:2512.11779). Let z be 1 where the interval of level t holds the
/// outcome. Trees predict z from the features, out of fold, giving p. The mean of sign(p − t) · (z − t) is in
/// expectation at most E|P(covered | features) − t|, and zero for perfect forecasts. An outcome on a point mass
/// has for z the share of that mass which lies within the interval's levels.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Unevenness {
    /// The estimate, in percentage points. Chance can make it negative.
    pub points: f64,
    /// Its standard error, if rows are independent.
    pub error: f64,
    /// Where coverage is lowest, if half of the rows found such a region and the other half confirmed it.
    pub weak_region: Option<Region>,
    /// Coverage along the features that matter most, with the first mattering most.
    pub profiles: Vec<Profile>,
}

/// How far a case counts as covered.
fn covered(case: &CaseScore, level: f64) -> f64 {
    let (tail, mass) = ((1.0 - level) / 2.0, case.cdf - case.cdf_below);
    match case.log_score {
        Some(_) => case.interval.contains(case.outcome).into(),
        None if mass > 0.0 => {
            ((case.cdf.min(1.0 - tail) - case.cdf_below.max(tail)) / mass).clamp(0.0, 1.0)
        }
        None => (tail..=1.0 - tail).contains(&case.cdf).into(),
    }
}

impl Unevenness {
    /// For scored cases whose intervals have the probability `level`, with a row of `features` each.
    ///
    /// # Errors
    /// No cases, no features, unequal lengths, or a level outside [0, 1].
    pub fn new(cases: &[CaseScore], level: f64, features: &Features) -> Result<Self> {
        check::probability("level", level)?;
        check::that("the number of cases", cases.len() as f64, !cases.is_empty(), "at least 1")?;
        check::that(
            "the number of features",
            features.width() as f64,
            features.width() > 0,
            "at least 1",
        )?;
        check::length("features", features.rows(), cases.len())?;
        let hits: Vec<f64> = cases.iter().map(|case| covered(case, level)).collect();
        let targets: Vec<f32> = hits.iter().map(|hit| (hit - level) as f32).collect();
        let folds =
            Folds::plain((0..hits.len() as u64).map(|row| (derive_seed(0, row) % FOLDS) as u32));
        let (columns, weights) = (&features.columns[..], &vec![1.0; hits.len()]);
        let boosted =
            Problem { columns, targets: &targets, weights, folds: &folds, loss: Loss::Huber(1.0) }
                .boost(Rounds::Exactly(ROUNDS));
        let term = |(hit, &excess): (&f64, &f32)| {
            f64::from(i8::from(excess > 0.0) - i8::from(excess < 0.0)) * (hit - level)
        };
        let (terms, count) = (|| hits.iter().zip(&boosted.held_out).map(term), hits.len() as f64);
        let mean = terms().sum::<f64>() / count;
        // Each pair of rows in different folds enters twice, which doubles the variance where nothing is uneven.
        let variance = 2.0 * terms().map(|term| (term - mean).powi(2)).sum::<f64>() / count / count;

        let mut ranked: Vec<usize> = (0..columns.len()).collect();
        ranked.sort_by(|&a, &b| boosted.importance[b].total_cmp(&boosted.importance[a]));
        Ok(Self {
            points: 100.0 * mean,
            error: 100.0 * variance.sqrt(),
            weak_region: Region::weakest(columns, &hits, level),
            profiles: ranked
                .iter()
                .take(PROFILES)
                .map(|&at| Profile::new(&columns[at], &hits))
                .collect(),
        })
    }
}
