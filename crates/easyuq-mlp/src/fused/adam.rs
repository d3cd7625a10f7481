//! Adam on vectors, free of subnormal numbers.
//!
//! The weights and moments of a dead unit decay towards zero, and subnormals would slow every later
//! step. Changing the floating-point mode is undefined behaviour in Rust, so the arithmetic keeps
//! them away: both moments have a floor far below ε, and tiny weights become zero.

use pulp::Simd;

use super::vector::masked;
use crate::steps::{BETA_1, BETA_2, EPSILON};

/// What every sum of gradients starts from.
pub(super) const GRADIENT_FLOOR: f32 = 1e-25;
const SQUARE_FLOOR: f32 = 1e-30;
const SMALLEST_WEIGHT: f32 = 1e-12;

/// The constants of one step. Moments are kept without their factors 1 − β, which fold in here.
#[derive(Clone, Copy)]
pub(super) struct Adam {
    /// β₁ and β₂ to the power of the step count.
    powers: [f64; 2],
    rate: f32,
    epsilon: f32,
}

impl Adam {
    pub fn new() -> Self {
        Self { powers: [1.0; 2], rate: 0.0, epsilon: 0.0 }
    }

    pub fn advance(&mut self, learning_rate: f64) {
        let [first, second] = [f64::from(BETA_1), f64::from(BETA_2)];
        self.powers = [(self.powers[0] * first).max(1e-30), (self.powers[1] * second).max(1e-30)];
        let correction = ((1.0 - self.powers[1]) / (1.0 - second)).sqrt();
        self.rate = (learning_rate * correction * (1.0 - first) / (1.0 - self.powers[0])) as f32;
        self.epsilon = (f64::from(EPSILON) * correction) as f32;
    }

    /// Updates `N` vectors of weights. `moments` holds their two moments in alternation, and `decay`
    /// times the weight is added to each gradient.
    #[inline(always)]
    pub fn update<S: Simd, const N: usize>(
        &self,
        simd: S,
        weights: &mut [S::f32s],
        moments: &mut [f32],
        gradients: &[S::f32s; N],
        decay: f32,
    ) {
        let moments: &mut [S::f32s] =
            bytemuck::cast_slice_mut(&mut moments[..2 * N * S::F32_LANES]);
        // Stage by stage, so that neighbouring instructions never wait for each other.
        let mut steps = *gradients;
        for k in 0..N {
            let gradient = simd.mul_add_f32s(simd.splat_f32s(decay), weights[k], gradients[k]);
            moments[2 * k] = simd.mul_add_f32s(simd.splat_f32s(BETA_1), moments[2 * k], gradient);
            let square = simd.mul_add_f32s(
                simd.splat_f32s(BETA_2),
                moments[2 * k + 1],
                simd.splat_f32s(SQUARE_FLOOR),
            );
            moments[2 * k + 1] = simd.mul_add_f32s(gradient, gradient, square);
            steps[k] = simd.sqrt_f32s(moments[2 * k + 1]);
        }
        for k in 0..N {
            steps[k] = simd
                .div_f32s(moments[2 * k], simd.add_f32s(steps[k], simd.splat_f32s(self.epsilon)));
        }
        for k in 0..N {
            let moved = simd.mul_add_f32s(simd.splat_f32s(-self.rate), steps[k], weights[k]);
            // Compared as integers, NaN counts as large and survives to be reported.
            let size = simd.transmute_i32s_f32s(simd.abs_f32s(moved));
            let is_large =
                simd.greater_than_i32s(size, simd.splat_i32s(SMALLEST_WEIGHT.to_bits() as i32));
            weights[k] =
                simd.transmute_f32s_u32s(masked(simd, is_large, simd.transmute_u32s_f32s(moved)));
        }
    }
}
