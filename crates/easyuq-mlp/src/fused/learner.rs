//! The optimiser's state, and the order of one step.

use pulp::Simd;

use super::adam::Adam;
use super::backward::{Biases, Deltas, FirstWeights, InnerWeights, Output, OutputBiases, Update};
use super::blocks::for_each_block;
use super::layout::Pass;
use super::matrix::Matrix;
use super::transpose::transpose;
use crate::Loss;
use crate::steps::{Examples, Plan, Step};

/// Steps between searches for units that can never be active again.
const BURIAL_INTERVAL: usize = 1024;

/// What training adds to a hidden layer.
struct Layer {
    /// The loss's derivatives by the units' sums; a row per case.
    deltas: Matrix,
    /// Laid out as the biases followed by the weights that are updated, each twice as long.
    moments: Matrix,
    /// The weights with a row per unit, which are the ones updated. Unused in the first layer.
    by_unit: Matrix,
    is_dead: Vec<bool>,
}

/// A network with its optimiser state.
pub(super) struct Learner<S> {
    pub pass: Pass<S>,
    loss: Loss,
    /// Twice the penalty.
    decay: f32,
    adam: Adam,
    layers: Vec<Layer>,
    output_moments: Matrix,
    output_bias_moments: Matrix,
    steps: usize,
}

impl<S: Simd> Learner<S> {
    pub fn new(pass: Pass<S>, plan: &Plan) -> Self {
        let (width, size) = (pass.shape.width, pass.shape.width.next_multiple_of(8));
        let moments = |matrix: &Matrix| Matrix::new::<S>(2, matrix.values().len());
        let layer = |(index, weights): (usize, &Matrix)| {
            let mut by_unit = Matrix::new::<S>(size, width);
            if index > 0 {
                transpose::<S>(
                    &weights.values()[weights.stride..],
                    by_unit.values_mut(),
                    size,
                    weights.stride,
                );
            }
            let deltas = Matrix::new::<S>(pass.capacity, width);
            Layer { deltas, moments: moments(weights), by_unit, is_dead: vec![false; width] }
        };
        Self {
            loss: plan.loss,
            decay: (2.0 * plan.penalty) as f32,
            adam: Adam::new(),
            layers: pass.hidden.iter().enumerate().map(layer).collect(),
            output_moments: moments(&pass.output),
            output_bias_moments: moments(&pass.output_biases),
            steps: 0,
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
        let stride = pass.output.stride;
        let kernel = Output {
            update,
            slopes,
            weights: &mut pass.output,
            moments: self.output_moments.values_mut(),
            input: &pass.inputs[shape.depth].values,
            deltas: &mut self.layers[shape.depth - 1].deltas,
        };
        for_each_block(simd, stride, kernel);
        let (biases, moments) =
            (pass.output_biases.values_mut(), self.output_bias_moments.values_mut());
        for_each_block(simd, biases.len(), OutputBiases { update, slopes, biases, moments });
        (0..shape.depth).rev().for_each(|layer| self.update_hidden(layer, update));

        self.steps += 1;
        if self.steps.is_multiple_of(BURIAL_INTERVAL) {
            self.bury();
        }
    }

    fn update_hidden(&mut self, index: usize, update: Update) {
        let pass = &mut self.pass;
        let (simd, stride) = (pass.simd, pass.output.stride);
        let (earlier, layer) = self.layers.split_at_mut(index);
        let Layer { deltas, moments, by_unit, is_dead } = &mut layer[0];
        let (biases, weights) = pass.hidden[index].values_mut().split_at_mut(stride);
        let (bias_moments, moments) = moments.values_mut().split_at_mut(2 * stride);
        let (input, output) = (&pass.inputs[index].values, &pass.inputs[index + 1]);
        for_each_block(simd, stride, Biases { update, biases, moments: bias_moments, deltas });
        let Some(earlier) = earlier.last_mut() else {
            let inputs = pass.shape.inputs;
            return for_each_block(
                simd,
                stride,
                FirstWeights { update, inputs, weights, moments, input, deltas },
            );
        };
        let earlier = &mut earlier.deltas;
        for_each_block(
            simd,
            stride,
            Deltas { update, weights: by_unit, input, output, deltas, earlier },
        );
        let kernel =
            InnerWeights { update, weights: by_unit, moments, is_dead, input, output, deltas };
        for_each_block(simd, stride, kernel);
        transpose::<S>(by_unit.values(), weights, pass.shape.width.next_multiple_of(8), stride);
    }

    /// Marks the inner units whose weights are all zero and whose bias has come to rest below zero.
    ///
    /// They get no gradient ever again, so updating them would change nothing.
    fn bury(&mut self) {
        for (layer, weights) in self.layers.iter_mut().zip(&self.pass.hidden).skip(1) {
            for (unit, is_dead) in layer.is_dead.iter_mut().enumerate() {
                let momentum = layer.moments.values()[unit + unit / S::F32_LANES * S::F32_LANES];
                *is_dead = weights.row(0)[unit] < 0.0
                    && momentum.abs() < 1e-20
                    && layer.by_unit.row(unit).iter().all(|&weight| weight == 0.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MlpConfig;

    #[test]
    fn skipping_dead_units_changes_no_weight() {
        let features: Vec<f32> = (0..150_u16).map(|at| f32::from(at * at).sin()).collect();
        let targets: Vec<f32> = features.chunks(3).map(|row| row[0] * row[1]).collect();
        let examples = Examples { features: &features, targets: &targets };
        let plan = Plan { penalty: 1e-3, ..Plan::new(400, 1) };
        let start =
            MlpConfig::new(3, 20, 2).init(0, &burn::tensor::Device::flex()).unwrap().weights();
        let learner = || Learner::new(Pass::new(pulp::Scalar128b, &start, 1), &plan);
        let (mut skipping, mut thorough) = (learner(), learner());
        let both = |step: Step| {
            skipping.step(examples, &step);
            thorough.layers[1].is_dead.fill(false);
            thorough.step(examples, &step);
        };
        plan.for_each_step(targets.len(), both).unwrap();
        assert!(skipping.layers[1].is_dead.contains(&true));
        assert!(skipping.pass.weights() == thorough.pass.weights());
    }
}
