//! Aligned matrices, and the vector operations that the kernels share.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

/// Columns per block: as many as a bit mask has bits.
pub(super) const BLOCK: usize = 64;

/// A matrix of zeros to begin with, whose first row starts a cache line.
pub(super) struct Matrix {
    storage: Vec<f32>,
    start: usize,
    length: usize,
    /// The padded number of columns.
    pub stride: usize,
}

impl Matrix {
    pub fn new<S: Simd>(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(S::F32_LANES.max(8));
        let storage = vec![0.0; rows * stride + 16];
        let start = storage.as_ptr().align_offset(64).min(16);
        Self { storage, start, length: rows * stride, stride }
    }

    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        &self.storage[self.start..][..self.length]
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..][..self.length]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values()[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let stride = self.stride;
        &mut self.values_mut()[row * stride..][..stride]
    }
}

/// The `N` vectors that start at `at`.
#[inline(always)]
pub(super) fn vectors<S: Simd, const N: usize>(values: &[f32], at: usize) -> &[S::f32s] {
    cast_slice(&values[at..at + N * S::F32_LANES])
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd, const N: usize>(
    values: &mut [f32],
    at: usize,
) -> &mut [S::f32s] {
    cast_slice_mut(&mut values[at..at + N * S::F32_LANES])
}

/// `sums += factor · row`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd, const N: usize>(
    simd: S,
    sums: &mut [S::f32s; N],
    factor: f32,
    row: &[S::f32s],
) {
    let factor = simd.splat_f32s(factor);
    for k in 0..N {
        sums[k] = simd.mul_add_f32s(factor, row[k], sums[k]);
    }
}

/// `bits` where `mask` is set, and zero elsewhere.
#[inline(always)]
pub(super) fn masked<S: Simd>(simd: S, mask: S::m32s, bits: S::u32s) -> S::u32s {
    if const { size_of::<S::m32s>() == size_of::<S::u32s>() } {
        simd.and_u32s(bytemuck::cast(mask), bits)
    } else {
        simd.select_u32s(mask, bits, simd.splat_u32s(0))
    }
}

/// `bits` where `values` is positive, and zero elsewhere.
#[inline(always)]
pub(super) fn where_positive<S: Simd>(simd: S, values: S::f32s, bits: S::u32s) -> S::u32s {
    masked(simd, simd.greater_than_f32s(values, simd.splat_f32s(0.0)), bits)
}

/// The derivative through ReLU: `slopes` where `activations` is positive.
#[inline(always)]
pub(super) fn gate<S: Simd>(simd: S, activations: S::f32s, slopes: S::f32s) -> S::f32s {
    simd.transmute_f32s_u32s(where_positive(simd, activations, simd.transmute_u32s_f32s(slopes)))
}

/// The dot product, summed in 16 lanes that are then folded in halves.
#[inline(always)]
pub(super) fn dot<S: Simd, const N: usize>(simd: S, left: &[S::f32s], right: &[S::f32s]) -> f32 {
    let mut parts = 16 / S::F32_LANES;
    let mut sums = [simd.splat_f32s(0.0); 4];
    for k in 0..N {
        sums[k % parts] = simd.mul_add_f32s(left[k], right[k], sums[k % parts]);
    }
    while parts > 1 {
        parts /= 2;
        for k in 0..parts {
            sums[k] = simd.add_f32s(sums[k], sums[k + parts]);
        }
    }
    simd.reduce_sum_f32s(sums[0])
}

/// Rows of a matrix from some column on, and a factor for each, both with their strides.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub factors: &'a [f32],
    pub factor_stride: usize,
    pub rows: &'a [f32],
    pub stride: usize,
}

impl Terms<'_> {
    /// Adds factor times row for `first + i`, for each bit i of `mask` in ascending order.
    #[inline(always)]
    #[expect(unsafe_code, reason = "bounds checks in this loop cost a third of the training time")]
    pub fn add_selected<S: Simd, const N: usize>(
        &self,
        simd: S,
        sums: &mut [S::f32s; N],
        first: usize,
        mut mask: u64,
    ) {
        let Some(highest) = mask.checked_ilog2() else { return };
        let last = first + highest as usize;
        let factors = &self.factors[first * self.factor_stride..=last * self.factor_stride];
        let rows = &self.rows[first * self.stride..last * self.stride + N * S::F32_LANES];
        while mask != 0 {
            let index = mask.trailing_zeros() as usize;
            mask &= mask - 1;
            // SAFETY: `index` is at most `highest`, and both slices were cut to reach that far.
            let (factor, row) = unsafe {
                let row = index * self.stride;
                (
                    *factors.get_unchecked(index * self.factor_stride),
                    rows.get_unchecked(row..row + N * S::F32_LANES),
                )
            };
            add_scaled(simd, sums, factor, cast_slice(row));
        }
    }

    /// Adds the first `count` terms.
    #[inline(always)]
    pub fn add_all<S: Simd, const N: usize>(&self, simd: S, sums: &mut [S::f32s; N], count: usize) {
        let mut first = 0;
        while first < count {
            self.add_selected(simd, sums, first, u64::MAX >> (first + 64).saturating_sub(count));
            first += 64;
        }
    }
}

/// Work on the block of `N` vectors that starts at `column`.
pub(super) trait BlockKernel {
    /// Whether its results are the same when a block is wider than [`BLOCK`].
    const TAKES_WHOLE_ROWS: bool = true;

    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize);
}

/// Runs `kernel` on each block of `stride` columns, compiled for that block's exact width.
#[inline(always)]
pub(super) fn for_each_block<S: Simd, K: BlockKernel>(simd: S, stride: usize, mut kernel: K) {
    #[inline(never)]
    fn run<S: Simd, const N: usize>(simd: S, kernel: &mut impl BlockKernel, column: usize) {
        simd.vectorize(
            #[inline(always)]
            || kernel.run::<S, N>(simd, column),
        );
    }
    // A row of 100 units just fits AVX2's registers, and one pass over it beats two by a tenth.
    if const { K::TAKES_WHOLE_ROWS && S::F32_LANES == 8 } && stride == 13 * 8 {
        return run::<S, 13>(simd, &mut kernel, 0);
    }
    for column in (0..stride).step_by(BLOCK) {
        let count = (stride - column).min(BLOCK) / S::F32_LANES;
        macro_rules! widths {
            ($($n:literal)*) => {$(
                if const { $n * S::F32_LANES <= BLOCK && ($n * S::F32_LANES) % 8 == 0 } {
                    if count == $n {
                        run::<S, $n>(simd, &mut kernel, column);
                    }
                }
            )*};
        }
        widths!(1 2 3 4 5 6 7 8 10 12 14 16);
    }
}
