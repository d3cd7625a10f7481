//! The derivatives of a network's output with respect to all its weights.
//!
//! For one row and one dense layer they are the outer product of the layer's inputs and the
//! output's slopes in the layer's sums, so only those two vectors are kept.

use easyuq_mlp::{Features, Network, Result};
use ndarray::s;

use crate::algebra::{Matrix, squared};

/// Rows are linearised so many at a time, which bounds the memory.
const CHUNK: usize = 512;

/// One layer's two factors, each with a row per case.
#[derive(Debug, Clone)]
pub(crate) struct Factors {
    /// The layer's inputs, then a 1 for the bias.
    pub inputs: Matrix,
    pub slopes: Matrix,
}

/// A network's weights in `f64`: for each layer a row per input, then the biases.
pub(crate) struct Linearisation<'a> {
    network: &'a Network,
    layers: Vec<Matrix>,
}

fn with_ones(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f64) -> Matrix {
    Matrix::from_shape_fn(
        (rows, columns + 1),
        |(row, at)| if at < columns { value(row, at) } else { 1.0 },
    )
}

impl<'a> Linearisation<'a> {
    /// Of several outputs only the first, the mean, counts.
    pub fn of(network: &'a Network) -> Self {
        let dense = network.mlp().layers();
        let layer = |index: usize| {
            let [inputs, outputs] = dense[index].weight.val().dims();
            let mut values: Vec<f64> = dense[index].weight.val().into_data().iter().collect();
            if let Some(bias) = &dense[index].bias {
                values.extend(bias.val().into_data().iter::<f64>());
            }
            values.resize((inputs + 1) * outputs, 0.0);
            let kept = if index + 1 == dense.len() { 1 } else { outputs };
            Matrix::from_shape_fn((inputs + 1, kept), |(input, output)| {
                values[input * outputs + output]
            })
        };
        Self { network, layers: (0..dense.len()).map(layer).collect() }
    }

    /// Each layer's number of inputs, with the bias, and of outputs.
    pub fn shapes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.layers.iter().map(Matrix::dim)
    }

    pub fn sum_of_squared_weights(&self) -> f64 {
        self.layers.iter().map(|layer| squared(layer).sum()).sum()
    }

    /// The factors of every layer, for all rows at once.
    pub fn factors(&self, features: &Features) -> Result<Vec<Factors>> {
        let (values, rows, columns) =
            (self.network.standardise(features)?, features.rows(), features.columns());
        let mut inputs =
            vec![with_ones(rows, columns, |row, at| values[row * columns + at].into())];
        for layer in &self.layers[..self.layers.len() - 1] {
            let sums = inputs[inputs.len() - 1].dot(layer);
            inputs.push(with_ones(rows, sums.ncols(), |row, unit| sums[(row, unit)].max(0.0)));
        }
        let (mut factors, mut slopes) = (Vec::new(), Matrix::ones((rows, 1)));
        for (inputs, layer) in inputs.into_iter().zip(&self.layers).rev() {
            let units = if factors.len() + 1 == self.layers.len() { 0 } else { layer.nrows() - 1 };
            let back = slopes.dot(&layer.slice(s![..units, ..]).t());
            let earlier = Matrix::from_shape_fn((rows, units), |(row, unit)| {
                if inputs[(row, unit)] > 0.0 { back[(row, unit)] } else { 0.0 }
            });
            factors.push(Factors { inputs, slopes: std::mem::replace(&mut slopes, earlier) });
        }
        factors.reverse();
        Ok(factors)
    }

    /// Hands `take` the factors of a few hundred rows at a time, in order.
    pub fn in_chunks(&self, features: &Features, mut take: impl FnMut(&[Factors])) -> Result<()> {
        let rows: Vec<usize> = (0..features.rows()).collect();
        for rows in rows.chunks(CHUNK) {
            take(&self.factors(&features.select(rows)?)?);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use burn::tensor::{Device, Tensor, TensorData};
    use easyuq_mlp::{Engine, NetworkConfig, Training};

    use super::*;

    #[test]
    fn the_factors_multiply_to_burns_gradients() {
        let device = Device::flex().autodiff();
        let features =
            Features::new((0..60).map(|at| f64::from(at * at).sin()).collect(), 3).unwrap();
        let outcomes: Vec<f64> = features.iter().map(|x| x[0] * x[1] - x[2]).collect();
        let training = Training::new(2, 10).with_engine(Engine::Fused);
        let network =
            NetworkConfig::new(6, 2, training).fit(&features, &outcomes, &device).unwrap();
        let factors = Linearisation::of(&network).factors(&features).unwrap();
        let mut live = 0;
        for (row, input) in network.standardise(&features).unwrap().chunks(3).enumerate() {
            let input = Tensor::<2>::from_data(TensorData::new(input.to_vec(), [1, 3]), &device);
            let gradients = network.mlp().forward(input).backward();
            for (layer, Factors { inputs, slopes }) in network.mlp().layers().iter().zip(&factors) {
                let weights = layer.weight.val().grad(&gradients).unwrap().into_data();
                let biases =
                    layer.bias.as_ref().unwrap().val().grad(&gradients).unwrap().into_data();
                for (at, expected) in weights.iter::<f64>().chain(biases.iter()).enumerate() {
                    let found =
                        inputs[(row, at / slopes.ncols())] * slopes[(row, at % slopes.ncols())];
                    assert!((found - expected).abs() < 1e-5, "row {row}: {found} {expected}");
                    live += usize::from(expected.abs() > 1e-2);
                }
            }
        }
        assert!(live > 300);
    }
}
