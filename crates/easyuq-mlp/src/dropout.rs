//! Dropout masks that both engines can compute, in any order.
//!
//! Each case and layer has a random key, and each unit a fixed random odd multiplier. A unit is
//! dropped if their 32-bit product is among the lowest `rate` of all values. That has exactly the
//! right probability, and costs one multiplication.

use easyuq::{check, derive_seed};

use crate::Result;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Dropout {
    /// Units whose product is below this are dropped.
    pub threshold: i32,
    /// What kept units are multiplied by.
    pub scale: f32,
    pub seed: u64,
}

impl Dropout {
    /// `None` for a rate of 0.
    pub fn new(rate: f64, seed: u64) -> Result<Option<Self>> {
        check::that("dropout rate", rate, (0.0..1.0).contains(&rate), "at least 0 and below 1")?;
        let threshold = ((rate - 0.5) * 4_294_967_296.0) as i32;
        Ok((rate > 0.0).then_some(Self { threshold, scale: (1.0 / (1.0 - rate)) as f32, seed }))
    }

    /// The masks of the `index`-th batch.
    pub fn for_batch(self, index: u64) -> Self {
        Self { seed: derive_seed(self.seed, index), ..self }
    }

    pub fn multiplier(unit: usize) -> i32 {
        derive_seed(0, unit as u64) as i32 | 1
    }

    #[inline]
    pub fn key(&self, layer: usize, case: usize) -> i32 {
        derive_seed(self.seed, (layer as u64) << 32 | case as u64) as i32
    }

    /// What an input of a layer is multiplied by.
    #[inline]
    pub fn factor(&self, key: i32, multiplier: i32) -> f32 {
        if key.wrapping_mul(multiplier) < self.threshold { 0.0 } else { self.scale }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_drop_independently_at_the_rate() {
        let dropout = Dropout::new(0.1, 7).unwrap().unwrap();
        let masks: Vec<u128> = (0..40_000)
            .map(|case| {
                let dropped =
                    |unit| dropout.factor(dropout.key(1, case), Dropout::multiplier(unit)) == 0.0;
                (0..100).map(|unit| u128::from(dropped(unit)) << unit).sum()
            })
            .collect();
        let share =
            |units: u128| masks.iter().filter(|&&mask| mask & units == units).count() as f64 / 4e4;
        for first in 0..100 {
            assert!((share(1 << first) - 0.1).abs() < 0.006);
            assert!(
                (0..first).all(|second| (share(1 << first | 1 << second) - 0.01).abs() < 0.0025)
            );
        }
        let scatter: f64 =
            masks.iter().map(|mask| (f64::from(mask.count_ones()) - 10.0).powi(2)).sum();
        assert!((scatter / 4e4 - 9.0).abs() < 0.25);
    }
}
