//! Running a kernel on blocks of columns that fit in registers.

use pulp::Simd;

/// Columns per block: as many as a bit mask has bits.
pub(super) const BLOCK: usize = 64;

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
