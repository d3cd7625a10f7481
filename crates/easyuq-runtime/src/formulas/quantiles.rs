//! A table of quantiles, which takes the same steps as the blend does.
//!
//! Features move the output and give a scale. The quantiles are read at that place, widened about it, rounded
//! to any grid and kept within the bounds. Point masses then take their share of the probability.

use super::{Index, Machine, Number, bounded, censored, locate, search, share_of_the_way};
use crate::format::Array::{self, *};
use crate::format::CURVES;

/// As in the blend, the margin keeps rounding from deciding a value halfway.
const UP: f32 = 0.5 - 1e-4;

/// The first of the two points of a line that `output` falls on, and its share of the way to the second.
#[inline(always)]
fn along<M: Machine>(
    machine: &M,
    arrays: [Array; 2],
    owner: &M::Index,
    most: u32,
    output: &M::Number,
) -> (M::Index, M::Number) {
    let point = locate(machine, arrays, owner, (most.saturating_sub(1), 1), output);
    let [from, to] = [0, 1].map(|step| machine.read(arrays[1], &point.plus(step)));
    (point, (output.clone() - from.clone()) / (to - from))
}

#[inline(always)]
fn between<N: Number>([from, to]: [N; 2], share: &N) -> N {
    from.clone() + (to - from) * share.clone()
}

#[inline]
fn curve<M: Machine>(machine: &M, fit: &M::Index, curve: u32, output: &M::Number) -> M::Number {
    let (curve, most) = (fit.times(CURVES).plus(curve), machine.table().shape.curve_points);
    let (point, share) = along(machine, [CurveStarts, CurveOutputs], &curve, most, output);
    between([0, 1].map(|step| machine.read(CurveValues, &point.plus(step))), &share)
}

pub(super) struct Place<M: Machine> {
    pub fit: M::Index,
    /// Where the table is read.
    pub output: M::Number,
    /// The first value of the knot before, and the share of the way to the next knot.
    first: M::Index,
    share: M::Number,
    /// With features or several outputs: the moved output, and the scale about it.
    widening: Option<[M::Number; 2]>,
    /// The inferred ends at this output, if any give way.
    ends: Option<[M::Number; 2]>,
    /// The value and the probability of each point mass, ascending.
    pub masses: [Option<[M::Number; 2]>; CURVES as usize - 2],
}

impl<M: Machine> Place<M> {
    #[inline]
    pub fn new(
        machine: &M,
        fit: M::Index,
        output: M::Number,
        mut scale: Option<M::Number>,
    ) -> Self {
        let (shape, mut output) = (machine.table().shape, output * machine.read(Signs, &fit));
        if shape.features > 0 {
            let [shift, log_scale] =
                [0, 1].map(|which| machine.forest(&fit.times(2).plus(which), &output));
            let limit = machine.table().number(LargestLogScale, 0);
            output = curve(machine, &fit, 0, &output) + curve(machine, &fit, 1, &output) * shift;
            scale =
                Some(log_scale.within(-limit, limit).exponential() * scale.unwrap_or(1.0.into()));
        }
        let widening = scale.map(|scale| [output.clone(), scale]);
        let (knot, share) = along(machine, [KnotStarts, Knots], &fit, shape.knots, &output);
        let mass = |at: u32| {
            [
                machine.read(MassValues, &fit.times(shape.masses).plus(at)),
                curve(machine, &fit, 2 + at, &output),
            ]
        };
        let masses = [0, 1, 2].map(|at| (at < shape.masses).then(|| mass(at)));
        let end = |(side, sign): (u32, f32)| {
            let [end, from, rate] =
                [0, 1, 2].map(|at| machine.read(LooseEnds, &fit.times(6).plus(3 * side + at)));
            let beyond = ((output.clone() - from) * sign.into()).within(0.0, f32::MAX);
            end + rate * beyond * sign.into()
        };
        let has_ends = !machine.table().words(LooseEnds).is_empty();
        let ends = has_ends.then(|| [(0, -1.0), (1, 1.0)].map(end));
        Self { fit, output, first: knot.times(shape.entries), share, widening, ends, masses }
    }

    /// The value at which a cell starts, before it is rounded.
    #[inline(always)]
    pub fn value(&self, machine: &M, cell: &M::Index) -> M::Number {
        let at = self.first.plus(cell.clone());
        let value = between(
            [0, machine.table().shape.entries].map(|step| machine.read(Values, &at.plus(step))),
            &self.share,
        );
        match self.widening.clone() {
            Some([centre, scale]) => centre.clone() + scale * (value - centre),
            None => value,
        }
    }

    /// The nearest value on the grid, within the bounds.
    #[inline(always)]
    fn finished(&self, machine: &M, mut value: M::Number) -> M::Number {
        let (shape, fit) = (machine.table().shape, &self.fit);
        if let Some([lower, upper]) = self.ends.clone() {
            value = value.most(lower).least(upper);
        }
        if shape.lattices > 0 {
            let [origin, step, divisor] =
                [Origins, Steps, Divisors].map(|array| machine.read(array, fit));
            let has_lattice = M::Number::from(0.0).is_below(&step);
            let step = M::Number::choose(has_lattice.clone(), step, 1.0.into());
            let steps = ((value.clone() - origin.clone()) * (divisor.clone() / step.clone())
                + UP.into())
            .rounded_down();
            value = M::Number::choose(has_lattice, origin + steps * step / divisor, value);
        }
        if shape.grid > 0 {
            let below = locate(machine, [GridStarts, Grid], fit, (shape.grid - 1, 1), &value);
            let [low, high] = [0, 1].map(|step| machine.read(Grid, &below.plus(step)));
            let is_low = share_of_the_way(low.clone(), value.clone(), high.clone())
                .is_below(&(1.0 - UP).into());
            let nearest = M::Number::choose(is_low, low.clone(), high.clone());
            let nearest = M::Number::choose(high.is_below(&value), value.clone(), nearest);
            value = M::Number::choose(value.is_below(&low), value, nearest);
        }
        bounded(machine, fit, value)
    }

    /// The last cell that `passes`, or else the first.
    #[inline(always)]
    fn cell(machine: &M, passes: impl Fn(&M::Index) -> super::Truth<M>) -> M::Index {
        let cells = machine.table().shape.entries - 1;
        search(0.into(), &(cells - 1).into(), cells, passes)
    }

    /// The CDF of the outcomes that are not on a point mass.
    fn cdf_of_rest(&self, machine: &M, threshold: &M::Number) -> M::Number {
        let is_reached = |cell: &M::Index| {
            self.finished(machine, self.value(machine, cell)).is_at_most(threshold)
        };
        let cell = Self::cell(machine, is_reached);
        let [from, to] = [0, 1].map(|step| self.value(machine, &cell.plus(step)));
        let share = between(
            [1.0.into(), share_of_the_way(from, threshold.clone(), to)],
            &machine.read(Smooth, &self.fit),
        );
        let cdf = between([0, 1].map(|step| machine.read(Levels, &cell.plus(step))), &share);
        M::Number::choose(is_reached(&0.into()), cdf, 0.0.into())
    }

    pub fn rest(&self) -> M::Number {
        self.masses
            .iter()
            .flatten()
            .fold(M::Number::from(1.0), |rest, mass| rest - mass[1].clone())
            .most(1e-9.into())
    }

    pub fn cdf(&self, machine: &M, threshold: M::Number) -> M::Number {
        let reached = |[value, share]: [M::Number; 2]| {
            M::Number::choose(value.is_at_most(&threshold), share, 0.0.into())
        };
        let rest = self.rest() * self.cdf_of_rest(machine, &threshold);
        let cdf = self
            .masses
            .clone()
            .into_iter()
            .flatten()
            .map(reached)
            .fold(rest, |sum, share| sum + share);
        // A point mass at an end lies beyond the bounds of the rest.
        if self.masses[0].is_some() {
            cdf.least(1.0.into())
        } else {
            censored(machine, &self.fit, &threshold, cdf)
        }
    }

    /// The level after which each point mass starts.
    #[inline(always)]
    pub fn starts(&self, machine: &M) -> [Option<M::Number>; CURVES as usize - 2] {
        let mut before = M::Number::from(0.0);
        self.masses.clone().map(|mass| {
            let [value, share] = mass?;
            let start = before.clone() + self.rest() * self.cdf_of_rest(machine, &value);
            before = before.clone() + share;
            Some(start)
        })
    }

    /// The quantile, which is `moved` before it is rounded.
    #[inline(always)]
    pub fn quantile_among(
        &self,
        machine: &M,
        starts: &[Option<M::Number>],
        level: M::Number,
        moved: impl Fn(M::Number) -> M::Number,
    ) -> M::Number {
        let masses = || self.masses.iter().flatten().zip(starts.iter().flatten());
        let mut own = level.clone();
        if self.masses[0].is_some() {
            let taken = |(mass, start): (&[M::Number; 2], &M::Number)| {
                (level.clone() - start.clone()).most(0.0.into()).least(mass[1].clone())
            };
            own = masses().map(taken).fold(own, |left, taken| left - taken) / self.rest();
        }
        let cell = Self::cell(machine, |cell| machine.read(Levels, cell).is_below(&own));
        let [from, to] = [0, 1].map(|step| machine.read(Levels, &cell.plus(step)));
        let share = share_of_the_way(from, own, to) * machine.read(Smooth, &self.fit);
        let [low, high] = [0, 1].map(|step| self.value(machine, &cell.plus(step)));
        let value = self.finished(machine, moved(between([low, high.clone()], &share).least(high)));
        masses().fold(value, |value, ([at, share], start)| {
            let level = level.clone().most(f32::MIN_POSITIVE.into());
            let within = M::Number::choose(
                level.is_at_most(&(start.clone() + share.clone())),
                at.clone(),
                value.clone(),
            );
            M::Number::choose(start.is_below(&level), within, value)
        })
    }

    #[inline]
    pub fn quantile(&self, machine: &M, level: M::Number) -> M::Number {
        self.quantile_among(machine, &self.starts(machine), level, |value| value)
    }

    pub fn middle(&self, machine: &M) -> M::Number {
        self.finished(machine, self.value(machine, &(machine.table().shape.entries / 2).into()))
    }

    pub fn mean(&self, machine: &M) -> M::Number {
        let starts = self.starts(machine);
        mean(machine, self.middle(machine), |level| {
            self.quantile_among(machine, &starts, level, |value| value)
        })
    }

    pub fn crps(&self, machine: &M, outcome: M::Number) -> M::Number {
        let starts = self.starts(machine);
        crps(machine, outcome, |level| self.quantile_among(machine, &starts, level, |value| value))
    }
}

/// The mean of `term` of the level, taken at the middle of each cell.
fn integral<M: Machine>(machine: &M, term: impl Fn(M::Number) -> M::Number) -> M::Number {
    machine.sum(machine.table().shape.entries - 1, |cell| {
        let [from, to] = [0, 1].map(|step| machine.read(Levels, &cell.plus(step)));
        (to.clone() - from.clone()) * term((from + to) * 0.5.into())
    })
}

/// Summing distances from a `middle` value keeps the digits of large outcomes.
pub(super) fn mean<M: Machine>(
    machine: &M,
    middle: M::Number,
    quantile: impl Fn(M::Number) -> M::Number,
) -> M::Number {
    middle.clone() + integral(machine, |level| quantile(level) - middle.clone())
}

/// Twice the integral of the quantile score.
pub(super) fn crps<M: Machine>(
    machine: &M,
    outcome: M::Number,
    quantile: impl Fn(M::Number) -> M::Number,
) -> M::Number {
    integral(machine, |level| {
        let excess = quantile(level.clone()) - outcome.clone();
        (excess.clone().most(0.0.into()) - level * excess) * 2.0.into()
    })
}
