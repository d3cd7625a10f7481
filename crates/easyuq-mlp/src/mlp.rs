//! The Burn module, and its weights on the host.

use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::activation::relu;
use burn::tensor::{Device, Tensor, TensorData};
use rand::RngExt;

use crate::error::at_least_one;
use crate::{Error, Result};

/// The shape of an [`Mlp`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MlpConfig {
    pub(crate) inputs: usize,
    pub(crate) width: usize,
    pub(crate) depth: usize,
    pub(crate) outputs: usize,
}

impl MlpConfig {
    /// `depth` hidden layers of `width` units each, and one output.
    pub fn new(inputs: usize, width: usize, depth: usize) -> Self {
        Self { inputs, width, depth, outputs: 1 }
    }

    /// Sets the number of outputs. Default: 1; [`Loss::Gaussian`](crate::Loss::Gaussian) needs 2.
    pub fn with_outputs(self, outputs: usize) -> Self {
        Self { outputs, ..self }
    }

    /// Glorot-uniform weights drawn from `seed`, and zero biases, as in Keras.
    ///
    /// # Errors
    /// A size is 0.
    pub fn init(&self, seed: u64, device: &Device) -> Result<Mlp> {
        at_least_one("number of inputs", self.inputs)?;
        at_least_one("width", self.width)?;
        at_least_one("depth", self.depth)?;
        at_least_one("number of outputs", self.outputs)?;
        let mut rng = easyuq::seeded_rng(seed);
        let layer = |index: usize| {
            let (inputs, outputs) = self.layer(index);
            let limit = (6.0 / (inputs + outputs) as f32).sqrt();
            let weights: Vec<f32> =
                (0..inputs * outputs).map(|_| limit * (2.0 * rng.random::<f32>() - 1.0)).collect();
            Linear {
                weight: Param::from_data(TensorData::new(weights, [inputs, outputs]), device),
                bias: Some(Param::from_tensor(Tensor::zeros([outputs], device))),
            }
        };
        Ok(Mlp { layers: (0..=self.depth).map(layer).collect() })
    }

    /// The numbers of inputs and outputs of a layer.
    pub(crate) fn layer(&self, index: usize) -> (usize, usize) {
        let inputs = if index == 0 { self.inputs } else { self.width };
        (inputs, if index == self.depth { self.outputs } else { self.width })
    }
}

/// Dense layers with ReLU between them.
#[derive(Module, Debug)]
pub struct Mlp {
    layers: Vec<Linear>,
}

/// For each layer, one row of weights per input, then the row of biases.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Weights {
    pub shape: MlpConfig,
    pub layers: Vec<Vec<f32>>,
}

impl Weights {
    pub fn check_finite(&self) -> Result<()> {
        match self.layers.iter().position(|layer| layer.iter().any(|weight| !weight.is_finite())) {
            Some(layer) => Err(Error::Diverged { layer }),
            None => Ok(()),
        }
    }
}

impl Mlp {
    /// The network's outputs.
    ///
    /// # Shapes
    /// `[batch, inputs]` to `[batch, outputs]`.
    pub fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        self.forward_with(input, |_, input| input)
    }

    /// The dense layers, from input to output.
    pub fn layers(&self) -> &[Linear] {
        &self.layers
    }

    /// Passes the input of each layer through `filter` first.
    pub(crate) fn forward_with(
        &self,
        input: Tensor<2>,
        filter: impl Fn(usize, Tensor<2>) -> Tensor<2>,
    ) -> Tensor<2> {
        self.layers.iter().enumerate().fold(input, |input, (index, layer)| {
            layer.forward(filter(index, if index == 0 { input } else { relu(input) }))
        })
    }

    pub(crate) fn shape(&self) -> MlpConfig {
        let depth = self.layers.len() - 1;
        let [inputs, width] = self.layers[0].weight.val().dims();
        MlpConfig { inputs, width, depth, outputs: self.layers[depth].weight.val().dims()[1] }
    }

    pub(crate) fn device(&self) -> Device {
        self.layers[0].weight.val().device()
    }

    pub(crate) fn weights(&self) -> Weights {
        let read = |layer: &Linear| {
            let bias = layer.bias.as_ref().map(|bias| bias.val().into_data());
            let parts = [Some(layer.weight.val().into_data()), bias];
            parts.iter().flatten().flat_map(TensorData::iter::<f32>).collect()
        };
        Weights { shape: self.shape(), layers: self.layers.iter().map(read).collect() }
    }

    pub(crate) fn with_weights(self, weights: &Weights) -> Self {
        fn replace<const D: usize>(param: Param<Tensor<D>>, values: &[f32]) -> Param<Tensor<D>> {
            param.map(|old| {
                let new =
                    Tensor::from_data(TensorData::new(values.to_vec(), old.dims()), &old.device());
                if old.is_require_grad() { new.require_grad() } else { new }
            })
        }
        let write = |(index, layer): (usize, Linear)| {
            let (inputs, outputs) = weights.shape.layer(index);
            let (matrix, biases) = weights.layers[index].split_at(inputs * outputs);
            Linear {
                weight: replace(layer.weight, matrix),
                bias: layer.bias.map(|bias| replace(bias, biases)),
            }
        };
        Self { layers: self.layers.into_iter().enumerate().map(write).collect() }
    }
}
