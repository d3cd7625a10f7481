//! Three ways to hold the Gauss–Newton matrix JᵀJ of all weights, and to invert it.

use easyuq_mlp::{Features, Result};

use crate::algebra::{Matrix, Ridged, add_gram, eigenvalues, spectrum, squared, squared_lengths};
use crate::evidence::{Evidence, Scales};
use crate::jacobian::{Factors, Linearisation};

/// A weight whose curvature is below this share of the largest is lost in rounding.
const NEGLIGIBLE: f64 = 1e-16;

/// One weight, by its layer, input and output.
type Weight = (usize, usize, usize);

/// The weights that move the output on some training row, and the others.
#[derive(Debug, Clone)]
pub(crate) struct Weights {
    pub live: Vec<Weight>,
    idle: Vec<Weight>,
}

impl Weights {
    /// After long training with a penalty many units are dead, which shrinks JᵀJ for free.
    pub fn sort(network: &Linearisation, features: &Features) -> Result<Self> {
        let mut diagonal: Vec<Matrix> = network.shapes().map(Matrix::zeros).collect();
        network.in_chunks(features, |factors| {
            for (sum, Factors { inputs, slopes }) in diagonal.iter_mut().zip(factors) {
                *sum += &squared(inputs).t().dot(&squared(slopes));
            }
        })?;
        let floor = NEGLIGIBLE * diagonal.iter().flatten().copied().fold(0.0, f64::max);
        let all = network.shapes().enumerate().flat_map(|(layer, (inputs, outputs))| {
            (0..inputs * outputs).map(move |at| (layer, at / outputs, at % outputs))
        });
        let (live, idle) =
            all.partition(|&(layer, input, output)| diagonal[layer][(input, output)] > floor);
        Ok(Self { live, idle })
    }
}

/// Some columns of J.
fn columns(factors: &[Factors], weights: &[Weight]) -> Matrix {
    Matrix::from_shape_fn((factors[0].inputs.nrows(), weights.len()), |(row, column)| {
        let (layer, input, output) = weights[column];
        factors[layer].inputs[(row, input)] * factors[layer].slopes[(row, output)]
    })
}

/// The products of the rows of one Jacobian with those of another, without forming either.
fn row_products(left: &[Factors], right: &[Factors]) -> Matrix {
    let mut sum = Matrix::zeros((left[0].inputs.nrows(), right[0].inputs.nrows()));
    for (left, right) in left.iter().zip(right) {
        sum += &(left.inputs.dot(&right.inputs.t()) * left.slopes.dot(&right.slopes.t()));
    }
    sum
}

/// One layer's Kronecker factors, diagonalised.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    inputs: Matrix,
    slopes: Matrix,
    /// The eigenvalue for each pair of their eigenvectors.
    curvatures: Matrix,
}

/// JᵀJ + ασ²I, ready to be inverted.
#[derive(Debug, Clone)]
pub(crate) enum Posterior {
    /// Through JᵀJ itself.
    ByWeights(Weights, Ridged),
    /// Through JJᵀ, by Woodbury's identity.
    ByRows(Vec<Factors>, Ridged),
    /// Layers are independent, and each is a Kronecker product.
    Kronecker(Vec<Block>),
}

fn solve(gram: &Matrix, evidence: &Evidence) -> Result<(Ridged, Scales)> {
    let scales = evidence.maximise(&eigenvalues(gram)?);
    Ok((Ridged::new(gram, scales.ridge())?, scales))
}

impl Posterior {
    pub fn by_weights(
        network: &Linearisation,
        features: &Features,
        evidence: &Evidence,
        weights: Weights,
    ) -> Result<(Self, Scales)> {
        let mut gram = Matrix::zeros((weights.live.len(), weights.live.len()));
        network.in_chunks(features, |factors| {
            add_gram(&mut gram, &columns(factors, &weights.live));
        })?;
        let (ridged, scales) = solve(&gram, evidence)?;
        Ok((Self::ByWeights(weights, ridged), scales))
    }

    pub fn by_rows(
        network: &Linearisation,
        features: &Features,
        evidence: &Evidence,
    ) -> Result<(Self, Scales)> {
        let factors = network.factors(features)?;
        let (ridged, scales) = solve(&row_products(&factors, &factors), evidence)?;
        Ok((Self::ByRows(factors, ridged), scales))
    }

    pub fn kronecker(
        network: &Linearisation,
        features: &Features,
        evidence: &Evidence,
    ) -> Result<(Self, Scales)> {
        let square = |size: usize| Matrix::zeros((size, size));
        let mut grams: Vec<_> =
            network.shapes().map(|(inputs, outputs)| (square(inputs), square(outputs))).collect();
        network.in_chunks(features, |factors| {
            for ((inputs, slopes), factors) in grams.iter_mut().zip(factors) {
                add_gram(inputs, &factors.inputs);
                add_gram(slopes, &factors.slopes);
            }
        })?;
        let (mut blocks, mut all) = (Vec::new(), Vec::new());
        for (inputs, slopes) in &grams {
            let ((left, inputs), (right, slopes)) = (spectrum(inputs)?, spectrum(slopes)?);
            let curvatures = Matrix::from_shape_fn((left.len(), right.len()), |(input, output)| {
                left[input] * right[output] / features.rows() as f64
            });
            all.extend(curvatures.iter().copied());
            blocks.push(Block { inputs, slopes, curvatures });
        }
        Ok((Self::Kronecker(blocks), evidence.maximise(&all)))
    }

    /// jᵀ(JᵀJ + `ridge` I)⁻¹j for the gradient j of each new row.
    pub fn leverages(&self, new: &[Factors], ridge: f64) -> Vec<f64> {
        let rows = 0..new[0].inputs.nrows();
        match self {
            Self::ByWeights(weights, ridged) => {
                let live = ridged.inverse_forms(&columns(new, &weights.live));
                let idle = squared_lengths(columns(new, &weights.idle).view());
                rows.map(|row| live[row] + idle[row] / ridge).collect()
            }
            Self::ByRows(training, ridged) => {
                let explained = ridged.inverse_forms(&row_products(new, training));
                let length = |row: usize, Factors { inputs, slopes }: &Factors| {
                    inputs.row(row).dot(&inputs.row(row)) * slopes.row(row).dot(&slopes.row(row))
                };
                let prior = |row: usize| new.iter().map(|layer| length(row, layer)).sum::<f64>();
                rows.map(|row| (prior(row) - explained[row]).max(0.0) / ridge).collect()
            }
            Self::Kronecker(blocks) => {
                let mut sums = vec![0.0; rows.len()];
                for (block, new) in blocks.iter().zip(new) {
                    let inverse = block.curvatures.mapv(|curvature| (curvature + ridge).recip());
                    let left = squared(&new.inputs.dot(&block.inputs)).dot(&inverse);
                    let both = left * squared(&new.slopes.dot(&block.slopes));
                    sums.iter_mut().zip(both.outer_iter()).for_each(|(sum, row)| *sum += row.sum());
                }
                sums
            }
        }
    }
}
