//! Losses: as tensors for Burn, and as gradients for the fused engine.

use burn::tensor::Tensor;
use burn::tensor::activation::log_sigmoid;

const VARIANCE_FLOOR: f32 = 1e-6;

/// What training minimises, averaged over each batch.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// The squared error.
    #[default]
    Squared,
    /// The squared error up to an error of `threshold`, continued linearly beyond it.
    Huber {
        /// Where the loss turns linear; positive.
        threshold: f32,
    },
    /// The Gaussian negative log-likelihood. The second output s gives the variance,
    /// softplus(s) + 1e-6.
    Gaussian,
}

/// The variance for a second output, and its derivative.
#[inline]
pub(crate) fn variance(output: f32) -> (f32, f32) {
    // `libm` gives the same bits on every platform, which training would otherwise amplify.
    let small = libm::expf(-output.abs());
    let sum = 1.0 + small;
    let inverse = 1.0 / sum;
    // The second term restores what rounding the sum lost.
    let log = libm::logf(sum) + (small - (sum - 1.0)) * inverse;
    (output.max(0.0) + log + VARIANCE_FLOOR, if output < 0.0 { small * inverse } else { inverse })
}

impl Loss {
    pub(crate) fn outputs(self) -> usize {
        if self == Self::Gaussian { 2 } else { 1 }
    }

    /// `[batch, outputs]` and `[batch, 1]` to the mean loss.
    pub(crate) fn tensor(self, outputs: Tensor<2>, targets: Tensor<2>) -> Tensor<1> {
        match self {
            Self::Squared => (outputs - targets).square().mean(),
            Self::Huber { threshold } => {
                let error = outputs - targets;
                let bounded = error.clone().clamp(-threshold, threshold);
                (bounded.clone() * (error * 2.0 - bounded)).mean()
            }
            Self::Gaussian => {
                let error = outputs.clone().narrow(1, 0, 1) - targets;
                let variance = -log_sigmoid(-outputs.narrow(1, 1, 1)) + VARIANCE_FLOOR;
                (variance.clone().log() + error.square() / variance).mean() * 0.5
            }
        }
    }

    /// Replaces one case's outputs with the derivatives of `share` times its loss.
    #[inline(always)]
    pub(crate) fn gradient(self, outputs: &mut [f32], target: f32, share: f32) {
        let error = outputs[0] - target;
        match self {
            Self::Squared => outputs[0] = 2.0 * share * error,
            Self::Huber { threshold } => {
                outputs[0] = 2.0 * share * error.clamp(-threshold, threshold)
            }
            Self::Gaussian => {
                let (variance, slope) = variance(outputs[1]);
                let precision = 1.0 / variance;
                outputs[0] = share * error * precision;
                outputs[1] = 0.5 * share * slope * precision * (1.0 - error * error * precision);
            }
        }
    }
}
