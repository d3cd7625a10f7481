//! Training rows whose forecast has all its mass at their own outcome.

use std::ops::Range;

use crate::base::Result;
use crate::distribution::Discrete;
use crate::paper::EasyUq;
use crate::paper::fit::share_of_the_way;

/// The runs of positions whose forecast is one and the same single value.
///
/// Such a forecast says that no row to its left has a larger outcome and none to its right a smaller
/// one. Its rows then bear on no other position, so the fit without them needs no refitting.
pub(super) struct Certainties {
    runs: Vec<Range<u32>>,
    /// Whether a row is left out together with the rest of its run.
    leaves_out_runs: bool,
}

impl Certainties {
    pub fn of(fit: &EasyUq) -> Self {
        let (rows, mut runs) = (&fit.rows, Vec::new());
        // For each threshold, the first position with a larger outcome.
        let mut larger = vec![rows.outputs.len() as u32; rows.outcomes.len()];
        for threshold in (1..rows.outcomes.len()).rev() {
            larger[threshold - 1] = larger[threshold].min(rows.positions[rows.at(threshold).start]);
        }
        let (weight, mut after_smaller, mut inner) = (rows.relative_weights(), 0, 0.0);
        for (threshold, &end) in larger.iter().enumerate() {
            let run = after_smaller..end;
            if !run.is_empty() {
                // These rows stay certain of their own outcome when they alone are left out.
                let is_stuck = |&row: &usize| {
                    let at = rows.positions[row];
                    let sides = [
                        at.checked_sub(1),
                        Some(at + 1).filter(|&next| (next as usize) < rows.outputs.len()),
                    ];
                    run.contains(&at) && sides.iter().flatten().any(|side| run.contains(side))
                };
                inner += rows.at(threshold).filter(is_stuck).map(&weight).sum::<f64>();
                runs.push(run);
            }
            after_smaller = after_smaller.max(rows.positions[rows.at(threshold).end - 1] + 1);
        }
        // Each such row rewards a narrower kernel without limit, and many would drive it to zero.
        Self { runs, leaves_out_runs: 3.0 * inner > (0..rows.len()).map(weight).sum() }
    }

    fn run_at(&self, position: u32) -> Option<&Range<u32>> {
        let run = self.runs.get(self.runs.partition_point(|run| run.end <= position));
        run.filter(|run| run.contains(&position))
    }

    /// The forecast from the fit without the rows at `position`, if it is certain there.
    pub fn forecast_without(&self, fit: &EasyUq, position: u32) -> Result<Option<Discrete>> {
        let Some(run) = self.run_at(position) else { return Ok(None) };
        let gap = if self.leaves_out_runs { run.clone() } else { position..position + 1 };
        let outputs = &fit.rows.outputs;
        let sides =
            [gap.start.checked_sub(1), Some(gap.end).filter(|&end| (end as usize) < outputs.len())];
        let share = match sides {
            [Some(left), Some(right)] => {
                let [from, at, to] = [left, position, right].map(|at| outputs[at as usize]);
                share_of_the_way(from, at, to)
            }
            [left, _] => f64::from(left.is_none()),
        };
        let (mut values, mut masses) = (Vec::new(), Vec::new());
        for (side, share) in sides.into_iter().zip([1.0 - share, share]) {
            for (value, mass) in
                side.map(|side| fit.forecast_at(side, 0.0)).iter().flat_map(Discrete::atoms)
            {
                values.push(value);
                masses.push(share * mass);
            }
        }
        Discrete::new(&values, &masses).map(Some)
    }
}
