//! The file format, which the compiler shares. It promises nothing to other code.
//!
//! After [`MAGIC`] all is in little-endian words of four bytes: the version, the length in words of each
//! [`Array`] in order, their contents, and the CRC-32 of everything before it.

use crate::error::Error;

pub const MAGIC: &[u8; 8] = b"EASYUQC\n";
/// Version 1 lacks the arrays from [`Array::LooseEnds`] on. A head that needs none of them is still written so, for earlier runtimes.
pub const VERSION: u32 = 2;
/// Ends each name of a group or a feature. Within a feature's, [`CATEGORY`] starts each of its categories.
pub const NAME_END: char = '\u{1e}';
pub const CATEGORY: char = '\u{1d}';
/// Each fit of a table of quantiles has so many curves: the centre, the unit, and then those of point masses.
pub const CURVES: u32 = 5;
pub const DEPTH: usize = 4;
pub const LEAVES: usize = 1 << DEPTH;

/// The arrays of a head, of which it leaves empty those that it does not need.
///
/// One named `…Starts` tells where each owner's items start in others, and ends with their number.
/// Those, [`Self::Shape`], [`Self::InputColumns`] and [`Self::TreeInputs`] hold `u32`, the names
/// UTF-8 padded with zeros, and all others `f32`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Array {
    Shape,
    GroupNames,
    FeatureNames,
    // For each fit. `Smooth` is 1 if its CDF is linear between values, and 0 if it has steps.
    Smooth,
    Lower,
    Upper,
    KnotStarts,
    // For each knot its output, and `Shape::entries` ascending values.
    Knots,
    Values,

    // A table of CDFs. For the segment from each knot on, and with two numbers for its two ends where it has two:
    InverseLengths,
    Slopes,
    Means,
    /// Half the mean distance between draws from the first end, from one of each, and from the second.
    Spreads,
    // Two for each value: the CDF there, and its integral so far. Only the CRPS needs integrals and spreads.
    Cdfs,
    Integrals,

    // A table of quantiles. The level at which each value starts:
    Levels,
    // For each fit: what turns its output, and a lattice, unless its step is 0.
    Signs,
    Origins,
    Steps,
    Divisors,
    // Or else the values to round to.
    GridStarts,
    Grid,
    /// `Shape::masses` for each fit.
    MassValues,
    // Curves, which are linear between their points and beyond them.
    CurveStarts,
    CurveOutputs,
    CurveValues,
    // Two forests for each fit, of the shift and of the logarithm of the scale. Each ends with a tree of zeros.
    InputStarts,
    TreeStarts,
    // For each input: its feature or after the last the output, what stands for NaN, and any categories' numbers.
    InputColumns,
    InputFills,
    CodeStarts,
    Codes,
    // For each tree: `DEPTH` inputs of its forest and thresholds, and `LEAVES` leaves.
    TreeInputs,
    Thresholds,
    Leaves,
    /// One number, which bounds the logarithm of the scale on both sides.
    LargestLogScale,
    /// For each fit's lower and upper side: an end that applies before rounding, the output from which it gives
    /// way, and by how much for each unit of output.
    LooseEnds,
    /// For each fit of several outputs: a coefficient for each, an offset, and the scale without any spread and for
    /// each unit of it.
    Combinations,
    /// For each fit with a guarantee: its number of ranks, a margin for rounding, its two bounds, and the ends of its
    /// fitted outputs.
    Guarantees,
    // For each rank: the level at which its bound is read, and what is added to that. One spare rank comes last.
    RankStarts,
    RankLevels,
    RankShifts,
}

pub const ARRAYS: usize = Array::RankShifts as usize + 1;

/// The sizes of a head. Those that differ among its fits are the largest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    pub fits: u32,
    pub features: u32,
    pub knots: u32,
    pub entries: u32,
    pub lattices: u32,
    pub grid: u32,
    pub masses: u32,
    pub curve_points: u32,
    pub inputs: u32,
    pub trees: u32,
}

impl Shape {
    pub fn words(self) -> [u32; 10] {
        let Self {
            fits,
            features,
            knots,
            entries,
            lattices,
            grid,
            masses,
            curve_points,
            inputs,
            trees,
        } = self;
        [fits, features, knots, entries, lattices, grid, masses, curve_points, inputs, trees]
    }
}

/// A head's arrays, in place. A read beyond an array gives NaN or 0, so no contents can cause a panic.
#[derive(Debug, Clone, Copy)]
pub struct Table<'a> {
    pub shape: Shape,
    arrays: [&'a [[u8; 4]]; ARRAYS],
}

impl<'a> Table<'a> {
    /// Finds the arrays, without looking at the checksum.
    pub fn new(bytes: &'a [u8]) -> Result<Self, Error> {
        let (words, odd) = bytes.strip_prefix(MAGIC).ok_or(Error::NotAHead)?.as_chunks::<4>();
        let (version, rest) = words.split_first().ok_or(Error::Damaged)?;
        let count = match u32::from_le_bytes(*version) {
            0 => return Err(Error::Damaged),
            1 => Array::LooseEnds as usize,
            VERSION => ARRAYS,
            found => return Err(Error::Newer(found)),
        };
        let (lengths, mut rest) = rest.split_at_checked(count).ok_or(Error::Damaged)?;
        let mut table = Self { shape: Shape::default(), arrays: [&[]; ARRAYS] };
        for (array, length) in table.arrays.iter_mut().zip(lengths) {
            (*array, rest) = rest
                .split_at_checked(u32::from_le_bytes(*length) as usize)
                .ok_or(Error::Damaged)?;
        }
        let [fits, features, knots, entries, lattices, grid, masses, curve_points, inputs, trees] =
            core::array::from_fn(|at| table.index(Array::Shape, at as u32));
        table.shape = Shape {
            fits,
            features,
            knots,
            entries,
            lattices,
            grid,
            masses,
            curve_points,
            inputs,
            trees,
        };
        // These bound every loop by the size of the file.
        let is_sound = (rest.len(), odd.len()) == (1, 0)
            && (1..=table.words(Array::Smooth).len()).contains(&(fits as usize))
            && (2..=table.words(Array::Values).len()).contains(&(entries as usize))
            && masses <= CURVES - 2;
        if is_sound { Ok(table) } else { Err(Error::Damaged) }
    }

    pub fn words(&self, array: Array) -> &'a [[u8; 4]] {
        self.arrays[array as usize]
    }

    /// Whether it is a table of quantiles, rather than of CDFs.
    pub fn has_quantiles(&self) -> bool {
        !self.words(Array::Levels).is_empty()
    }

    /// The number of outputs in each row.
    pub fn columns(&self) -> u32 {
        (self.words(Array::Combinations).len() as u32 / self.shape.fits).saturating_sub(3).max(1)
    }

    pub fn has_guarantee(&self) -> bool {
        !self.words(Array::Guarantees).is_empty()
    }

    #[inline]
    pub fn number(&self, array: Array, at: u32) -> f32 {
        self.words(array).get(at as usize).map_or(f32::NAN, |word| f32::from_le_bytes(*word))
    }

    #[inline]
    pub fn index(&self, array: Array, at: u32) -> u32 {
        self.words(array).get(at as usize).map_or(0, |word| u32::from_le_bytes(*word))
    }

    pub fn names(&self, array: Array) -> impl Iterator<Item = &'a str> + use<'a> {
        let text = core::str::from_utf8(self.words(array).as_flattened()).unwrap_or_default();
        text.trim_end_matches('\0').split_terminator(NAME_END)
    }
}
