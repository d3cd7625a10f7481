//! Transposing a square matrix in tiles of 8 × 8.

use pulp::Simd;

/// Writes the transpose of the first `size` rows and columns of `from` to `to`.
///
/// `size` is a multiple of 8, and both matrices have rows of `stride`.
pub(super) fn transpose<S: Simd>(from: &[f32], to: &mut [f32], size: usize, stride: usize) {
    #[cfg(target_arch = "x86_64")]
    if S::F32_LANES >= 8
        && let Some(simd) = pulp::x86::V3::try_new()
    {
        return simd.vectorize(
            #[inline(always)]
            || with_avx(simd, from, to, size, stride),
        );
    }
    for (row, values) in from.chunks(stride).take(size).enumerate() {
        for (column, &value) in values[..size].iter().enumerate() {
            to[column * stride + row] = value;
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn with_avx(simd: pulp::x86::V3, from: &[f32], to: &mut [f32], size: usize, stride: usize) {
    use std::arch::x86_64::__m128;

    let avx = simd.avx;
    let (from, to) = (from.as_chunks::<8>().0, to.as_chunks_mut::<8>().0);
    let (tiles, stride) = (size / 8, stride / 8);
    for across in 0..tiles {
        for down in 0..tiles {
            let (from, to) =
                (&from[8 * down * stride + across..], &mut to[8 * across * stride + down..]);
            for half in 0..2 {
                // Four columns of a row and of the fourth row below it.
                let mut rows = [avx._mm256_setzero_ps(); 4];
                for (row, pair) in rows.iter_mut().enumerate() {
                    let upper: [__m128; 2] = bytemuck::cast(from[row * stride]);
                    let lower: [__m128; 2] = bytemuck::cast(from[(row + 4) * stride]);
                    *pair = avx._mm256_set_m128(lower[half], upper[half]);
                }
                let [a, b, c, d] = rows;
                let (low_ab, low_cd) = (avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d));
                let (high_ab, high_cd) =
                    (avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d));
                to[4 * half * stride] =
                    bytemuck::cast(avx._mm256_shuffle_ps::<0x44>(low_ab, low_cd));
                to[(4 * half + 1) * stride] =
                    bytemuck::cast(avx._mm256_shuffle_ps::<0xEE>(low_ab, low_cd));
                to[(4 * half + 2) * stride] =
                    bytemuck::cast(avx._mm256_shuffle_ps::<0x44>(high_ab, high_cd));
                to[(4 * half + 3) * stride] =
                    bytemuck::cast(avx._mm256_shuffle_ps::<0xEE>(high_ab, high_cd));
            }
        }
    }
}
