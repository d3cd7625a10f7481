//! Aligned matrices, and the vector operations that the kernels share.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

/// Columns per block: as many as a bit mask has bits, and as AVX2 can hold in registers.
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

/// The indices of the set bits, ascending.
pub(super) struct Bits(pub u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let index = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(index)
    }
}

/// Work on the block of `N` vectors that starts at `column`.
pub(super) trait BlockKernel {
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize);
}

/// Runs `kernel` on each block of `stride` columns, compiled for that block's exact width.
#[inline(always)]
pub(super) fn for_each_block<S: Simd>(simd: S, stride: usize, mut kernel: impl BlockKernel) {
    #[inline(never)]
    fn run<S: Simd, const N: usize>(simd: S, kernel: &mut impl BlockKernel, column: usize) {
        simd.vectorize(
            #[inline(always)]
            || kernel.run::<S, N>(simd, column),
        );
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
