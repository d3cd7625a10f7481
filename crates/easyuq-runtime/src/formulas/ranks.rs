//! A table of quantiles under a guarantee. Each held-out row's rank is a bound, and all rounding goes outwards.

use super::{Index, Machine, Number, quantiles};
use crate::format::Array::*;
use crate::format::CURVES;

/// Before a bound is rounded to any grid, it moves out by these shares of its size and of its forecast's spread.
const MARGINS: [f32; 2] = [1e-6, 1e-4];
/// Beyond the fitted outputs forecasts widen along a curve, of which the table has chords. This share of a bound's distance
/// from the middle makes up for that.
const CURVATURE: f32 = 0.01;
/// A little more than the relative error of an `f32`.
const ROUNDING: f32 = 2.0 * f32::EPSILON;

pub(super) struct Place<M: Machine> {
    base: quantiles::Place<M>,
    starts: [Option<M::Number>; CURVES as usize - 2],
    first: M::Index,
    count: M::Number,
    margin: M::Number,
    middle: M::Number,
    curvature: M::Number,
    bounds: [M::Number; 2],
}

impl<M: Machine> Place<M> {
    pub fn new(machine: &M, base: quantiles::Place<M>) -> Self {
        let [count, margin, lower, upper, from, to] =
            [0, 1, 2, 3, 4, 5].map(|at| machine.read(Guarantees, &base.fit.times(6).plus(at)));
        let [low, middle, high] = [1, 2, 3]
            .map(|at| base.value(machine, &(at * (machine.table().shape.entries / 4)).into()));
        let beyond = (from - base.output.clone()).most(base.output.clone() - to);
        let curvature =
            M::Number::choose(beyond.is_at_most(&0.0.into()), 0.0.into(), CURVATURE.into());
        let margin = margin + (high - low) * MARGINS[1].into();
        Self {
            starts: base.starts(machine),
            first: machine.place(RankStarts, &base.fit),
            count,
            margin,
            middle,
            curvature,
            bounds: [lower, upper],
            base,
        }
    }

    /// The bound of a rank from 1, moved down if `side` is -1 and up if it is 1.
    fn bound(&self, machine: &M, rank: M::Number, side: &M::Number) -> M::Number {
        let at = self
            .first
            .plus(machine.whole((rank.least(self.count.clone()) - 1.0.into()).most(0.0.into())));
        let moved = |value: M::Number| {
            let curved = (value.clone() - self.middle.clone()).size() * self.curvature.clone();
            value.clone()
                + side.clone() * (self.margin.clone() + curved + value.size() * MARGINS[0].into())
        };
        let level = machine.read(RankLevels, &at);
        // Point masses that were estimated apart may sum to more than 1.
        let total = self
            .base
            .masses
            .iter()
            .flatten()
            .fold(self.base.rest(), |sum, mass| sum + mass[1].clone());
        let value = self.base.quantile_among(machine, &self.starts, level.clone() * total, moved);
        // Rounded probabilities may sum to less than 1, and so never reach a point mass at the top.
        let value = self.base.masses.iter().flatten().fold(value, |value, [at, share]| {
            let reached = M::Number::choose(
                M::Number::from(0.0).is_below(share),
                value.clone().most(at.clone()),
                value.clone(),
            );
            M::Number::choose(level.is_below(&1.0.into()), value, reached)
        });
        value + machine.read(RankShifts, &at)
    }

    fn within(&self, value: M::Number) -> M::Number {
        value.most(self.bounds[0].clone()).least(self.bounds[1].clone())
    }

    /// `yes` if there are ranks.
    fn or_base(&self, yes: M::Number, no: M::Number) -> M::Number {
        M::Number::choose(M::Number::from(0.0).is_below(&self.count), yes, no)
    }

    pub fn quantile(&self, machine: &M, level: M::Number) -> M::Number {
        let side = M::Number::choose(level.is_below(&0.5.into()), (-1.0).into(), 1.0.into());
        // The margin keeps 0.95 · 120 on its rank.
        let inward = (side.clone() * level * (-1.0).into() + ROUNDING.into())
            * (self.count.clone() + 1.0.into());
        let rank = inward.rounded_down() * side.clone() * (-1.0).into();
        let value = self.within(self.bound(machine, rank.clone(), &side));
        // A decimal such as 0.3 may have been rounded inwards. A small whole number is exact.
        let size = value.clone().size();
        let padded = value.clone() + side * size.clone() * ROUNDING.into();
        let value = M::Number::choose(
            size.clone().least(16_777_216.0.into()).rounded_down().is_below(&size),
            padded,
            value,
        );
        let value = M::Number::choose(rank.is_below(&1.0.into()), self.bounds[0].clone(), value);
        M::Number::choose(self.count.is_below(&rank), self.bounds[1].clone(), value)
    }

    pub fn drawn_at(&self, machine: &M, level: M::Number) -> M::Number {
        let rank = (level.clone() * self.count.clone()).rounded_down() + 1.0.into();
        let base = self.base.quantile_among(machine, &self.starts, level, |value| value);
        self.or_base(self.within(self.bound(machine, rank, &0.0.into())), base)
    }

    pub fn cdf(&self, machine: &M, threshold: M::Number) -> M::Number {
        let (mut reached, most) =
            (M::Number::from(0.0), machine.table().words(RankLevels).len().clamp(1, 2047));
        for step in (0..=most.ilog2()).rev() {
            let further = (reached.clone() + ((1 << step) as f32).into()).least(self.count.clone());
            let is_reached = self
                .within(self.bound(machine, further.clone(), &0.0.into()))
                .is_at_most(&threshold);
            reached = M::Number::choose(is_reached, further, reached);
        }
        self.or_base(
            reached / self.count.clone().most(1.0.into()),
            self.base.cdf(machine, threshold),
        )
    }

    pub fn mean(&self, machine: &M) -> M::Number {
        quantiles::mean(machine, self.base.middle(machine), |level| self.drawn_at(machine, level))
    }

    pub fn crps(&self, machine: &M, outcome: M::Number) -> M::Number {
        quantiles::crps(machine, outcome, |level| self.drawn_at(machine, level))
    }
}
