//! The few matrix operations that the posteriors need, each on one thread.

use easyuq::{Error, Result};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par, Side};

pub(crate) fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    faer::linalg::matmul::matmul(&mut result, Accum::Replace, left, right, 1.0, Par::Seq);
    result
}

/// Adds `rows`ᵀ`rows` to the lower triangle of `gram`.
pub(crate) fn add_gram(gram: &mut Mat<f64>, rows: MatRef<f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        gram,
        lower,
        Accum::Add,
        rows.transpose(),
        whole,
        rows,
        whole,
        1.0,
        Par::Seq,
    );
}

pub(crate) fn squared(matrix: MatRef<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)].powi(2))
}

fn unsolvable(gram: &Mat<f64>) -> Error {
    let value = gram.diagonal().column_vector().sum();
    Error::OutOfRange { name: "the curvature", value, expected: "finite and well conditioned" }
}

fn shifted(gram: &Mat<f64>, shift: f64) -> Mat<f64> {
    let mut shifted = gram.clone();
    (0..gram.nrows()).for_each(|index| shifted[(index, index)] += shift);
    shifted
}

/// Dead units leave many eigenvalues of zero, on which the QR iteration can underflow. Shifting the
/// spectrum by its mean avoids that, and costs no accuracy relative to the largest.
fn mean_eigenvalue(gram: &Mat<f64>) -> f64 {
    gram.diagonal().column_vector().sum() / gram.nrows() as f64
}

/// The eigenvalues of a Gram matrix, given its lower triangle.
pub(crate) fn eigenvalues(gram: &Mat<f64>) -> Result<Vec<f64>> {
    let shift = mean_eigenvalue(gram);
    let values = shifted(gram, shift).self_adjoint_eigenvalues(Side::Lower);
    Ok(values.map_err(|_| unsolvable(gram))?.iter().map(|value| (value - shift).max(0.0)).collect())
}

/// The eigenvalues, and the eigenvectors as columns.
pub(crate) fn spectrum(gram: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let shift = mean_eigenvalue(gram);
    let eigen =
        shifted(gram, shift).self_adjoint_eigen(Side::Lower).map_err(|_| unsolvable(gram))?;
    let values = eigen.S().column_vector().iter().map(|value| (value - shift).max(0.0));
    Ok((values.collect(), eigen.U().to_owned()))
}

/// The Cholesky factor of a Gram matrix plus a multiple of the identity.
#[derive(Debug, Clone)]
pub(crate) struct Ridged(Mat<f64>);

impl Ridged {
    pub fn new(gram: &Mat<f64>, ridge: f64) -> Result<Self> {
        let factor = shifted(gram, ridge).llt(Side::Lower).map_err(|_| unsolvable(gram))?;
        Ok(Self(factor.L().to_owned()))
    }

    /// vᵀM⁻¹v for each row v, where M is the matrix that was factorised.
    pub fn inverse_forms(&self, rows: MatRef<f64>) -> Vec<f64> {
        let mut solved = rows.transpose().to_owned();
        let solve = faer::linalg::triangular_solve::solve_lower_triangular_in_place;
        solve(self.0.as_ref(), solved.as_mut(), Par::Seq);
        solved.col_iter().map(|column| column.squared_norm_l2()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spectrum_rebuilds_a_matrix_with_dead_units() {
        for seed in 0..100 {
            let uniform =
                |at: usize| (easyuq::derive_seed(seed, at as u64) >> 11) as f64 / 2_f64.powi(53);
            let activation = |row: usize, unit: usize| {
                let sum = uniform(100 + row) - uniform(500 + unit)
                    + 0.3 * uniform(1000 + row) * uniform(2000 + unit);
                f64::from((sum.max(0.0) * uniform(700 + unit).powi(3)) as f32)
            };
            let phi = Mat::from_fn(70, 51, |row, unit| match unit {
                50 => 1.0,
                _ if uniform(unit) < 0.05 + 0.9 * uniform(999_999) => activation(row, unit),
                _ => 0.0,
            });
            let gram = product(phi.transpose(), phi.as_ref());
            let (values, vectors) = spectrum(&gram).unwrap();
            let scaled =
                Mat::from_fn(51, 51, |row, column| vectors[(row, column)] * values[column]);
            let rebuilt = product(scaled.as_ref(), vectors.transpose());
            assert!((rebuilt - &gram).norm_l2() < 1e-13 * gram.norm_l2(), "seed {seed}");
        }
    }
}
