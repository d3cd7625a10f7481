//! Going from the outputs of a table to any other.

use serde::{Deserialize, Serialize};

use super::levels::{Quantiles, median};
use crate::paper::fit::share_of_the_way;

/// The two places around `output` among ascending ones, and its share of the way between them.
///
/// Beyond an end both are that end.
pub(in crate::blend) fn between(outputs: &[f64], output: f64) -> (usize, usize, f64) {
    match outputs.partition_point(|&known| known <= output) {
        0 => (0, 0, 0.0),
        all if all == outputs.len() => (all - 1, all - 1, 0.0),
        next => (next - 1, next, share_of_the_way(outputs[next - 1], output, outputs[next])),
    }
}

/// Whether there are values, all finite and strictly ascending.
pub(super) fn ascends(values: &[f64]) -> bool {
    !values.is_empty() && values.iter().all(|v| v.is_finite()) && values.is_sorted_by(|a, b| a < b)
}

/// A probability that is linear between some outputs, and constant beyond them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::blend) struct Curve {
    pub outputs: Vec<f64>,
    pub shares: Vec<f64>,
}

impl Curve {
    pub fn at(&self, output: f64) -> f64 {
        let (left, right, share) = between(&self.outputs, output);
        self.shares[left] + share * (self.shares[right] - self.shares[left])
    }

    pub(super) fn is_sound(&self) -> bool {
        ascends(&self.outputs)
            && self.shares.len() == self.outputs.len()
            && self.shares.iter().all(|share| (0.0..=1.0).contains(share))
    }
}

/// How quantiles go on at a distance d beyond the outermost output.
///
/// Their median moves by `slope` · d. Their distances from it grow by the factor
/// √((1 + `growth` · d)^(2 `power`) + (`slope_error` · d)²).
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in crate::blend) struct Edge {
    pub slope: f64,
    pub growth: f64,
    pub power: f64,
    /// The standard error of the slope, over the size of the errors.
    pub slope_error: f64,
}

impl Edge {
    /// Moves the outermost quantiles by `excess`, which is negative below the table.
    pub fn extend(&self, quantiles: &mut Quantiles, excess: f64) {
        if excess != 0.0 {
            let grown = libm::pow(1.0 + self.growth * excess.abs(), self.power);
            let (centre, factor) =
                (median(quantiles), libm::hypot(grown, self.slope_error * excess));
            let moved = centre + self.slope * excess;
            quantiles.iter_mut().for_each(|value| *value = moved + factor * (*value - centre));
        }
    }

    pub(super) fn is_sound(&self) -> bool {
        [self.slope, self.growth, self.power, self.slope_error]
            .iter()
            .all(|number| (0.0..f64::INFINITY).contains(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_are_linear_inside_and_flat_outside() {
        let curve = Curve { outputs: vec![1.0, 3.0], shares: vec![1.0, 0.0] };
        assert_eq!([0.0, 1.0, 2.5, 9.0].map(|output| curve.at(output)), [1.0, 1.0, 0.25, 0.0]);
    }

    #[test]
    fn an_edge_moves_the_median_and_widens() {
        let mut quantiles: Quantiles = std::array::from_fn(|at| at as f64 - 15.5);
        Edge { slope: 2.0, growth: 2.0, power: 0.5, slope_error: 1.0 }.extend(&mut quantiles, -4.0);
        assert_eq!((median(&quantiles), quantiles[16] - quantiles[15]), (-8.0, 5.0));
    }
}
