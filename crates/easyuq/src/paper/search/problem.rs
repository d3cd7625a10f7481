//! The search for the best bandwidth under each kernel shape.

use super::bins::{self, Binned};
use super::cases::Cases;
use super::minimise::{minimise, minimise_roughly};
use super::scale::{NARROWEST, Scale};
use super::{Criterion, Trial};
use crate::base::Result;
use crate::distribution::Kernel;

/// The spacing in log h of the three scores behind each of Newton's steps.
const SPACING: f64 = 1e-3;

pub(super) struct Problem<'a> {
    pub cases: Cases<'a>,
    pub binned: Vec<Binned>,
    /// Whether the optimum of the binned scores is to be refined on the cases themselves.
    pub is_exact: bool,
    pub scale: Scale,
}

impl Problem<'_> {
    /// Whether the logarithmic score keeps improving as the bandwidth goes to zero.
    pub fn degenerates(&self, degrees_of_freedom: f64) -> Result<bool> {
        let score = |share: f64| {
            let kernel = Kernel::new(degrees_of_freedom, self.scale.silverman * share)?;
            Ok(bins::log_score(&self.binned, &kernel))
        };
        Ok(score(NARROWEST)? < score(1e-3)?)
    }

    fn score(&self, criterion: Criterion, degrees_of_freedom: f64, at: f64) -> Result<f64> {
        let kernel = self.scale.kernel(degrees_of_freedom, at)?;
        match criterion {
            Criterion::LogScore => Ok(bins::log_score(&self.binned, &kernel)),
            Criterion::Crps => Ok(self.cases.scores(criterion, &[kernel])?[0]),
        }
    }

    /// As [`Self::solve`], from few scores.
    pub fn solve_roughly(&self, criterion: Criterion, grid: &[f64]) -> Result<Vec<Trial>> {
        let mut start = 0.0;
        let solve = |&nu: &f64| {
            let objective = |at: f64| self.score(criterion, nu, at);
            let (place, score) = minimise_roughly(objective, start, self.scale.bounds())?;
            start = place;
            Ok(Trial { kernel: self.scale.kernel(nu, place)?, score })
        };
        grid.iter().map(solve).collect()
    }

    /// The best bandwidth for each of `grid`.
    pub fn solve(&self, criterion: Criterion, grid: &[f64]) -> Result<Vec<Trial>> {
        let by_bins = criterion == Criterion::LogScore;
        let is_lossy = by_bins && self.binned.iter().any(|case| case.is_lossy);
        let tolerance = if is_lossy || !by_bins { 1e-3 } else { 2e-7 };
        let (mut places, mut scores) = (Vec::new(), Vec::new());
        for &nu in grid {
            let objective = |at: f64| self.score(criterion, nu, at);
            let (place, score) = minimise(objective, self.scale.bounds(), tolerance)?;
            places.push(place);
            scores.push(score);
        }
        let refines = is_lossy && self.is_exact;
        if refines {
            self.refine(grid, &mut places)?;
        }
        let kernels = grid.iter().zip(places).map(|(&nu, at)| self.scale.kernel(nu, at));
        let kernels = kernels.collect::<Result<Vec<_>>>()?;
        if refines {
            scores = self.cases.scores(criterion, &kernels)?;
        }
        Ok(kernels.into_iter().zip(scores).map(|(kernel, score)| Trial { kernel, score }).collect())
    }

    /// Newton's method on the exact scores, for all kernels in each pass over the cases.
    fn refine(&self, grid: &[f64], places: &mut [f64]) -> Result<()> {
        let (lowest, highest) = self.scale.bounds();
        let mut open: Vec<usize> = (0..grid.len()).collect();
        for _ in 0..12 {
            let around = |&index: &usize| {
                [-SPACING, 0.0, SPACING]
                    .map(|offset| self.scale.kernel(grid[index], places[index] + offset))
            };
            let kernels = open.iter().flat_map(around).collect::<Result<Vec<_>>>()?;
            let scores = self.cases.scores(Criterion::LogScore, &kernels)?;
            let mut still_open = Vec::new();
            for (&index, &[before, at, after]) in open.iter().zip(scores.as_chunks().0) {
                let curvature = before - 2.0 * at + after;
                if curvature > 0.0 && curvature.is_finite() {
                    let step = (SPACING * (before - after) / (2.0 * curvature)).clamp(-0.2, 0.2);
                    let next = (places[index] + step).clamp(lowest, highest);
                    if (next - places[index]).abs() > 2.0 * SPACING {
                        still_open.push(index);
                    }
                    places[index] = next;
                }
            }
            open = still_open;
            if open.is_empty() {
                break;
            }
        }
        Ok(())
    }
}
