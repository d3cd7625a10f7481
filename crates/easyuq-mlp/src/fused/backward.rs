//! The kernels of the backward pass. Each row of weights is updated as soon as its gradient is known.

use pulp::Simd;

use super::adam::{Adam, GRADIENT_FLOOR};
use super::blocks::{BLOCK, BlockKernel};
use super::layout::Activations;
use super::matrix::Matrix;
use super::vector::{SUMS, Terms, add_scaled, gate, vectors, vectors_mut};

/// What the kernels of one step share.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub adam: Adam,
    pub cases: usize,
    pub decay: f32,
    /// What dropout multiplies kept units by.
    pub scale: f32,
}

pub(super) struct Output<'a> {
    pub update: Update,
    /// The loss's derivatives by the outputs; a row per case.
    pub slopes: &'a [f32],
    pub weights: &'a mut Matrix,
    pub moments: &'a mut [f32],
    pub input: &'a Matrix,
    pub deltas: &'a mut Matrix,
}

impl BlockKernel for Output<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let Update { adam, cases, decay, scale } = self.update;
        let (stride, zero) = (self.weights.stride, simd.splat_f32s(0.0));
        let (input, deltas) = (self.input.values(), self.deltas.values_mut());
        let outputs = self.weights.values().len() / stride;
        for index in 0..outputs {
            let weights = vectors_mut::<S, N>(self.weights.row_mut(index), column);
            let mut gradients = [simd.splat_f32s(GRADIENT_FLOOR); N];
            for case in 0..cases {
                let slope = self.slopes[case * outputs + index];
                let input = vectors::<S, N>(input, case * stride + column);
                add_scaled(simd, &mut gradients, slope, input);
                let deltas = vectors_mut::<S, N>(deltas, case * stride + column);
                for k in 0..N {
                    let so_far = if index == 0 { zero } else { deltas[k] };
                    let delta =
                        simd.mul_add_f32s(simd.splat_f32s(slope * scale), weights[k], so_far);
                    deltas[k] = gate(simd, input[k], delta);
                }
            }
            adam.update(
                simd,
                weights,
                &mut self.moments[2 * (index * stride + column)..],
                &gradients,
                decay,
            );
        }
    }
}

pub(super) struct OutputBiases<'a> {
    pub update: Update,
    pub slopes: &'a [f32],
    pub biases: &'a mut [f32],
    pub moments: &'a mut [f32],
}

impl BlockKernel for OutputBiases<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, _: usize) {
        let mut gradients = [simd.splat_f32s(GRADIENT_FLOOR); N];
        let outputs = if self.slopes.len() == self.update.cases { 1 } else { 2 };
        let lanes: &mut [f32] = bytemuck::cast_slice_mut(&mut gradients);
        for (index, lane) in lanes[..outputs].iter_mut().enumerate() {
            *lane += self.slopes.chunks_exact(outputs).map(|slopes| slopes[index]).sum::<f32>();
        }
        self.update.adam.update(
            simd,
            vectors_mut::<S, N>(self.biases, 0),
            self.moments,
            &gradients,
            0.0,
        );
    }
}

pub(super) struct Biases<'a> {
    pub update: Update,
    pub biases: &'a mut [f32],
    pub moments: &'a mut [f32],
    pub deltas: &'a Matrix,
}

impl BlockKernel for Biases<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let mut gradients = [simd.splat_f32s(GRADIENT_FLOOR); N];
        let rows = &self.deltas.values()[column..];
        let terms = Terms { factors: &[1.0], factor_stride: 0, rows, stride: self.deltas.stride };
        terms.add_all(simd, std::array::from_mut(&mut gradients), 0, self.update.cases);
        let biases = vectors_mut::<S, N>(self.biases, column);
        self.update.adam.update(simd, biases, &mut self.moments[2 * column..], &gradients, 0.0);
    }
}

/// The first layer's weights, with a row per feature.
pub(super) struct FirstWeights<'a> {
    pub update: Update,
    pub inputs: usize,
    pub weights: &'a mut [f32],
    pub moments: &'a mut [f32],
    pub input: &'a Matrix,
    pub deltas: &'a Matrix,
}

impl FirstWeights<'_> {
    /// Updates the weights of `R` features from `first` on.
    #[inline(always)]
    fn features<S: Simd, const N: usize, const R: usize>(
        &mut self,
        simd: S,
        column: usize,
        first: usize,
    ) {
        let Update { adam, cases, decay, .. } = self.update;
        let (rows, stride) = (&self.deltas.values()[column..], self.deltas.stride);
        let terms = Terms {
            factors: &self.input.values()[first..],
            factor_stride: self.input.stride,
            rows,
            stride,
        };
        let mut gradients = [[simd.splat_f32s(GRADIENT_FLOOR); N]; R];
        terms.add_all(simd, &mut gradients, 1, cases);
        for (feature, gradients) in (first..).zip(&gradients) {
            let at = feature * stride + column;
            adam.update(
                simd,
                vectors_mut::<S, N>(self.weights, at),
                &mut self.moments[2 * at..],
                gradients,
                decay,
            );
        }
    }
}

impl BlockKernel for FirstWeights<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let mut feature = 0;
        while const { S::F32_LANES == 16 }
            && self.update.cases > SUMS
            && feature + SUMS <= self.inputs
        {
            self.features::<S, N, SUMS>(simd, column, feature);
            feature += SUMS;
        }
        for feature in feature..self.inputs {
            self.features::<S, N, 1>(simd, column, feature);
        }
    }
}

/// The deltas of the layer before an inner one.
pub(super) struct Deltas<'a> {
    pub update: Update,
    pub weights: &'a Matrix,
    pub input: &'a Matrix,
    pub output: &'a Activations,
    pub deltas: &'a Matrix,
    pub earlier: &'a mut Matrix,
}

impl BlockKernel for Deltas<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let (rows, stride) = (&self.weights.values()[column..], self.weights.stride);
        let (input, deltas, earlier) =
            (self.input.values(), self.deltas.values(), self.earlier.values_mut());
        let (blocks, scale) = (stride.div_ceil(BLOCK), simd.splat_f32s(self.update.scale));
        for case in 0..self.update.cases {
            let mut sums = [simd.splat_f32s(0.0); N];
            let terms = Terms { factors: &deltas[case * stride..], factor_stride: 1, rows, stride };
            for block in 0..blocks {
                terms.add_selected(
                    simd,
                    &mut sums,
                    block * BLOCK,
                    self.output.by_case[case * blocks + block],
                );
            }
            let input = vectors::<S, N>(input, case * stride + column);
            let earlier = vectors_mut::<S, N>(earlier, case * stride + column);
            for k in 0..N {
                earlier[k] = gate(simd, input[k], simd.mul_f32s(sums[k], scale));
            }
        }
    }
}

/// An inner layer's weights, with a row per unit.
pub(super) struct InnerWeights<'a> {
    pub update: Update,
    pub weights: &'a mut Matrix,
    pub moments: &'a mut [f32],
    pub is_dead: &'a [bool],
    pub input: &'a Matrix,
    pub output: &'a Activations,
    pub deltas: &'a Matrix,
}

impl BlockKernel for InnerWeights<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let Update { adam, cases, decay, .. } = self.update;
        let (rows, stride) = (&self.input.values()[column..], self.input.stride);
        let (weights, deltas, by_unit) =
            (self.weights.values_mut(), self.deltas.values(), &self.output.by_unit[..]);
        for (unit, &is_dead) in self.is_dead.iter().enumerate() {
            if is_dead {
                continue;
            }
            let mut gradients = [simd.splat_f32s(GRADIENT_FLOOR); N];
            let terms = Terms { factors: &deltas[unit..], factor_stride: stride, rows, stride };
            for group in 0..cases.div_ceil(64) {
                let at = 2 * group * stride + unit;
                let mask = u64::from(by_unit[at]) | u64::from(by_unit[at + stride]) << 32;
                terms.add_selected(simd, &mut gradients, 64 * group, mask);
            }
            let at = unit * stride + column;
            adam.update(
                simd,
                vectors_mut::<S, N>(weights, at),
                &mut self.moments[2 * at..],
                &gradients,
                decay,
            );
        }
    }
}
