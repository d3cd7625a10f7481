//! The fused engine: forward pass, backward pass and Adam on the CPU, without allocating.
//!
//! Rows of weights are padded to whole vectors and handled in blocks of 64 columns. ReLU leaves
//! most activations at zero, so every product is a sum of rows over a bit mask of the others.
//! The forward pass needs a row per input for that and the backward pass a row per unit, so layers
//! between hidden layers are kept both ways. Each sum has one fixed order, whatever the width of
//! the vectors.

mod adam;
mod backward;
mod blocks;
mod forward;
mod layout;
mod learner;
mod matrix;
mod transpose;
mod vector;

use pulp::Simd;

use crate::dropout::Dropout;
use crate::mlp::Weights;
use crate::steps::{Examples, Plan};
use crate::{Error, InstructionSet, Result};
use layout::Pass;
use learner::Learner;

/// Evaluates `$body` with `$simd` bound to the set's token, or gives `None` if it is unavailable.
macro_rules! with_simd {
    ($set:expr, $simd:ident => $body:expr) => {
        match $set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => pulp::x86::V4::try_new().map(|$simd| $body),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => pulp::x86::V3::try_new().map(|$simd| $body),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => pulp::aarch64::Neon::try_new().map(|$simd| $body),
            InstructionSet::Portable => Some(pulp::Scalar128b).map(|$simd| $body),
            _ => None,
        }
    };
}

impl InstructionSet {
    /// The sets that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];
        all.into_iter().filter(|set| with_simd!(set, _simd => true).is_some()).collect()
    }

    pub(crate) fn best() -> Self {
        Self::available()[0]
    }
}

pub(crate) fn train(
    set: InstructionSet,
    weights: &Weights,
    plan: &Plan,
    examples: Examples,
) -> Result<Weights> {
    with_simd!(set, simd => train_with(simd, weights, plan, examples))
        .ok_or(Error::Unavailable(set))?
}

fn train_with<S: Simd>(
    simd: S,
    weights: &Weights,
    plan: &Plan,
    examples: Examples,
) -> Result<Weights> {
    let rows = examples.targets.len();
    let mut learner = Learner::new(Pass::new(simd, weights, plan.batch_size.min(rows)), plan);
    plan.for_each_step(rows, |step| learner.step(examples, &step))?;
    Ok(learner.pass.weights())
}

/// Runs `count` cases forward, and shows `visit` each one's last hidden layer and outputs in turn.
pub(crate) fn infer<'a>(
    weights: &Weights,
    count: usize,
    features: impl Fn(usize) -> &'a [f32],
    dropout: Option<Dropout>,
    mut visit: impl FnMut(&[f32], &[f32]),
) -> Result<()> {
    const BATCH: usize = 32;
    let set = InstructionSet::best();
    with_simd!(set, simd => {
        let mut pass = Pass::new(simd, weights, BATCH);
        for first in (0..count).step_by(BATCH) {
            let cases = BATCH.min(count - first);
            let dropout = dropout.map(|dropout| dropout.for_batch(first as u64));
            pass.forward((first..first + cases).map(&features), dropout);
            (0..cases).for_each(|case| visit(pass.last_hidden(case), pass.outputs_of(case)));
        }
    })
    .ok_or(Error::Unavailable(set))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MlpConfig;

    /// Covers the 16-lane layout of AVX-512 on processors without it.
    #[test]
    fn the_vector_width_does_not_change_a_bit() {
        let features: Vec<f32> = (0..500_u16).map(|at| f32::from(at).sin()).collect();
        let targets: Vec<f32> = features.chunks(5).map(|row| row[0] * row[3]).collect();
        let examples = Examples { features: &features, targets: &targets };
        let plan = Plan { penalty: 1e-4, dropout: 0.1, ..Plan::new(5, 70) };
        let mlp = MlpConfig::new(5, 100, 2).init(1, &burn::tensor::Device::flex()).unwrap();
        let wide = train_with(pulp::Scalar512b, &mlp.weights(), &plan, examples).unwrap();
        for set in InstructionSet::available() {
            // NEON adds the lanes of a vector in another order.
            if set != InstructionSet::Neon {
                assert!(wide == train(set, &mlp.weights(), &plan, examples).unwrap(), "{set:?}");
            }
        }
    }
}
