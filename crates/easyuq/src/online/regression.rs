//! Ridge regression that learns row by row, and forgets.

use serde::{Deserialize, Serialize};

/// The weighted sums that least squares needs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Regression {
    /// The lower triangle of the inputs' products, row after row.
    products: Vec<f64>,
    /// Each input's product with the target.
    targets: Vec<f64>,
}

pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Regression {
    pub fn add(&mut self, inputs: &[f64], target: f64, weight: f64) {
        self.products.resize(start(inputs.len()), 0.0);
        self.targets.resize(inputs.len(), 0.0);
        for (row, input) in inputs.iter().enumerate() {
            let products = self.products[start(row)..start(row + 1)].iter_mut().zip(inputs);
            products.for_each(|(sum, other)| *sum += weight * input * other);
            self.targets[row] += weight * input * target;
        }
    }

    pub fn fade(&mut self, kept: f64) {
        self.products.iter_mut().chain(&mut self.targets).for_each(|sum| *sum *= kept);
    }

    /// The coefficients, drawn towards zero as if by so many `rows` in which each input alone is 1.
    pub fn solve(&self, rows: f64) -> Vec<f64> {
        let (mut factor, mut solved) = (self.products.clone(), self.targets.clone());
        factor.resize(start(solved.len()), 0.0);
        for row in 0..solved.len() {
            let (done, own) = factor[..start(row + 1)].split_at_mut(start(row));
            for column in 0..row {
                let other = &done[start(column)..start(column + 1)];
                own[column] = (own[column] - dot(&own[..column], other)) / other[column];
            }
            own[row] = (own[row] + rows - dot(&own[..row], &own[..row])).max(rows).sqrt();
            solved[row] = (solved[row] - dot(&own[..row], &solved)) / own[row];
        }
        for row in (0..solved.len()).rev() {
            let own = &factor[start(row)..start(row + 1)];
            let value = solved[row] / own[row];
            solved
                .iter_mut()
                .zip(&own[..row])
                .for_each(|(earlier, share)| *earlier -= share * value);
            solved[row] = value;
        }
        solved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_latest_plane() {
        let mut sums = Regression::default();
        for at in (0..400).map(f64::from) {
            let (inputs, plane) = (
                [1.0, at.sin(), (at * at).cos()],
                if at < 200.0 { [9.0; 3] } else { [1.0, -2.0, 3.0] },
            );
            sums.fade(0.9);
            sums.add(&inputs, dot(&inputs, &plane), 1.0);
        }
        assert!(
            sums.solve(1e-9)
                .iter()
                .zip([1.0, -2.0, 3.0])
                .all(|(found, right)| (found - right).abs() < 1e-6)
        );
    }
}
