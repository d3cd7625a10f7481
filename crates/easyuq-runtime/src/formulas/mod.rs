//! The queries of a compiled head, written once and without branches on values. It promises nothing to other code.
//!
//! This crate runs them on single numbers. The compiler runs them on the nodes of a graph, which Burn
//! and ONNX then evaluate on whole batches.

mod cdfs;
mod quantiles;
mod ranks;

use core::ops::{Add, Div, Mul, Sub};

use crate::format::{Array, Table};

pub trait Number:
    Clone
    + From<f32>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    type Truth: Clone;

    fn least(self, other: Self) -> Self;
    fn most(self, other: Self) -> Self;
    fn rounded_down(self) -> Self;
    fn exponential(self) -> Self;
    fn is_below(&self, other: &Self) -> Self::Truth;
    fn is_at_most(&self, other: &Self) -> Self::Truth;
    fn choose(truth: Self::Truth, yes: Self, no: Self) -> Self;

    fn within(self, lower: f32, upper: f32) -> Self {
        self.most(lower.into()).least(upper.into())
    }

    /// `yes` where it is a number, and `no` where it is NaN. Shaders may take `x <= x` to be always true.
    fn if_number(&self, yes: Self, no: Self) -> Self {
        let above = Self::choose(Self::from(-1.0).is_at_most(self), yes.clone(), no);
        Self::choose(self.is_at_most(&1.0.into()), yes, above)
    }

    fn size(self) -> Self {
        self.clone().most(self * (-1.0).into())
    }

    /// `yes` where it is finite, and else `no`.
    fn if_finite(&self, yes: Self, no: f32) -> Self {
        let above = Self::choose(Self::from(f32::MIN).is_at_most(self), yes, no.into());
        Self::choose(self.is_at_most(&f32::MAX.into()), above, no.into())
    }
}

pub trait Index<Truth>: Clone + From<u32> {
    fn plus(&self, other: impl Into<Self>) -> Self;
    fn minus(&self, count: u32) -> Self;
    fn times(&self, factor: u32) -> Self;
    fn up_to(self, last: &Self) -> Self;
    fn pick(truth: Truth, yes: Self, no: Self) -> Self;
}

type Truth<M> = <<M as Machine>::Number as Number>::Truth;

/// What evaluates the formulas, for a table and some rows' features.
pub trait Machine: Sized {
    type Number: Number;
    type Index: Index<Truth<Self>>;

    fn table(&self) -> &Table<'_>;
    fn read(&self, array: Array, at: &Self::Index) -> Self::Number;
    fn place(&self, array: Array, at: &Self::Index) -> Self::Index;
    /// A whole number that is not negative, as an index.
    fn whole(&self, number: Self::Number) -> Self::Index;
    /// The sum of `term` from 0 to below `count`.
    fn sum(&self, count: u32, term: impl Fn(Self::Index) -> Self::Number) -> Self::Number;
    /// The sum of a forest's trees.
    fn forest(&self, forest: &Self::Index, output: &Self::Number) -> Self::Number;
}

/// The last index from `first` to `last` that `passes`, or else the first. There are at `most` so many.
#[inline(always)]
fn search<T, I: Index<T>>(first: I, last: &I, most: u32, passes: impl Fn(&I) -> T) -> I {
    let (mut found, mut step) =
        (first, most.saturating_sub(1).checked_ilog2().map_or(0, |log| 1 << log));
    while step > 0 {
        let further = found.plus(step).up_to(last);
        (found, step) = (I::pick(passes(&further), further, found), step / 2);
    }
    found
}

/// The last of an `owner`'s ascending `items` that is at most `value`, but not one of the `spare` last ones.
#[inline(always)]
fn locate<M: Machine>(
    machine: &M,
    [starts, items]: [Array; 2],
    owner: &M::Index,
    (most, spare): (u32, u32),
    value: &M::Number,
) -> M::Index {
    let last = machine.place(starts, &owner.plus(1)).minus(1 + spare);
    search(machine.place(starts, owner), &last, most, |at| {
        machine.read(items, at).is_at_most(value)
    })
}

/// What is asked of a forecast, with one argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Query {
    /// It ignores its argument.
    Mean,
    Quantile,
    /// The outcome that a draw with this level gives: the quantile, unless that is a conformal bound.
    Draw,
    Cdf,
    Crps,
}

enum Kind<M: Machine> {
    Cdfs(cdfs::Place<M>),
    Quantiles(quantiles::Place<M>),
    Ranks(ranks::Place<M>),
}

/// Where an output falls in its fit's table.
pub struct Place<M: Machine> {
    kind: Kind<M>,
    output: M::Number,
}

impl<M: Machine> Place<M> {
    #[inline]
    pub fn new(machine: &M, fit: M::Index, output: M::Number) -> Self {
        Self::scaled(machine, fit, output, None)
    }

    /// For a table of several outputs, of which `column` gives each.
    pub fn of_columns(machine: &M, fit: M::Index, column: impl Fn(&M::Index) -> M::Number) -> Self {
        let (count, share) = (machine.table().columns(), 1.0 / machine.table().columns() as f32);
        let own = |at: M::Index| machine.read(Array::Combinations, &fit.times(count + 3).plus(at));
        let [offset, least, rate] = [0, 1, 2].map(|at| own((count + at).into()));
        let output = machine.sum(count, |at| column(&at) * own(at)) + offset;
        let mean = machine.sum(count, |at| column(&at) * share.into());
        let scale = least
            + rate * machine.sum(count, |at| (column(&at) - mean.clone()).size() * share.into());
        Self::scaled(machine, fit, output, Some(scale.if_finite(scale.clone(), 1.0)))
    }

    #[inline]
    fn scaled(machine: &M, fit: M::Index, output: M::Number, scale: Option<M::Number>) -> Self {
        // A NaN must not enter the arithmetic, or it would spoil gradients even where it is masked.
        let safe = output.if_finite(output.clone(), 0.0);
        let kind = match (machine.table().has_quantiles(), machine.table().has_guarantee()) {
            (false, _) => Kind::Cdfs(cdfs::Place::new(machine, fit, safe)),
            (true, false) => Kind::Quantiles(quantiles::Place::new(machine, fit, safe, scale)),
            (true, true) => Kind::Ranks(ranks::Place::new(
                machine,
                quantiles::Place::new(machine, fit, safe, scale),
            )),
        };
        Self { kind, output }
    }

    /// It is NaN for an output or an outcome that is not finite, and for a threshold that is NaN.
    #[inline]
    pub fn answer(&self, machine: &M, query: Query, argument: M::Number) -> M::Number {
        macro_rules! ask {
            ($name:ident($($argument:expr)?)) => {
                match &self.kind {
                    Kind::Cdfs(place) => place.$name(machine, $($argument)?),
                    Kind::Quantiles(place) => place.$name(machine, $($argument)?),
                    Kind::Ranks(place) => place.$name(machine, $($argument)?),
                }
            };
        }
        let answer = match query {
            Query::Mean => ask!(mean()),
            Query::Draw if let Kind::Ranks(place) = &self.kind => place.drawn_at(machine, argument),
            Query::Quantile | Query::Draw => ask!(quantile(argument)),
            Query::Cdf => {
                let threshold =
                    argument.if_number(argument.clone(), 0.0.into()).within(-1e38, 1e38);
                argument.if_number(ask!(cdf(threshold)), f32::NAN.into())
            }
            Query::Crps => {
                argument.if_finite(ask!(crps(argument.if_finite(argument.clone(), 0.0))), f32::NAN)
            }
        };
        self.output.if_finite(answer, f32::NAN)
    }
}

/// Makes a CDF 0 below a fit's lower bound, and 1 from its upper one on.
#[inline(always)]
fn censored<M: Machine>(
    machine: &M,
    fit: &M::Index,
    threshold: &M::Number,
    cdf: M::Number,
) -> M::Number {
    let cdf =
        M::Number::choose(threshold.is_below(&machine.read(Array::Lower, fit)), 0.0.into(), cdf);
    M::Number::choose(machine.read(Array::Upper, fit).is_at_most(threshold), 1.0.into(), cdf)
}

#[inline(always)]
fn bounded<M: Machine>(machine: &M, fit: &M::Index, value: M::Number) -> M::Number {
    value.most(machine.read(Array::Lower, fit)).least(machine.read(Array::Upper, fit))
}

/// How far `value` is from `from` to `to`, between 0 and 1; or 0 where those are equal.
#[inline(always)]
fn share_of_the_way<N: Number>(from: N, value: N, to: N) -> N {
    let is_apart = from.is_below(&to);
    let length = N::choose(is_apart.clone(), to.clone() - from.clone(), 1.0.into());
    N::choose(is_apart, (value.most(from.clone()).least(to) - from) / length, 0.0.into())
}
