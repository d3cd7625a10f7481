//! One row's forecast, and the formulas on single numbers.

use crate::error::Error;
use crate::format::{Array, DEPTH, LEAVES, Table};
use crate::formulas::{Index, Machine, Number, Place, Query};

impl Number for f32 {
    type Truth = bool;

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    #[inline(always)]
    fn most(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    #[inline(always)]
    fn rounded_down(self) -> Self {
        libm::floorf(self)
    }

    fn exponential(self) -> Self {
        libm::expf(self)
    }

    #[inline(always)]
    fn is_below(&self, other: &Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn is_at_most(&self, other: &Self) -> bool {
        self <= other
    }

    #[inline(always)]
    fn choose(truth: bool, yes: Self, no: Self) -> Self {
        if truth { yes } else { no }
    }
}

/// Only damaged contents can make these wrap.
impl Index<bool> for u32 {
    #[inline(always)]
    fn plus(&self, other: impl Into<Self>) -> Self {
        self.wrapping_add(other.into())
    }

    #[inline(always)]
    fn minus(&self, count: u32) -> Self {
        self.wrapping_sub(count)
    }

    #[inline(always)]
    fn times(&self, factor: u32) -> Self {
        self.wrapping_mul(factor)
    }

    #[inline(always)]
    fn up_to(self, last: &Self) -> Self {
        self.min(*last)
    }

    #[inline(always)]
    fn pick(truth: bool, yes: Self, no: Self) -> Self {
        core::hint::select_unpredictable(truth, yes, no)
    }
}

/// So many of a forest's inputs are read only once, and kept on the stack.
const KEPT_INPUTS: usize = 64;

#[derive(Clone, Copy)]
struct Row<'a> {
    table: &'a Table<'a>,
    features: &'a [f32],
}

impl Row<'_> {
    /// The number that trees test for an input.
    fn input(&self, input: u32, output: f32) -> f32 {
        let (table, fill) = (self.table, self.table.number(Array::InputFills, input));
        let value = self
            .features
            .get(table.index(Array::InputColumns, input) as usize)
            .copied()
            .unwrap_or(output);
        let [first, end] =
            [0, 1].map(|step| table.index(Array::CodeStarts, input.plus(step as u32)));
        match end.saturating_sub(first) {
            _ if value.is_nan() => fill,
            0 => value.clamp(f32::MIN, f32::MAX),
            count if (0.0..count as f32).contains(&value) => {
                table.number(Array::Codes, first.plus(value as u32))
            }
            _ => fill,
        }
    }
}

impl Machine for Row<'_> {
    type Number = f32;
    type Index = u32;

    #[inline(always)]
    fn table(&self) -> &Table<'_> {
        self.table
    }

    #[inline(always)]
    fn read(&self, array: Array, at: &u32) -> f32 {
        self.table.number(array, *at)
    }

    #[inline(always)]
    fn place(&self, array: Array, at: &u32) -> u32 {
        self.table.index(array, *at)
    }

    #[inline(always)]
    fn whole(&self, number: f32) -> u32 {
        number as u32
    }

    fn sum(&self, count: u32, term: impl Fn(u32) -> f32) -> f32 {
        (0..count).map(term).sum()
    }

    fn forest(&self, forest: &u32, &output: &f32) -> f32 {
        let ends = |starts| [0, 1_u32].map(|step| self.place(starts, &forest.plus(step)));
        let ([first, end], [from, to]) = (ends(Array::InputStarts), ends(Array::TreeStarts));
        let mut kept = [0.0; KEPT_INPUTS];
        kept.iter_mut()
            .zip(first..end)
            .for_each(|(value, input)| *value = self.input(input, output));
        let [inputs, thresholds] = [Array::TreeInputs, Array::Thresholds]
            .map(|array| self.table.words(array).as_chunks::<DEPTH>().0);
        let leaves = self.table.words(Array::Leaves).as_chunks::<LEAVES>().0;
        type Words<const N: usize> = [[u8; 4]; N];
        let leaf =
            |((inputs, thresholds), leaves): ((&Words<DEPTH>, &Words<DEPTH>), &Words<LEAVES>)| {
                let bit = |level: usize| {
                    let input = u32::from_le_bytes(inputs[level]);
                    let value = kept
                        .get(input as usize)
                        .copied()
                        .unwrap_or_else(|| self.input(first.plus(input), output));
                    usize::from(value > f32::from_le_bytes(thresholds[level])) << level
                };
                f32::from_le_bytes(leaves[(0..DEPTH).map(bit).sum::<usize>() % LEAVES])
            };
        inputs
            .iter()
            .zip(thresholds)
            .zip(leaves)
            .take(to as usize)
            .skip(from as usize)
            .map(leaf)
            .sum()
    }
}

/// The predictive distribution for one output, from [`Head::predict`](crate::Head::predict).
///
/// # Errors
/// Each query fails on a level outside [0, 1], on a threshold that is NaN, and if its answer is not finite.
pub struct Forecast<'a> {
    row: Row<'a>,
    place: Place<Row<'a>>,
}

impl core::fmt::Debug for Forecast<'_> {
    fn fmt(&self, out: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        out.debug_struct("Forecast").field("median", &self.quantile(0.5)).finish_non_exhaustive()
    }
}

impl<'a> Forecast<'a> {
    /// Without any check.
    #[doc(hidden)]
    pub fn new(table: &'a Table<'a>, fit: u32, outputs: &[f32], features: &'a [f32]) -> Self {
        let row = Row { table, features };
        let output = |at: &u32| outputs.get(*at as usize).copied().unwrap_or(f32::NAN);
        Self {
            place: if table.columns() > 1 {
                Place::of_columns(&row, fit, output)
            } else {
                Place::new(&row, fit, output(&0))
            },
            row,
        }
    }

    /// Without any check.
    #[doc(hidden)]
    pub fn answer(&self, query: Query, argument: f32) -> f32 {
        self.place.answer(&self.row, query, argument)
    }

    fn checked(&self, query: Query, argument: f32, is_allowed: bool) -> Result<f32, Error> {
        let answer = is_allowed.then(|| self.answer(query, argument)).ok_or(Error::OutOfRange)?;
        let is_unbounded =
            query == Query::Quantile && self.row.table.has_guarantee() && !answer.is_nan();
        if answer.is_finite() || is_unbounded { Ok(answer) } else { Err(Error::NotFinite) }
    }

    /// The mean.
    pub fn mean(&self) -> Result<f32, Error> {
        self.checked(Query::Mean, 0.0, true)
    }

    /// The smallest outcome whose CDF reaches `level`. Smooth tails end at a probability of one in a million.
    ///
    /// Under a guarantee it is a conformal bound, which is infinite at a level that the rows did not support.
    pub fn quantile(&self, level: f32) -> Result<f32, Error> {
        self.checked(Query::Quantile, level, (0.0..=1.0).contains(&level))
    }

    /// The lower and the upper bound of the equal-tailed interval with probability `coverage`.
    pub fn interval(&self, coverage: f32) -> Result<[f32; 2], Error> {
        let (tail, is_allowed) = ((1.0 - coverage) / 2.0, (0.0..=1.0).contains(&coverage));
        Ok([
            self.checked(Query::Quantile, tail, is_allowed)?,
            self.checked(Query::Quantile, 1.0 - tail, is_allowed)?,
        ])
    }

    /// The probability of an outcome at or below `threshold`.
    pub fn cdf(&self, threshold: f32) -> Result<f32, Error> {
        self.checked(Query::Cdf, threshold, !threshold.is_nan())
    }
}
