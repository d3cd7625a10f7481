//! Moving and widening one forecast by the errors before it.

use serde::{Deserialize, Serialize};

use super::constants::{LARGEST, RIDGES, ROOM};
use super::regression::{Regression, dot};
use super::traces::{Errors, Trace, View};
use crate::blend::Quantiles;

/// What an expert's forecasts follow at one moment.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Rule {
    shift: Vec<f64>,
    scale: Vec<f64>,
}

/// All that it has learned.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Expert {
    shift: Regression,
    scale: Regression,
}

/// Where the experts start from for one row: the plain blend's median and mean absolute deviation, and the output.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub centre: f64,
    pub unit: f64,
    pub output: f64,
}

/// One expert's forecast for one row, in its own unit, with what it was made from.
pub(super) struct Opinion {
    origin: f64,
    unit: f64,
    shift: f64,
    /// The mean absolute error that is expected, and the part of its logarithm that was learned.
    pub scale: f64,
    learned: f64,
    /// How much the row counts for the shift: more in a time of large errors, which is when a shift saves most.
    stakes: f64,
    inputs: [Vec<f64>; 2],
}

impl Start {
    /// The origin and the unit of an expert's errors.
    fn frame(&self, expert: usize) -> [f64; 2] {
        [[self.centre, self.unit], [self.output, 1.0]][expert]
    }

    /// A row's errors while there is no past to judge them by.
    pub fn first_errors(&self, outcome: f64) -> Errors {
        let signed =
            [0, 1].map(|expert| self.frame(expert)).map(|[origin, unit]| (outcome - origin) / unit);
        Errors { signed, sizes: [1.0, self.unit], unit: self.unit }
    }
}

impl Rule {
    /// The opinion of the `expert`-th.
    pub fn opinion(&self, expert: usize, start: Start, view: &View) -> Opinion {
        let ([origin, unit], sizes) =
            (start.frame(expert), view.means.map(|mean| mean.sizes[expert]));
        // Errors of exactly zero must not drive the scale down without end.
        let least = 0.01 * start.unit / unit;
        let usual = sizes[2].midpoint(sizes[3]).max(least);
        let log = |value: f64, usual: f64| {
            libm::log((0.1 + value / usual.max(f64::MIN_POSITIVE)).min(30.0) / 1.1)
        };
        let mut widths = vec![
            1.0,
            log(start.unit, view.means[2].unit),
            log(view.changes[0], view.changes[3]),
            log(view.changes[1], view.changes[3]),
        ];
        widths.extend(sizes[..3].iter().map(|&size| log(size, usual)));
        for cycle in &view.cycles {
            widths.push(
                cycle.mean.map_or(0.0, |(mean, share)| share * log(mean.sizes[expert], usual)),
            );
        }
        // A forecast far from the recent outcomes may be less sure, and on one side more than on the other.
        let away = (start.centre - view.level) / view.changes[2].max(f64::MIN_POSITIVE);
        widths.extend([log(away.abs() + 1.0, 2.0), (away / 3.0).clamp(-1.0, 1.0)]);
        // Regressions that were taught by rows without errors may say anything, so both stay near what they read.
        let largest = sizes.into_iter().fold(start.unit / unit, f64::max);
        let learned =
            dot(&widths, &self.scale).min(libm::log(ROOM * largest / usual)).clamp(-4.0, 4.0);
        let scale = usual * libm::exp(learned);

        let error = |trace: Option<Trace>| {
            trace.and_then(|trace| trace.errors).map_or(0.0, |errors| errors.signed[expert])
        };
        let distance = |outcome: f64| (outcome - origin) / unit;
        let mut shifts: Vec<f64> =
            view.errors.iter().chain(&view.means).map(|errors| errors.signed[expert]).collect();
        shifts.extend([distance(view.outcomes[0]), (view.outcomes[0] - view.outcomes[1]) / unit]);
        shifts.extend([view.level, start.frame(1 - expert)[0]].map(distance));
        for cycle in &view.cycles {
            let mean = cycle.mean.map_or(0.0, |(mean, share)| share * mean.signed[expert]);
            shifts.extend([
                error(cycle.same),
                error(cycle.before),
                mean,
                cycle.level.map_or(0.0, distance),
            ]);
        }
        shifts.iter_mut().for_each(|input| *input = (*input / scale).clamp(-1e3, 1e3));
        let farthest = shifts.iter().fold(0.0, |far, input| input.abs().max(far));
        Opinion {
            origin,
            unit,
            shift: scale * dot(&shifts, &self.shift).max(-farthest).min(farthest),
            scale,
            learned,
            stakes: (scale / sizes[3].max(least)).clamp(1.0, LARGEST[0]),
            inputs: [shifts, widths],
        }
    }
}

impl Opinion {
    /// Its quantiles, from a `shape` with the centre 0 and a mean absolute value of 1.
    pub fn quantiles(&self, shape: &Quantiles) -> Quantiles {
        shape.map(|value| self.origin + self.unit * (self.shift + self.scale * value))
    }

    /// What the shift left of an outcome's error, in scales.
    pub fn residual(&self, outcome: f64) -> f64 {
        ((outcome - self.origin) / self.unit - self.shift) / self.scale
    }

    /// The error to remember, and the size of what the shift left. A wild outcome counts as a merely large one.
    pub fn errors(&self, outcome: f64) -> [f64; 2] {
        let left = self.scale * self.residual(outcome).clamp(-LARGEST[0], LARGEST[0]);
        [self.shift + left, left.abs()]
    }
}

impl Expert {
    pub fn learn(&mut self, opinion: &Opinion, outcome: f64, weight: f64) {
        let (residual, [shifts, widths]) = (opinion.residual(outcome), &opinion.inputs);
        // Huber's weight, and a step of the regression that fits a mean absolute error.
        self.shift.add(
            shifts,
            opinion.shift / opinion.scale + residual,
            weight * opinion.stakes * (ROOM / residual.abs()).min(1.0),
        );
        self.scale.add(widths, opinion.learned + residual.abs().min(LARGEST[1]) - 1.0, weight);
    }

    pub fn fade(&mut self, kept: f64) {
        self.shift.fade(kept);
        self.scale.fade(kept);
    }

    /// Errors that span so many times `overlap`, and teach less.
    pub fn rule(&self, overlap: f64) -> Rule {
        Rule {
            shift: self.shift.solve(RIDGES[0] * overlap),
            scale: self.scale.solve(RIDGES[1] * overlap),
        }
    }
}
