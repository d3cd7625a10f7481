//! Weights as integers, so that the fit compares means without rounding.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign};

/// A sum of row weights.
pub(super) trait Mass: Copy + Default + Add<Output = Self> + AddAssign {
    /// Compares `a / a_total` with `b / b_total`.
    fn compare(a: Self, a_total: Self, b: Self, b_total: Self) -> Ordering;
    /// `self / total`.
    fn share(self, total: Self) -> f64;
}

/// A count of unweighted rows.
impl Mass for u32 {
    #[inline]
    fn compare(a: Self, a_total: Self, b: Self, b_total: Self) -> Ordering {
        (u64::from(a) * u64::from(b_total)).cmp(&(u64::from(b) * u64::from(a_total)))
    }

    #[inline]
    fn share(self, total: Self) -> f64 {
        f64::from(self) / f64::from(total)
    }
}

/// Weights in fixed point.
impl Mass for u128 {
    #[inline]
    fn compare(a: Self, a_total: Self, b: Self, b_total: Self) -> Ordering {
        let (left_low, left_high) = a.carrying_mul(b_total, 0);
        let (right_low, right_high) = b.carrying_mul(a_total, 0);
        (left_high, left_low).cmp(&(right_high, right_low))
    }

    #[inline]
    fn share(self, total: Self) -> f64 {
        self as f64 / total as f64
    }
}

/// Scales positive weights by a power of two so that their sum fits 127 bits.
///
/// Every weight down to 2⁻⁴² of the largest keeps all its digits (2⁻⁵⁴ at a million rows). Smaller
/// ones lose digits gradually, and none becomes zero.
pub(super) fn fixed_point(weights: &[f64]) -> Vec<u128> {
    let largest = weights.iter().fold(0.0, |a: f64, &b| a.max(b));
    let shift = 125 - weights.len().ilog2() as i32 - libm::ilogb(largest);
    weights.iter().map(|&weight| (libm::scalbn(weight, shift) as u128).max(1)).collect()
}
