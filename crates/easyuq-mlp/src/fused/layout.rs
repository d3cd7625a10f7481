//! Weights and activations as the kernels lay them out.

use pulp::Simd;

use super::blocks::BLOCK;
use super::matrix::Matrix;
use crate::MlpConfig;
use crate::dropout::Dropout;
use crate::mlp::Weights;

/// The input of one layer for a batch, and for hidden layers where it is not zero.
pub(super) struct Activations {
    /// A row per case.
    pub values: Matrix,
    /// For each case and block of units, a bit per unit.
    pub by_case: Vec<u64>,
    /// For each group of 32 cases and each unit, a bit per case.
    pub by_unit: Vec<u32>,
}

/// A network with room for one batch.
pub(super) struct Pass<S> {
    pub simd: S,
    pub shape: MlpConfig,
    /// For each hidden layer, the biases and then a row per input, padded to a multiple of 8.
    pub hidden: Vec<Matrix>,
    /// A row per output.
    pub output: Matrix,
    pub output_biases: Matrix,
    /// The input of each layer, the output layer included.
    pub inputs: Vec<Activations>,
    /// A row per case, unpadded.
    pub outputs: Vec<f32>,
    /// The dropout multiplier of each unit.
    pub multipliers: Vec<i32>,
    pub capacity: usize,
}

impl<S: Simd> Pass<S> {
    pub fn new(simd: S, weights: &Weights, capacity: usize) -> Self {
        let shape = weights.shape;
        let activations = |layer: usize| {
            let values = Matrix::new::<S>(capacity, shape.layer(layer).0);
            let by_case = vec![0; capacity * values.stride.div_ceil(BLOCK)];
            Activations {
                by_unit: vec![0; capacity.div_ceil(64) * 2 * values.stride],
                by_case,
                values,
            }
        };
        let hidden = |layer: usize| {
            Matrix::new::<S>(1 + shape.layer(layer).0.next_multiple_of(8), shape.width)
        };
        let units = shape.inputs.max(shape.width).next_multiple_of(BLOCK);
        let mut pass = Self {
            simd,
            shape,
            hidden: (0..shape.depth).map(hidden).collect(),
            output: Matrix::new::<S>(shape.outputs, shape.width),
            output_biases: Matrix::new::<S>(1, shape.outputs),
            inputs: (0..=shape.depth).map(activations).collect(),
            outputs: vec![0.0; capacity * shape.outputs],
            multipliers: (0..units).map(Dropout::multiplier).collect(),
            capacity,
        };
        for (layer, values) in weights.layers.iter().enumerate() {
            for (row, values) in values.chunks(shape.layer(layer).1).enumerate() {
                for (column, &value) in values.iter().enumerate() {
                    *pass.weight(layer, row, column) = value;
                }
            }
        }
        pass
    }

    fn weight(&mut self, layer: usize, row: usize, column: usize) -> &mut f32 {
        match self.hidden.get_mut(layer) {
            Some(matrix) if row == self.shape.layer(layer).0 => &mut matrix.row_mut(0)[column],
            Some(matrix) => &mut matrix.row_mut(1 + row)[column],
            None if row < self.shape.width => &mut self.output.row_mut(column)[row],
            None => &mut self.output_biases.values_mut()[column],
        }
    }

    pub fn weights(mut self) -> Weights {
        let shape = self.shape;
        let layer = |layer: usize| {
            let (inputs, outputs) = shape.layer(layer);
            (0..(inputs + 1) * outputs)
                .map(|at| *self.weight(layer, at / outputs, at % outputs))
                .collect()
        };
        Weights { shape, layers: (0..=shape.depth).map(layer).collect() }
    }

    pub fn last_hidden(&self, case: usize) -> &[f32] {
        &self.inputs[self.shape.depth].values.row(case)[..self.shape.width]
    }

    pub fn outputs_of(&self, case: usize) -> &[f32] {
        &self.outputs[case * self.shape.outputs..][..self.shape.outputs]
    }
}
