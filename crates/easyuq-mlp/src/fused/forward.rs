//! The forward pass.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::blocks::{BLOCK, BlockKernel, for_each_block};
use super::layout::{Activations, Pass};
use super::matrix::Matrix;
use super::vector::{SUMS, Terms, dot, vectors, vectors_mut, where_positive};
use crate::dropout::Dropout;

/// Each unit's bit within its half of a block's mask.
const UNIT_BITS: [u32; BLOCK] = {
    let mut bits = [0; BLOCK];
    let mut unit = 0;
    while unit < BLOCK {
        bits[unit] = 1 << (unit % 32);
        unit += 1;
    }
    bits
};

impl<S: Simd> Pass<S> {
    /// Computes `outputs` for at most `capacity` rows of features.
    pub fn forward<'a>(
        &mut self,
        rows: impl ExactSizeIterator<Item = &'a [f32]>,
        dropout: Option<Dropout>,
    ) {
        let (simd, shape, cases) = (self.simd, self.shape, rows.len());
        let (features, multipliers) = (&mut self.inputs[0].values, &self.multipliers);
        simd.vectorize(
            #[inline(always)]
            || {
                for (case, row) in rows.enumerate() {
                    copy_row(row, features.row_mut(case));
                }
                let Some(dropout) = dropout else { return };
                for case in 0..cases {
                    let values = cast_slice_mut(features.row_mut(case));
                    drop_units(simd, &dropout, dropout.key(0, case), values, multipliers);
                }
            },
        );
        for (layer, weights) in self.hidden.iter().enumerate() {
            let (before, after) = self.inputs.split_at_mut(layer + 1);
            let (input, output) = (&before[layer], &mut after[0]);
            if layer > 0 {
                output.by_unit.fill(0);
            }
            let marks = shape.depth > 1;
            let inputs = shape.layer(layer).0;
            let kernel = Hidden {
                layer,
                marks,
                inputs,
                cases,
                weights,
                input,
                output,
                dropout,
                multipliers,
            };
            for_each_block(simd, weights.stride, kernel);
        }
        let kernel = Output {
            weights: &self.output,
            biases: &self.output_biases.values()[..shape.outputs],
            input: &self.inputs[shape.depth].values,
            outputs: &mut self.outputs[..cases * shape.outputs],
        };
        for_each_block(simd, self.output.stride, kernel);
    }
}

/// Copies without a call to `memcpy`, so that the cache misses of a batch's rows overlap.
#[inline(always)]
fn copy_row(from: &[f32], to: &mut [f32]) {
    let to = &mut to[..from.len()];
    match from.len() {
        4..=8 => copy_ends::<4>(from, to),
        9..=16 => copy_ends::<8>(from, to),
        _ => to.copy_from_slice(from),
    }
}

/// Copies the first and the last `N` values, which may overlap.
#[inline(always)]
fn copy_ends<const N: usize>(from: &[f32], to: &mut [f32]) {
    for at in [0, from.len() - N] {
        to[at..at + N].copy_from_slice(&from[at..at + N]);
    }
}

/// [`Dropout::factor`] on vectors.
#[inline(always)]
fn drop_units<S: Simd>(
    simd: S,
    dropout: &Dropout,
    key: i32,
    values: &mut [S::f32s],
    multipliers: &[i32],
) {
    let multipliers: &[S::i32s] = cast_slice(&multipliers[..values.len() * S::F32_LANES]);
    let (key, threshold) = (simd.splat_i32s(key), simd.splat_i32s(dropout.threshold));
    for k in 0..values.len() {
        let is_dropped = simd.less_than_i32s(simd.mul_i32s(key, multipliers[k]), threshold);
        let kept = simd.mul_f32s(values[k], simd.splat_f32s(dropout.scale));
        values[k] = simd.select_f32s(is_dropped, simd.splat_f32s(0.0), kept);
    }
}

struct Hidden<'a> {
    layer: usize,
    /// Whether to record which units are active.
    marks: bool,
    inputs: usize,
    cases: usize,
    weights: &'a Matrix,
    input: &'a Activations,
    output: &'a mut Activations,
    dropout: Option<Dropout>,
    multipliers: &'a [i32],
}

impl BlockKernel for Hidden<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let (weights, stride) = (self.weights.values(), self.weights.stride);
        let (input, input_stride) = (self.input.values.values(), self.input.values.stride);
        let terms = |case: usize| Terms {
            factors: &input[case * input_stride..],
            factor_stride: 1,
            rows: &weights[stride + column..],
            stride,
        };
        let (mut biases, blocks, mut case) = ([simd.splat_f32s(0.0); N], stride.div_ceil(BLOCK), 0);
        biases.copy_from_slice(vectors::<S, N>(weights, column));
        while const { S::F32_LANES == 16 } && self.layer == 0 && case + SUMS <= self.cases {
            let mut sums = [biases; SUMS];
            terms(case).add_all(simd, &mut sums, input_stride, self.inputs);
            for sums in sums {
                self.activate(simd, sums, case, column);
                case += 1;
            }
        }
        for case in case..self.cases {
            let mut sums = [biases];
            if self.layer == 0 {
                terms(case).add_all(simd, &mut sums, 0, self.inputs);
            } else {
                for block in 0..blocks {
                    terms(case).add_selected(
                        simd,
                        &mut sums[0],
                        block * BLOCK,
                        self.input.by_case[case * blocks + block],
                    );
                }
            }
            self.activate(simd, sums[0], case, column);
        }
    }
}

impl Hidden<'_> {
    /// Turns one case's sums into its activations, and records them.
    #[inline(always)]
    fn activate<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        mut sums: [S::f32s; N],
        case: usize,
        column: usize,
    ) {
        let (zero, stride) = (simd.splat_f32s(0.0), self.weights.stride);
        let (output, blocks) = (self.output.values.values_mut(), stride.div_ceil(BLOCK));
        for sum in &mut sums {
            *sum = simd.max_f32s(*sum, zero);
        }
        if let Some(dropout) = &self.dropout {
            drop_units(
                simd,
                dropout,
                dropout.key(self.layer + 1, case),
                &mut sums,
                &self.multipliers[column..],
            );
        }
        vectors_mut::<S, N>(output, case * stride + column).copy_from_slice(&sums);

        if self.marks {
            let (first, rest) = sums.split_at(N.min(BLOCK / S::F32_LANES));
            let at = case * blocks + column / BLOCK;
            self.output.by_case[at] = active_units(simd, first);
            if !rest.is_empty() {
                self.output.by_case[at + 1] = active_units(simd, rest);
            }
        }
        if self.layer > 0 {
            let by_unit =
                &mut self.output.by_unit[case / 32 * stride + column..][..N * S::F32_LANES];
            let by_unit: &mut [S::u32s] = cast_slice_mut(by_unit);
            let bit = simd.splat_u32s(1 << (case % 32));
            for k in 0..N {
                by_unit[k] = simd.or_u32s(by_unit[k], where_positive(simd, sums[k], bit));
            }
        }
    }
}

/// A bit for each positive lane.
#[inline(always)]
fn active_units<S: Simd>(simd: S, values: &[S::f32s]) -> u64 {
    let bits: &[S::u32s] = cast_slice(&UNIT_BITS);
    let mut halves = [simd.splat_u32s(0); 2];
    for k in 0..values.len() {
        let half = &mut halves[k * S::F32_LANES / 32];
        *half = simd.or_u32s(*half, where_positive(simd, values[k], bits[k]));
    }
    let fold = |half: S::u32s| {
        u64::from(cast_slice::<_, u32>(&[half]).iter().fold(0, |all, lane| all | lane))
    };
    fold(halves[0]) | fold(halves[1]) << 32
}

struct Output<'a> {
    weights: &'a Matrix,
    biases: &'a [f32],
    input: &'a Matrix,
    outputs: &'a mut [f32],
}

impl BlockKernel for Output<'_> {
    const TAKES_WHOLE_ROWS: bool = false;

    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let (input, stride) = (self.input.values(), self.input.stride);
        for (index, &bias) in self.biases.iter().enumerate() {
            let weights = vectors::<S, N>(self.weights.row(index), column);
            for (case, outputs) in self.outputs.chunks_exact_mut(self.biases.len()).enumerate() {
                let so_far = if column == 0 { bias } else { outputs[index] };
                outputs[index] = so_far
                    + dot::<S, N>(simd, weights, vectors::<S, N>(input, case * stride + column));
            }
        }
    }
}
