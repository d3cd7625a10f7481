//! A table of CDFs, which suits any method.
//!
//! At the share w of the way along a segment, the CDF is (1 − w) times that of its first end plus w times
//! that of its second, and the values have moved along its slope. Basic EasyUQ interpolates just so.

use super::{Index, Machine, Number, bounded, censored, locate, search, share_of_the_way};
use crate::format::Array::{self, *};

pub(super) struct Place<M: Machine> {
    fit: M::Index,
    segment: M::Index,
    /// The weights of the segment's two ends.
    shares: [M::Number; 2],
    /// How far its values have moved.
    shift: M::Number,
}

impl<M: Machine> Place<M> {
    #[inline]
    pub fn new(machine: &M, fit: M::Index, output: M::Number) -> Self {
        let segment =
            locate(machine, [KnotStarts, Knots], &fit, (machine.table().shape.knots, 0), &output);
        let offset = output - machine.read(Knots, &segment);
        let share = (offset.clone() * machine.read(InverseLengths, &segment)).within(0.0, 1.0);
        let shift = offset * machine.read(Slopes, &segment);
        Self { fit, segment, shares: [M::Number::from(1.0) - share.clone(), share], shift }
    }

    /// The weighted mean of a pair of numbers.
    #[inline(always)]
    fn mixed(&self, machine: &M, array: Array, at: &M::Index) -> M::Number {
        let ([first, second], at) = (self.shares.clone(), at.times(2));
        machine.read(array, &at) * first + machine.read(array, &at.plus(1)) * second
    }

    /// The segment's first and last entry.
    #[inline(always)]
    fn entries(&self, machine: &M) -> [M::Index; 2] {
        let size = machine.table().shape.entries;
        let first = self.segment.times(size);
        [first.clone(), first.plus(size - 1)]
    }

    pub fn mean(&self, machine: &M) -> M::Number {
        self.mixed(machine, Means, &self.segment) + self.shift.clone()
    }

    #[inline]
    pub fn quantile(&self, machine: &M, level: M::Number) -> M::Number {
        // A CDF that reaches the level exactly must not be missed through rounding.
        let level = (level * (1.0 - 4e-7).into()).most(f32::MIN_POSITIVE.into());
        let ([first, last], size) = (self.entries(machine), machine.table().shape.entries);
        let below = search(first, &last.minus(1), size - 1, |at| {
            self.mixed(machine, Cdfs, at).is_below(&level)
        });
        let above = below.plus(1);
        let ([from, to], [low, high]) = (
            [&below, &above].map(|at| self.mixed(machine, Cdfs, at)),
            [&below, &above].map(|at| machine.read(Values, at)),
        );
        let width = (high.clone() - low.clone()) * machine.read(Smooth, &self.fit);
        let back = (to.clone() - level) / (to - from).most(1e-15.into()) * width;
        bounded(machine, &self.fit, (high - back).most(low) + self.shift.clone())
    }

    /// For a threshold with the shift taken out: the entry at or before it, and the CDF at both.
    #[inline]
    fn around(&self, machine: &M, threshold: &M::Number) -> (M::Index, [M::Number; 2]) {
        let ([first, last], size) = (self.entries(machine), machine.table().shape.entries);
        let entry = search(first, &last, size, |at| machine.read(Values, at).is_at_most(threshold));
        let next = entry.plus(1).up_to(&last);
        let [from, to] = [&entry, &next].map(|at| self.mixed(machine, Cdfs, at));
        let share = share_of_the_way(
            machine.read(Values, &entry),
            threshold.clone(),
            machine.read(Values, &next),
        );
        let risen = (to - from.clone()) * share * machine.read(Smooth, &self.fit);
        (entry, [from.clone(), (from + risen).within(0.0, 1.0)])
    }

    pub fn cdf(&self, machine: &M, threshold: M::Number) -> M::Number {
        let (_, [_, cdf]) = self.around(machine, &(threshold.clone() - self.shift.clone()));
        censored(machine, &self.fit, &threshold, cdf)
    }

    /// E|X − y| − ½ E|X − X′|, where E|X − y| is twice the CDF's integral up to y, plus the mean, less y.
    pub fn crps(&self, machine: &M, outcome: M::Number) -> M::Number {
        let (outcome, [first, second]) = (outcome - self.shift.clone(), self.shares.clone());
        let (entry, [from, cdf]) = self.around(machine, &outcome);
        let distance = (outcome.clone() - machine.read(Values, &entry)).most(0.0.into());
        let twice = self.mixed(machine, Integrals, &entry) * 2.0.into() + distance * (from + cdf);
        let [own, between, other] =
            [0, 1, 2].map(|pair| machine.read(Spreads, &self.segment.times(3).plus(pair)));
        let spread = first.clone() * (first * own + second.clone() * between * 2.0.into())
            + second.clone() * second * other;
        (twice + (self.mixed(machine, Means, &self.segment) - outcome) - spread).most(0.0.into())
    }
}
