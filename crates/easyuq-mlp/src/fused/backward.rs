//! The backward pass. Each row of weights is updated as soon as its gradient is known.

use pulp::Simd;

use super::adam::{Adam, GRADIENT_FLOOR};
use super::layout::{Activations, Pass};
use super::vector::{
    Bits, BlockKernel, Matrix, add_scaled, dot, for_each_block, vectors, vectors_mut,
};
use crate::training::{Examples, Step};
use crate::{Loss, Training};

/// A network with its optimiser state.
pub(super) struct Learner<S> {
    pub pass: Pass<S>,
    loss: Loss,
    /// Twice the penalty.
    decay: f32,
    adam: Adam,
    /// For each hidden layer, then the output weights, then the output biases.
    moments: Vec<Matrix>,
    /// For each hidden layer, the loss's derivatives by the units' sums; a row per case.
    deltas: Vec<Matrix>,
}

/// What the kernels of one step share.
#[derive(Clone, Copy)]
struct Update {
    adam: Adam,
    cases: usize,
    decay: f32,
    /// What dropout multiplies kept units by.
    scale: f32,
}

impl<S: Simd> Learner<S> {
    pub fn new(pass: Pass<S>, training: &Training) -> Self {
        let parameters = pass.hidden.iter().chain([&pass.output, &pass.output_biases]);
        Self {
            loss: training.loss,
            decay: (2.0 * training.penalty) as f32,
            adam: Adam::new(),
            moments: parameters.map(|matrix| Matrix::new::<S>(2, matrix.values().len())).collect(),
            deltas: pass
                .hidden
                .iter()
                .map(|_| Matrix::new::<S>(pass.capacity, pass.shape.width))
                .collect(),
            pass,
        }
    }

    pub fn step(&mut self, examples: Examples, step: &Step) {
        let pass = &mut self.pass;
        let (simd, shape, cases) = (pass.simd, pass.shape, step.rows.len());
        let features =
            step.rows.iter().map(|row| &examples.features[row * shape.inputs..][..shape.inputs]);
        pass.forward(features, step.dropout);
        let (slopes, share) = (&mut pass.outputs[..cases * shape.outputs], 1.0 / cases as f32);
        for (outputs, &row) in slopes.chunks_exact_mut(shape.outputs).zip(step.rows) {
            self.loss.gradient(outputs, examples.targets[row], share);
        }

        self.adam.advance(step.learning_rate);
        let scale = step.dropout.map_or(1.0, |dropout| dropout.scale);
        let update = Update { adam: self.adam, cases, decay: self.decay, scale };
        let (moments, [output_moments, bias_moments]) =
            self.moments.split_last_chunk_mut().expect("the output layer has moments");
        let stride = pass.output.stride;
        let kernel = Output {
            update,
            slopes,
            weights: &mut pass.output,
            moments: output_moments.values_mut(),
            input: &pass.inputs[shape.depth].values,
            deltas: &mut self.deltas[shape.depth - 1],
        };
        for_each_block(simd, stride, kernel);
        let bias_stride = pass.output_biases.stride;
        let (biases, bias_moments) = (pass.output_biases.values_mut(), bias_moments.values_mut());
        for_each_block(
            simd,
            bias_stride,
            OutputBiases { update, slopes, biases, moments: bias_moments },
        );

        for layer in (0..shape.depth).rev() {
            let (earlier, deltas) = self.deltas.split_at_mut(layer);
            let mut earlier =
                earlier.last_mut().map(|deltas| &mut deltas.values_mut()[..cases * stride]);
            earlier.iter_mut().for_each(|deltas| deltas.fill(0.0));
            let kernel = Hidden {
                update,
                inputs: shape.layer(layer).0,
                weights: &mut pass.hidden[layer],
                moments: moments[layer].values_mut(),
                input: &pass.inputs[layer],
                deltas: deltas[0].values(),
                earlier,
            };
            for_each_block(simd, stride, kernel);
        }
    }
}

struct Output<'a> {
    update: Update,
    /// The loss's derivatives by the outputs; a row per case.
    slopes: &'a [f32],
    weights: &'a mut Matrix,
    moments: &'a mut [f32],
    input: &'a Matrix,
    deltas: &'a mut Matrix,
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
                    deltas[k] =
                        simd.select_f32s(simd.greater_than_f32s(input[k], zero), delta, zero);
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

struct OutputBiases<'a> {
    update: Update,
    slopes: &'a [f32],
    biases: &'a mut [f32],
    moments: &'a mut [f32],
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

struct Hidden<'a> {
    update: Update,
    inputs: usize,
    weights: &'a mut Matrix,
    moments: &'a mut [f32],
    input: &'a Activations,
    deltas: &'a [f32],
    /// The deltas of the layer before, zeroed; absent for the first layer.
    earlier: Option<&'a mut [f32]>,
}

impl BlockKernel for Hidden<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(&mut self, simd: S, column: usize) {
        let Update { adam, cases, decay, scale } = self.update;
        let (stride, deltas) = (self.weights.stride, self.deltas);
        let (input, input_stride) = (self.input.values.values(), self.input.values.stride);
        let weights = self.weights.values_mut();
        // The last row holds the biases.
        for unit in 0..=self.inputs {
            let at = unit * stride + column;
            let weights = vectors_mut::<S, N>(weights, at);
            let mut gradients = [simd.splat_f32s(GRADIENT_FLOOR); N];
            let is_bias = unit == self.inputs;
            match &mut self.earlier {
                Some(earlier) if !is_bias => {
                    let word = |group: usize| u64::from(self.input.by_unit[group * stride + unit]);
                    for group in 0..cases.div_ceil(64) {
                        for bit in Bits(word(2 * group) | word(2 * group + 1) << 32) {
                            let row = (64 * group + bit) * stride;
                            let deltas = vectors::<S, N>(deltas, row + column);
                            add_scaled(simd, &mut gradients, input[row + unit], deltas);
                            earlier[row + unit] += scale * dot::<S, N>(simd, weights, deltas);
                        }
                    }
                }
                _ => {
                    for case in 0..cases {
                        let value = if is_bias { 1.0 } else { input[case * input_stride + unit] };
                        add_scaled(
                            simd,
                            &mut gradients,
                            value,
                            vectors::<S, N>(deltas, case * stride + column),
                        );
                    }
                }
            }
            adam.update(
                simd,
                weights,
                &mut self.moments[2 * at..],
                &gradients,
                if is_bias { 0.0 } else { decay },
            );
        }
    }
}
