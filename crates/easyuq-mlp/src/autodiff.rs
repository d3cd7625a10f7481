//! Training with Burn's automatic differentiation: the definition that the fused engine matches.

use burn::module::Module;
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::{Tensor, TensorData};

use crate::dropout::Dropout;
use crate::steps::{BETA_1, BETA_2, EPSILON, Examples, Plan, Step};
use crate::{Mlp, Result};

pub(crate) fn train(mlp: Mlp, plan: &Plan, examples: Examples) -> Result<Mlp> {
    let was_training = mlp.device().is_autodiff();
    let mut mlp = if was_training { mlp } else { mlp.train() };
    let (device, inputs) = (mlp.device(), mlp.shape().inputs);
    let matrix = |values: Vec<f32>, shape: [usize; 2]| {
        Tensor::<2>::from_data(TensorData::new(values, shape), &device)
    };
    let mut adam =
        AdamConfig::new().with_beta_1(BETA_1).with_beta_2(BETA_2).with_epsilon(EPSILON).init();

    plan.for_each_step(examples.targets.len(), |Step { rows, learning_rate, dropout }| {
        let gather = |values: &[f32], width: usize| {
            let picked = rows.iter().flat_map(|row| &values[row * width..][..width]);
            matrix(picked.copied().collect(), [rows.len(), width])
        };
        let outputs = mlp.forward_with(gather(examples.features, inputs), |layer, input| {
            let Some(dropout) = dropout else { return input };
            let [cases, units] = input.dims();
            let factor = |at: usize| {
                dropout.factor(dropout.key(layer, at / units), Dropout::multiplier(at % units))
            };
            input * matrix((0..cases * units).map(factor).collect(), [cases, units])
        });
        let mut loss = plan.loss.tensor(outputs, gather(examples.targets, 1));
        // Adam's own weight decay would reach the biases too.
        for layer in mlp.layers().iter().filter(|_| plan.penalty > 0.0) {
            loss = loss + layer.weight.val().square().sum() * plan.penalty;
        }
        let gradients = GradientsParams::from_grads(loss.backward(), &mlp);
        mlp = adam.step(learning_rate, mlp.clone(), gradients);
    })?;
    mlp.weights().check_finite()?;
    Ok(if was_training { mlp } else { mlp.valid() })
}
