//! The values that an outcome can take.

use serde::{Deserialize, Serialize};

use super::curve::ascends;

/// The values that forecasts are rounded to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::blend) enum Grid {
    Any,
    /// `origin` + k · `step` / `divisor` for whole k. Dividing last gives 0.3, not 3 · 0.1.
    Lattice {
        origin: f64,
        step: f64,
        divisor: f64,
    },
    /// A few ascending values at uneven distances. Beyond them any value is allowed.
    Values(Vec<f64>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::blend) struct Support {
    pub grid: Grid,
    /// Ends that outcomes were seen not to pass, or the most extreme finite numbers.
    pub ends: [f64; 2],
    /// The past outcomes that a lattice gives only up to rounding, ascending.
    pub exact: Vec<f64>,
}

impl Support {
    pub const ANY: Self = Self { grid: Grid::Any, ends: [f64::MIN, f64::MAX], exact: Vec::new() };

    /// The nearest value on the grid, within the ends.
    #[inline(always)]
    pub fn nearest(&self, value: f64) -> f64 {
        // The margin keeps rounding from deciding a value halfway.
        const UP: f64 = 0.5 - 1e-4;
        let rounded = match self.grid {
            Grid::Any => value,
            Grid::Lattice { origin, step, divisor } => {
                origin + ((value - origin) * (divisor / step) + UP).floor() * step / divisor
            }
            Grid::Values(ref values) => match super::between(values, value) {
                (left, right, _) if left == right => value,
                (left, right, share) => values[if share + UP < 1.0 { left } else { right }],
            },
        };
        rounded.max(self.ends[0]).min(self.ends[1])
    }

    /// The least distance between two values, or 0 if there is no grid.
    pub fn step(&self) -> f64 {
        match &self.grid {
            Grid::Any => 0.0,
            Grid::Lattice { step, divisor, .. } => step / divisor,
            Grid::Values(values) => {
                values.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(0.0)
            }
        }
    }

    /// A value of the grid as past outcomes spell it.
    pub(super) fn spelled(&self, value: f64) -> f64 {
        let margin = if self.exact.is_empty() { return value } else { self.step() / 4.0 };
        let next = self.exact.get(self.exact.partition_point(|&past| past < value - margin));
        next.copied().filter(|&past| past < value + margin).unwrap_or(value)
    }

    /// The values of the grid next to one of them.
    pub(super) fn beside(&self, value: f64) -> impl Iterator<Item = f64> + Clone {
        let sides = match &self.grid {
            Grid::Values(values) => {
                let at = values.partition_point(|&known| known < value);
                [values[at.saturating_sub(1)], values[(at + 1).min(values.len() - 1)]]
            }
            _ => [-1.0, 1.0].map(|side| self.spelled(self.nearest(value + side * self.step()))),
        };
        sides.into_iter().filter(move |&side| side != value)
    }

    pub(super) fn is_sound(&self) -> bool {
        let is_grid = match &self.grid {
            Grid::Any => true,
            Grid::Lattice { origin, step, .. } => {
                origin.is_finite() && *step > 0.0 && self.step().is_normal() && self.step() > 0.0
            }
            Grid::Values(values) => ascends(values),
        };
        let [lower, upper] = self.ends;
        is_grid
            && (f64::MIN <= lower && lower <= upper && upper <= f64::MAX)
            && (self.exact.is_empty() || ascends(&self.exact))
    }
}

/// How an end of the support gives way: by `rate` times an output's distance beyond `from`.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(in crate::blend) struct Leeway {
    pub from: f64,
    pub rate: f64,
}

impl Support {
    /// The support for an output beyond the `leeway` of its lower or upper end.
    pub(super) fn loosened(&self, leeway: [Leeway; 2], output: f64) -> Option<Self> {
        [(0, -1.0), (1, 1.0)].into_iter().find_map(|(side, sign)| {
            let moved = leeway[side].rate * sign * (output - leeway[side].from);
            (moved > 0.0).then(|| {
                let mut loose = self.clone();
                loose.ends[side] = Self::ANY.ends[side];
                loose.ends[side] = loose.nearest(self.ends[side] + sign * moved);
                loose
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_go_to_the_nearest_that_is_allowed() {
        let tenths = Grid::Lattice { origin: 0.0, step: 1.0, divisor: 10.0 };
        let support = Support { grid: tenths, ends: [0.0, f64::MAX], exact: vec![0.7f32.into()] };
        let found = [-3.0, 0.31, 0.68, 99.99].map(|value| support.spelled(support.nearest(value)));
        assert_eq!(found, [0.0, 0.3, 0.7f32.into(), 100.0]);
        assert_eq!(support.beside(0.0).collect::<Vec<_>>(), [0.1]);
        let uneven = Support { grid: Grid::Values(vec![1.0, 2.5, 9.0]), ..Support::ANY };
        assert_eq!([0.2, 1.7, 1.8, 6.0].map(|value| uneven.nearest(value)), [0.2, 1.0, 2.5, 9.0]);
    }
}
