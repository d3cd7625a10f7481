//! The one-fit criterion on every training row, in passes that list no forecast anew.

use std::ops::Range;

use super::certainties::Certainties;
use super::one_fit::{Pick, all_rows};
use crate::base::Result;
use crate::distribution::{Discrete, Kernel, List};
use crate::paper::EasyUq;
use crate::paper::fit::Walk;

/// A training row with its forecast.
pub(super) struct Row<'a> {
    pub forecast: &'a List,
    /// The atoms that are left out: its own, or none. Those before are below the outcome.
    pub own: Range<usize>,
    /// The mass of the others.
    pub mass: f64,
    /// The distance to the nearest of them.
    pub gap: f64,
    pub outcome: f64,
    /// The weights of all rows sum to 1.
    pub weight: f64,
}

pub(super) struct EveryRow<'a> {
    outcomes: &'a [f64],
    walk: Walk<'a>,
    /// Each with the forecast that replaces its own, if that is certain.
    picks: Vec<(Pick, Option<Box<Discrete>>)>,
    total: f64,
}

impl<'a> EveryRow<'a> {
    pub fn new(fit: &'a EasyUq, certainties: &Certainties) -> Result<Self> {
        let replaced = |pick: Pick| {
            Ok((pick, certainties.forecast_without(fit, pick.position)?.map(Box::new)))
        };
        let picks: Vec<_> = all_rows(fit).into_iter().map(replaced).collect::<Result<_>>()?;
        let (outcomes, total) =
            (&fit.rows.outcomes[..], picks.iter().map(|pick| pick.0.weight).sum());
        Ok(Self { outcomes, walk: Walk::new(&fit.surface, outcomes), picks, total })
    }

    /// Kish's effective number of rows.
    pub fn size(&self) -> f64 {
        self.picks.iter().map(|pick| (pick.0.weight / self.total).powi(2)).sum::<f64>().recip()
    }

    pub fn for_each(&self, mut visit: impl FnMut(&Row)) {
        let mut cursor = self.walk.start();
        for (pick, replacement) in &self.picks {
            let forecast = replacement
                .as_ref()
                .map_or_else(|| cursor.forecast_at(pick.position), |other| other.list());
            let (outcome, values) = (self.outcomes[pick.threshold as usize], &forecast.values);
            let split = values.partition_point(|&value| value < outcome);
            let others =
                |end: usize| forecast.mass_of_first(split) + (1.0 - forecast.mass_of_first(end));
            // Beside far heavier rows, other atoms can round away.
            let has_own = replacement.is_none()
                && values.get(split) == Some(&outcome)
                && others(split + 1) > 0.0;
            let own = split..split + usize::from(has_own);
            let has_mass = |&atom: &usize| forecast.cumulative[atom] > forecast.mass_of_first(atom);
            let nearest = [(0..own.start).rfind(has_mass), (own.end..values.len()).find(has_mass)];
            let gap = nearest
                .into_iter()
                .flatten()
                .map(|atom| (values[atom] - outcome).abs())
                .fold(f64::MAX, f64::min);
            visit(&Row {
                forecast,
                mass: others(own.end),
                own,
                gap,
                outcome,
                weight: pick.weight / self.total,
            });
        }
    }

    /// For each of some of the paper's kernels, the exact score and its two derivatives by log h.
    pub fn slopes(&self, kernels: &[Kernel]) -> Vec<[f64; 3]> {
        let (mut sums, mut masses) = (vec![[0.0; 3]; kernels.len()], Vec::new());
        self.for_each(|row| {
            row.forecast.write_masses(&mut masses);
            masses[row.own.clone()].fill(0.0);
            for (kernel, sums) in kernels.iter().zip(&mut sums) {
                let mut terms = kernel
                    .score_slopes(&row.forecast.values, &masses, row.outcome, row.gap)
                    .unwrap_or([f64::INFINITY; 3]);
                terms[0] += row.mass.ln();
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += row.weight * term);
            }
        });
        sums
    }
}
