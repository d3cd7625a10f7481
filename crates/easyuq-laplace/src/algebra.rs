//! The few matrix operations that the posteriors need, each on one thread.

use easyuq::{Error, Result};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use crate::spectrum::diagonalise;

pub(crate) type Matrix = Array2<f64>;

/// Triangles are worked through in strips of so many rows, so that most of the work is products of matrices.
const STRIP: usize = 64;

fn strips(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).step_by(STRIP).map(move |start| (start, size.min(start + STRIP)))
}

/// Adds `rows`ᵀ`rows` to the lower triangle of `gram`.
pub(crate) fn add_gram(gram: &mut Matrix, rows: &Matrix) {
    for (start, end) in strips(gram.nrows()) {
        let (own, earlier) = (rows.slice(s![.., start..end]), rows.slice(s![.., ..end]));
        general_mat_mul(1.0, &own.t(), &earlier, 1.0, &mut gram.slice_mut(s![start..end, ..end]));
    }
}

pub(crate) fn squared(matrix: &Matrix) -> Matrix {
    matrix.mapv(|entry| entry * entry)
}

/// The squared length of each row.
pub(crate) fn squared_lengths(matrix: ArrayView2<f64>) -> Vec<f64> {
    matrix.outer_iter().map(|row| row.dot(&row)).collect()
}

fn unsolvable(gram: &Matrix) -> Error {
    let value = gram.diag().sum();
    Error::OutOfRange { name: "the curvature", value, expected: "finite and well conditioned" }
}

fn solved(gram: &Matrix, basis: &mut Matrix) -> Result<Vec<f64>> {
    let unit = gram.diag().fold(f64::MIN_POSITIVE, |most, &entry| most.max(entry));
    let values = gram.diag().sum().is_finite().then(|| diagonalise(gram, unit, basis)).flatten();
    Ok(values.ok_or_else(|| unsolvable(gram))?.iter().map(|value| value.max(0.0)).collect())
}

/// The eigenvalues of a Gram matrix, given its lower triangle.
pub(crate) fn eigenvalues(gram: &Matrix) -> Result<Vec<f64>> {
    solved(gram, &mut Matrix::zeros((gram.nrows(), 0)))
}

/// The eigenvalues, and the eigenvectors as columns.
pub(crate) fn spectrum(gram: &Matrix) -> Result<(Vec<f64>, Matrix)> {
    let mut basis = Matrix::eye(gram.nrows());
    Ok((solved(gram, &mut basis)?, basis.reversed_axes()))
}

/// Divides the first of some rows by `pivot`, and takes it off each later one so many times as `shares` says.
fn eliminate(rows: ArrayViewMut2<f64>, pivot: f64, shares: impl Iterator<Item = f64>) {
    let (mut first, mut later) = rows.split_at(Axis(0), 1);
    first /= pivot;
    later
        .outer_iter_mut()
        .zip(shares)
        .for_each(|(mut row, share)| row.scaled_add(-share, &first.row(0)));
}

/// The upper Cholesky factor of a Gram matrix plus a multiple of the identity.
#[derive(Debug, Clone)]
pub(crate) struct Ridged(Matrix);

impl Ridged {
    pub fn new(gram: &Matrix, ridge: f64) -> Result<Self> {
        let mut factor = gram.t().as_standard_layout().into_owned();
        for (start, end) in strips(gram.nrows()) {
            let (done, mut strip) = factor.slice_mut(s![..end, start..]).split_at(Axis(0), start);
            general_mat_mul(-1.0, &done.slice(s![.., ..end - start]).t(), &done, 1.0, &mut strip);
            for at in 0..end - start {
                strip[(at, at)] += ridge;
                let pivot = Some(strip[(at, at)].sqrt()).filter(|pivot| pivot.is_normal());
                let pivot = pivot.ok_or_else(|| unsolvable(gram))?;
                let shares = strip.slice(s![at, at + 1..end - start]).to_vec();
                eliminate(
                    strip.slice_mut(s![at.., at..]),
                    pivot,
                    shares.iter().map(|share| share / pivot),
                );
            }
        }
        Ok(Self(factor))
    }

    /// vᵀM⁻¹v for each row v, where M is the matrix that was factorised.
    pub fn inverse_forms(&self, rows: &Matrix) -> Vec<f64> {
        let mut solved = rows.t().as_standard_layout().into_owned();
        for (start, end) in strips(solved.nrows()) {
            let (done, mut strip) = solved.slice_mut(s![..end, ..]).split_at(Axis(0), start);
            general_mat_mul(
                -1.0,
                &self.0.slice(s![..start, start..end]).t(),
                &done,
                1.0,
                &mut strip,
            );
            for at in start..end {
                let shares = (at + 1..end).map(|later| self.0[(at, later)]);
                eliminate(strip.slice_mut(s![at - start.., ..]), self.0[(at, at)], shares);
            }
        }
        squared(&solved).sum_axis(Axis(0)).to_vec()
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
            let phi = Matrix::from_shape_fn((70, 51), |(row, unit)| match unit {
                50 => 1.0,
                _ if uniform(unit) < 0.05 + 0.9 * uniform(999_999) => activation(row, unit),
                _ => 0.0,
            });
            let gram = phi.t().dot(&phi);
            let (values, vectors) = spectrum(&gram).unwrap();
            let scaled = Matrix::from_shape_fn((51, 51), |(row, column)| {
                vectors[(row, column)] * values[column]
            });
            let miss = squared(&(scaled.dot(&vectors.t()) - &gram)).sum();
            assert!(miss < 1e-26 * squared(&gram).sum(), "seed {seed}");
        }
    }

    #[test]
    fn inverse_forms_over_several_strips_are_those_of_the_spectrum() {
        let entry = |(row, column): (usize, usize)| {
            ((row * row + 7 * column * column + row * column) as f64).sin()
        };
        let (rows, mut gram) =
            (Matrix::from_shape_fn((200, 150), entry), Matrix::zeros((150, 150)));
        add_gram(&mut gram, &rows);
        let (values, vectors) = spectrum(&rows.t().dot(&rows)).unwrap();
        let found = Ridged::new(&gram, 0.5).unwrap().inverse_forms(&rows);
        for (found, turned) in found.iter().zip(rows.dot(&vectors).outer_iter()) {
            let expected: f64 =
                turned.iter().zip(&values).map(|(own, value)| own * own / (value + 0.5)).sum();
            assert!((found - expected).abs() < 1e-10);
        }
    }
}
