//! Where outputs fall in the table, and the queries there, in tensor operations alone.

use std::sync::Arc;

use burn::tensor::{Bool, DType, Int, Tensor};

use super::arrays::{Arrays, Flat};

pub(super) type Index = Tensor<2, Int>;
/// A device's own integers may be too narrow for a table.
pub(super) const INDEX: DType = DType::I32;
type Mask = Tensor<2, Bool>;

fn at(array: &Flat, index: &Index) -> Flat {
    array.clone().gather(1, index.clone())
}

/// The last of `count` places from `first` on that `passes`, or else the first, by bisection.
fn last_passing(mut first: Index, mut count: usize, passes: impl Fn(&Index) -> Mask) -> Index {
    while count > 1 {
        let further = first.clone() + (count / 2) as i32;
        first = first.mask_where(passes(&further), further);
        count -= count / 2;
    }
    first
}

/// The level of a quantile.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "there is one per query")]
pub(super) enum Argument {
    Shared(f32),
    Each(Flat),
}

/// The segment of each output.
#[derive(Debug, Clone)]
pub(super) struct Places {
    arrays: Arc<Arrays>,
    segments: Index,
    /// The weights of the segment's two knots.
    shares: [Flat; 2],
    /// How far its values have moved.
    shifts: Flat,
    is_invalid: Mask,
}

impl Places {
    /// For outputs, each with the number of its fit.
    pub fn new(arrays: Arc<Arrays>, outputs: Flat, fits: Index) -> Self {
        let is_invalid = outputs.clone().detach().is_finite().bool_not();
        let outputs = outputs.mask_fill(is_invalid.clone(), 0.0);
        let (fixed, count) = (outputs.clone().detach(), arrays.shape.0);
        let segments = last_passing(fits * count as i32, count, |index| {
            at(&arrays.starts, index).lower_equal(fixed.clone())
        });
        let offsets = outputs - at(&arrays.starts, &segments);
        let share = (offsets.clone() * at(&arrays.inverse_lengths, &segments)).clamp(0.0, 1.0);
        let shifts = offsets * at(&arrays.slopes, &segments);
        Self { arrays, segments, shares: [share.clone().neg() + 1.0, share], shifts, is_invalid }
    }

    /// Each output so many times in a row.
    pub fn repeated(&self, times: usize) -> Self {
        let count = self.segments.dims()[1];
        macro_rules! repeat {
            ($tensor:expr) => {
                $tensor.clone().reshape([count, 1]).repeat_dim(1, times).reshape([1, count * times])
            };
        }
        Self {
            arrays: self.arrays.clone(),
            segments: repeat!(self.segments),
            shares: self.shares.each_ref().map(|share| repeat!(share)),
            shifts: repeat!(self.shifts),
            is_invalid: repeat!(self.is_invalid),
        }
    }

    fn mixed(shares: &[Flat; 2], arrays: &[Flat; 2], index: &Index) -> Flat {
        at(&arrays[0], index) * shares[0].clone() + at(&arrays[1], index) * shares[1].clone()
    }

    /// The last entry, short of the very last, that `passes`.
    fn entry(&self, passes: impl Fn(&Index) -> Mask) -> Index {
        let size = self.arrays.shape.1;
        last_passing(self.segments.clone() * size as i32, size - 1, passes)
    }

    fn finish(&self, values: Flat) -> Flat {
        values.mask_fill(self.is_invalid.clone(), f32::NAN)
    }

    fn bounds(&self) -> Option<[Flat; 2]> {
        self.arrays
            .bounds
            .as_ref()
            .map(|bounds| bounds.each_ref().map(|bound| at(bound, &self.segments)))
    }

    fn unchecked_mean(&self) -> Flat {
        Self::mixed(&self.shares, &self.arrays.means, &self.segments)
    }

    pub fn mean(&self) -> Flat {
        self.finish(self.unchecked_mean() + self.shifts.clone())
    }

    pub fn quantile(&self, level: Argument) -> Flat {
        // A CDF that reaches the level exactly must not be missed through rounding.
        const SLACK: f32 = 1.0 - 4e-7;
        let (arrays, fixed) = (&self.arrays, self.shares.clone().map(Tensor::detach));
        let level = match level {
            Argument::Shared(level) => Argument::Shared((level * SLACK).max(f32::MIN_POSITIVE)),
            Argument::Each(levels) => Argument::Each((levels * SLACK).clamp_min(f32::MIN_POSITIVE)),
        };
        let below = self.entry(|index| match (Self::mixed(&fixed, &arrays.cdfs, index), &level) {
            (cdf, Argument::Shared(level)) => cdf.lower_elem(*level),
            (cdf, Argument::Each(levels)) => cdf.lower(levels.clone()),
        });
        let above = below.clone() + 1;
        let [from, to] =
            [&below, &above].map(|index| Self::mixed(&self.shares, &arrays.cdfs, index));
        let excess = match level {
            Argument::Shared(level) => to.clone() - level,
            Argument::Each(levels) => to.clone() - levels,
        };
        let back = excess / (to - from).clamp_min(1e-15) * at(&arrays.widths, &below);
        let value = (at(&arrays.values, &above) - back).max_pair(at(&arrays.values, &below))
            + self.shifts.clone();
        self.finish(match self.bounds() {
            Some([lower, upper]) => value.max_pair(lower).min_pair(upper),
            None => value,
        })
    }

    /// For thresholds with the shift taken out: the entry at or before each, the distance from it,
    /// and the CDF at that entry and at the threshold.
    fn locate(&self, thresholds: Flat) -> (Index, Flat, Flat, Flat) {
        let (arrays, fixed) = (&self.arrays, thresholds.clone().detach());
        let size = arrays.shape.1;
        let first = self.segments.clone() * size as i32;
        let entry = last_passing(first.clone(), size, |index| {
            at(&arrays.values, index).lower_equal(fixed.clone())
        });
        let next = (entry.clone() + 1).min_pair(first + (size - 1) as i32);
        let distance = (thresholds - at(&arrays.values, &entry)).clamp(0.0, f32::MAX);
        let [from, to] =
            [&entry, &next].map(|index| Self::mixed(&self.shares, &arrays.cdfs, index));
        let risen = (to - from.clone())
            * (distance.clone() * at(&arrays.inverse_widths, &entry)).clamp_max(1.0);
        (entry, distance, from.clone(), (from + risen).clamp(0.0, 1.0))
    }

    fn each(&self, value: f32) -> Flat {
        self.shifts.clone().detach().zeros_like() + value
    }

    /// `threshold`, but `rounded` for the forecasts that have a point mass there.
    pub fn meant(&self, threshold: f32, rounded: f32) -> Flat {
        if rounded <= threshold {
            return self.each(threshold);
        }
        let (entry, distance, ..) = self.locate(self.each(rounded) - self.shifts.clone().detach());
        let mut is_atom = (distance.detach() + at(&self.arrays.widths, &entry)).equal_elem(0.0);
        for bound in self.bounds().into_iter().flatten() {
            is_atom = is_atom.bool_or(bound.equal_elem(rounded));
        }
        self.each(threshold).mask_fill(is_atom, rounded)
    }

    pub fn cdf(&self, thresholds: Flat) -> Flat {
        // A NaN must not enter the arithmetic, or it would spoil gradients even where it is masked.
        let is_missing = thresholds.clone().detach().is_nan();
        let thresholds = thresholds.mask_fill(is_missing.clone(), 0.0).clamp(-1e38, 1e38);
        let mut cdf = self.locate(thresholds.clone() - self.shifts.clone()).3;
        if let Some([lower, upper]) = self.bounds() {
            cdf = cdf
                .mask_fill(thresholds.clone().lower(lower), 0.0)
                .mask_fill(thresholds.greater_equal(upper), 1.0);
        }
        self.finish(cdf.mask_fill(is_missing, f32::NAN))
    }

    /// E|X − y| − ½ E|X − X′|, where E|X − y| is twice the CDF's integral up to y, plus the mean, less y.
    pub fn crps(&self, targets: Flat) -> Flat {
        let (arrays, [first, second]) = (&self.arrays, self.shares.clone());
        let is_missing = targets.clone().detach().is_finite().bool_not();
        let targets = targets.mask_fill(is_missing.clone(), 0.0) - self.shifts.clone();
        let (entry, distance, from, cdf) = self.locate(targets.clone());
        let twice =
            Self::mixed(&self.shares, &arrays.integrals, &entry) * 2.0 + distance * (from + cdf);
        let [own, between, other] =
            arrays.spreads.each_ref().map(|spread| at(spread, &self.segments));
        let spread = first.clone() * (first * own + second.clone() * between * 2.0)
            + second.clone() * second * other;
        let crps = (twice + (self.unchecked_mean() - targets) - spread).clamp_min(0.0);
        self.finish(crps.mask_fill(is_missing, f32::NAN))
    }
}
