//! The cases of the one-fit criterion: each training row, with its own atom removed.

use rayon::prelude::*;

use super::bins::Binned;
use super::cases::Case;
use super::certainties::Certainties;
use crate::base::Result;
use crate::distribution::Discrete;
use crate::paper::EasyUq;
use crate::paper::fit::Rise;

/// The expected size of the sample that stands in for a large fit.
const SAMPLE: f64 = 4096.0;

/// A training row and the weight it counts with.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub position: u32,
    pub threshold: u32,
    pub weight: f64,
}

impl Pick {
    pub fn case(&self, fit: &EasyUq, certainties: &Certainties) -> Result<Case> {
        let outcome = fit.rows.outcomes[self.threshold as usize];
        let forecast = certainties.forecast_without(fit, self.position)?.unwrap_or_else(|| {
            let forecast = fit.forecast_at(self.position, 0.0);
            // Beside far heavier rows, other atoms can round away.
            let others = || forecast.atoms().filter(|atom| atom.0 != outcome);
            if others().next().is_some() {
                Discrete::from_sorted(others())
            } else {
                forecast.clone()
            }
        });
        Ok(Case { forecast, outcome, weight: self.weight })
    }
}

/// Every row, with equal rows joined, in order of output.
pub(super) fn all_rows(fit: &EasyUq) -> Vec<Pick> {
    let weight = fit.rows.relative_weights();
    let mut picks: Vec<Pick> = Vec::with_capacity(fit.rows());
    for threshold in 0..fit.rows.outcomes.len() as u32 {
        for row in fit.rows.at(threshold as usize) {
            let position = fit.rows.positions[row];
            match picks.last_mut() {
                Some(last) if (last.position, last.threshold) == (position, threshold) => {
                    last.weight += weight(row);
                }
                _ => picks.push(Pick { position, threshold, weight: weight(row) }),
            }
        }
    }
    picks.retain(|pick| pick.weight > 0.0);
    picks.sort_by_key(|pick| pick.position);
    picks
}

/// A row, its own entry in its window's list, and its distance to the nearest other atom.
struct Candidate {
    row: u32,
    entry: u32,
    gap: f32,
}

/// One window's list, copied together.
struct Window {
    rises: Vec<Rise>,
    values: Vec<f64>,
}

impl Window {
    fn new(fit: &EasyUq, window: usize) -> Self {
        let rises: Vec<Rise> = fit.surface.listed(window).copied().collect();
        let values = rises.iter().map(|rise| fit.rows.outcomes[rise.threshold as usize]).collect();
        Self { rises, values }
    }

    fn binned(&self, entry: usize, pick: &Pick) -> Binned {
        let cdf =
            |index: usize| self.rises[index].covers(pick.position).then(|| self.rises[index].value);
        Binned::from_list(&self.values, cdf, entry, entry + 1, self.values[entry], pick.weight)
    }
}

fn candidates(fit: &EasyUq, index: usize) -> Vec<Candidate> {
    let (rows, window, own) = (&fit.rows, Window::new(fit, index), fit.surface.positions(index));
    let range = rows.outcomes[rows.outcomes.len() - 1] - rows.outcomes[0];
    // Looking the rows up in a loop of their own lets the memory reads overlap.
    let tied: Vec<(u32, u32, u32)> = (window.rises.iter())
        .map(|rise| rows.at(rise.threshold as usize))
        .map(|tied| (tied.start as u32, tied.end as u32, rows.positions[tied.start]))
        .collect();
    let mut found = Vec::with_capacity(own.len());
    for (entry, (rise, &(start, end, first))) in window.rises.iter().zip(&tied).enumerate() {
        let wanted = rise.start.max(own.start)..rise.end.min(own.end);
        let positions = match end - start {
            1 => std::slice::from_ref(&first),
            _ => &rows.positions[start as usize..end as usize],
        };
        let skipped = positions.partition_point(|&position| position < wanted.start);
        let inside = positions[skipped..].iter().take_while(|&&position| position < wanted.end);
        for (row, &position) in (start + skipped as u32..).zip(inside) {
            let is_atom = |&other: &usize| window.rises[other].covers(position);
            let neighbours = [(0..entry).rfind(is_atom), (entry + 1..tied.len()).find(is_atom)];
            let gap = (neighbours.into_iter().flatten())
                .map(|other| (window.values[other] - window.values[entry]).abs())
                .reduce(f64::min);
            found.push(Candidate {
                row,
                entry: entry as u32,
                gap: (gap.unwrap_or(0.0) / range) as f32,
            });
        }
    }
    found
}

/// A weighted sample of rows whose mean score estimates that of all rows, with its bins.
///
/// Isolated outcomes are rare but decide how narrow a kernel may be. So half of the sample is drawn
/// in proportion to weight, and half in proportion to weight times the distance to the nearest
/// other atom. The draw is systematic, so it is deterministic and spread evenly over the outputs.
pub(super) fn sampled_rows(
    fit: &EasyUq,
    certainties: &Certainties,
) -> Result<(Vec<Pick>, Vec<Binned>)> {
    let weight = fit.rows.relative_weights();
    let windows = (0..fit.surface.window_count()).into_par_iter();
    let candidates: Vec<Vec<Candidate>> = windows.map(|window| candidates(fit, window)).collect();
    let (mut weights, mut gaps) = (0.0, f64::MIN_POSITIVE);
    for candidate in candidates.iter().flatten() {
        weights += weight(candidate.row as usize);
        gaps += weight(candidate.row as usize) * f64::from(candidate.gap);
    }
    let mut credit = 0.5;
    let mut draw = |candidate: &Candidate| {
        let weight = weight(candidate.row as usize);
        let share = weight / weights + weight * f64::from(candidate.gap) / gaps;
        let chance = (SAMPLE / 2.0 * share).min(1.0);
        credit += chance;
        (credit >= 1.0).then(|| {
            credit -= 1.0;
            (candidate.row as usize, candidate.entry as usize, weight / chance)
        })
    };
    let drawn: Vec<Vec<_>> =
        candidates.iter().map(|window| window.iter().filter_map(&mut draw).collect()).collect();
    let non_empty = drawn.into_par_iter().enumerate().filter(|(_, drawn)| !drawn.is_empty());
    non_empty
        .flat_map_iter(|(window, drawn)| {
            let window = Window::new(fit, window);
            drawn.into_iter().map(move |(row, entry, weight)| {
                let threshold = window.rises[entry].threshold;
                let pick = Pick { position: fit.rows.positions[row], threshold, weight };
                Ok(match certainties.forecast_without(fit, pick.position)? {
                    Some(forecast) => (pick, Binned::new(&forecast, window.values[entry], weight)),
                    None => (pick, window.binned(entry, &pick)),
                })
            })
        })
        .collect()
}
