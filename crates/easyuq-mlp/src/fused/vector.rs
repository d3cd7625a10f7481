//! The vector operations that the kernels share.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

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

    /// Adds the first `count` terms to each of `R` sums, whose factors are `step` apart.
    ///
    /// Each row is loaded once for all of them, as in a matrix product.
    #[inline(always)]
    #[expect(unsafe_code, reason = "as in `add_selected`")]
    pub fn add_all<S: Simd, const N: usize, const R: usize>(
        &self,
        simd: S,
        sums: &mut [[S::f32s; N]; R],
        step: usize,
        count: usize,
    ) {
        let Some(last) = count.checked_sub(1) else { return };
        let factors = &self.factors[..=last * self.factor_stride + (R - 1) * step];
        let rows = &self.rows[..last * self.stride + N * S::F32_LANES];
        for term in 0..count {
            let at = term * self.stride;
            // SAFETY: `term` is at most `last`, and `rows` was cut to reach that far.
            let row = cast_slice(unsafe { rows.get_unchecked(at..at + N * S::F32_LANES) });
            for (sum, sums) in sums.iter_mut().enumerate() {
                // SAFETY: the same holds for `factors`, and `sum` is below `R`.
                let factor =
                    unsafe { *factors.get_unchecked(term * self.factor_stride + sum * step) };
                add_scaled(simd, sums, factor, row);
            }
        }
    }
}

/// How many sums of a block fit into the 32 registers of AVX-512. Narrower vectors have room for one.
pub(super) const SUMS: usize = 4;
