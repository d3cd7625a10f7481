//! Choosing how several outputs become one, and how far to trust their spread.

use rayon::prelude::*;

use super::config::BlendConfig;
use super::recipe::{self, EVIDENCE, MOST_CASES, order_statistic};
use super::table::{Combination, Validation};
use crate::base::{Result, evenly_spaced};
use crate::input::{Direction, Features, Rows, Store};

/// The shares of the width that are tried for the spread. The last leaves some width where all columns agree.
const TRUSTS: [f64; 4] = [0.3, 0.6, 0.8, 0.95];

impl Combination {
    /// The rows with one output each, and the factor on each one's width.
    pub(super) fn applied(&self, rows: &Store) -> Result<(Rows, Vec<f64>)> {
        let scales = (0..rows.rows()).map(|row| self.at(rows.outputs(row))[1]).collect();
        Ok((Rows::checked(rows.reduced(|outputs| self.at(outputs)[0]))?, scales))
    }

    /// Each choice is made by the cross-validated CRPS of a blend without features.
    pub(super) fn choose(rows: &Store, config: &BlendConfig) -> Result<Self> {
        // Of more rows each fit would score its own choice, and the scores could not be compared.
        let mut used = rows.sorted_rows();
        used.retain(|&row| rows.weight(row) > 0.0);
        let scored = evenly_spaced(used.len(), MOST_CASES).map(|at| used[at]);
        let (plain, parts) =
            (Store { features: Features::default(), ..rows.select(scored) }, rows.columns + 1);
        let score = |each: &Self| {
            let (rows, scales) = each.applied(&plain)?;
            Ok(recipe::fit(&rows, &scales, config, None)?.0.validation)
        };
        let scores = |all: &[Self]| {
            all.par_iter().map(score).collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()
        };
        let weighted = |weights| Self { weights, offset: 0.0, trust: 0.0, rate: 0.0 };
        let alone: Vec<Self> = (0..parts)
            .map(|part| weighted((0..parts).map(|at| f64::from(at == part)).collect()))
            .collect();
        let each: Vec<Validation> = scores(&alone)?;
        let pool = weighted(Validation::pool_weights(&each));
        // By chance, one more free number seldom saves this share of the CRPS.
        let (pooled, chance) = (score(&pool)?.crps, EVIDENCE / 2.0 / each[0].cases as f64);
        // Columns in different units do not add up. The best of many is also the luckiest.
        let best = (0..parts).min_by(|&a, &b| each[a].crps.total_cmp(&each[b].crps)).unwrap_or(0);
        let is_spoilt =
            pooled > each[best].crps * (1.0 + (chance * libm::log(parts as f64)).sqrt());
        let (centre, crps) =
            if is_spoilt { (alone[best].clone(), each[best].crps) } else { (pool, pooled) };

        let used = || used.iter().copied();
        let mut spreads: Vec<f64> = used().map(|row| Self::spread(rows.outputs(row))).collect();
        let usual = order_statistic(&mut spreads, 0.6);
        if !usual.is_normal() || !spreads.iter().all(|spread| (spread / usual).is_finite()) {
            return Ok(centre);
        }
        // Forecasts widen about the output, so it must have no bias.
        let sign = if config.direction == Direction::Increasing { 1.0 } else { -1.0 };
        let mut errors: Vec<f64> =
            used().map(|row| sign * rows.outcomes[row] - centre.at(rows.outputs(row))[0]).collect();
        let offset = order_statistic(&mut errors, 0.5);
        let trusting =
            TRUSTS.map(|trust| Self { offset, trust, rate: trust / usual, ..centre.clone() });
        let tried =
            scores(&trusting).unwrap_or_default().into_iter().map(|score| score.crps).zip(trusting);
        let best =
            tried.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < crps * (1.0 - chance));
        Ok(best.map_or(centre, |best| best.1))
    }
}
