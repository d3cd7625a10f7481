//! Three ways to hold the Gauss–Newton matrix JᵀJ of all weights, and to invert it.

use easyuq_mlp::{Features, Result};
use faer::Mat;

use crate::algebra::{Ridged, add_gram, eigenvalues, product, spectrum, squared};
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
        let mut diagonal: Vec<Mat<f64>> =
            network.shapes().map(|(inputs, outputs)| Mat::zeros(inputs, outputs)).collect();
        network.in_chunks(features, |factors| {
            for (sum, Factors { inputs, slopes }) in diagonal.iter_mut().zip(factors) {
                *sum += product(
                    squared(inputs.as_ref()).transpose(),
                    squared(slopes.as_ref()).as_ref(),
                );
            }
        })?;
        let floor = NEGLIGIBLE * diagonal.iter().map(|layer| layer.norm_max()).fold(0.0, f64::max);
        let all = network.shapes().enumerate().flat_map(|(layer, (inputs, outputs))| {
            (0..inputs * outputs).map(move |at| (layer, at / outputs, at % outputs))
        });
        let (live, idle) =
            all.partition(|&(layer, input, output)| diagonal[layer][(input, output)] > floor);
        Ok(Self { live, idle })
    }
}

/// Some columns of J.
fn columns(factors: &[Factors], weights: &[Weight]) -> Mat<f64> {
    Mat::from_fn(factors[0].inputs.nrows(), weights.len(), |row, column| {
        let (layer, input, output) = weights[column];
        factors[layer].inputs[(row, input)] * factors[layer].slopes[(row, output)]
    })
}

/// The products of the rows of one Jacobian with those of another, without forming either.
fn row_products(left: &[Factors], right: &[Factors]) -> Mat<f64> {
    let mut sum = Mat::zeros(left[0].inputs.nrows(), right[0].inputs.nrows());
    for (left, right) in left.iter().zip(right) {
        let inputs = product(left.inputs.as_ref(), right.inputs.transpose());
        let slopes = product(left.slopes.as_ref(), right.slopes.transpose());
        faer::zip!(&mut sum, &inputs, &slopes).for_each(|faer::unzip!(sum, a, b)| *sum += a * b);
    }
    sum
}

/// One layer's Kronecker factors, diagonalised.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    inputs: Mat<f64>,
    slopes: Mat<f64>,
    /// The eigenvalue for each pair of their eigenvectors.
    curvatures: Mat<f64>,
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

fn solve(gram: &Mat<f64>, evidence: &Evidence) -> Result<(Ridged, Scales)> {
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
        let mut gram = Mat::zeros(weights.live.len(), weights.live.len());
        network.in_chunks(features, |factors| {
            add_gram(&mut gram, columns(factors, &weights.live).as_ref());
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
        let square = |size: usize| Mat::zeros(size, size);
        let mut grams: Vec<_> =
            network.shapes().map(|(inputs, outputs)| (square(inputs), square(outputs))).collect();
        network.in_chunks(features, |factors| {
            for ((inputs, slopes), factors) in grams.iter_mut().zip(factors) {
                add_gram(inputs, factors.inputs.as_ref());
                add_gram(slopes, factors.slopes.as_ref());
            }
        })?;
        let (mut blocks, mut all) = (Vec::new(), Vec::new());
        for (inputs, slopes) in &grams {
            let ((left, inputs), (right, slopes)) = (spectrum(inputs)?, spectrum(slopes)?);
            let curvatures = Mat::from_fn(left.len(), right.len(), |input, output| {
                left[input] * right[output] / features.rows() as f64
            });
            all.extend(curvatures.col_iter().flat_map(|column| column.iter().copied()));
            blocks.push(Block { inputs, slopes, curvatures });
        }
        Ok((Self::Kronecker(blocks), evidence.maximise(&all)))
    }

    /// jᵀ(JᵀJ + `ridge` I)⁻¹j for the gradient j of each new row.
    pub fn leverages(&self, new: &[Factors], ridge: f64) -> Vec<f64> {
        let rows = 0..new[0].inputs.nrows();
        match self {
            Self::ByWeights(weights, ridged) => {
                let live = ridged.inverse_forms(columns(new, &weights.live).as_ref());
                let idle = columns(new, &weights.idle);
                rows.map(|row| live[row] + idle.row(row).squared_norm_l2() / ridge).collect()
            }
            Self::ByRows(training, ridged) => {
                let explained = ridged.inverse_forms(row_products(new, training).as_ref());
                let length = |row: usize, Factors { inputs, slopes }: &Factors| {
                    inputs.row(row).squared_norm_l2() * slopes.row(row).squared_norm_l2()
                };
                let prior = |row: usize| new.iter().map(|layer| length(row, layer)).sum::<f64>();
                rows.map(|row| (prior(row) - explained[row]).max(0.0) / ridge).collect()
            }
            Self::Kronecker(blocks) => {
                let mut sums = vec![0.0; rows.len()];
                for (block, new) in blocks.iter().zip(new) {
                    let turned = |factor: &Mat<f64>, basis: &Mat<f64>| {
                        squared(product(factor.as_ref(), basis.as_ref()).as_ref())
                    };
                    let (height, width) = block.curvatures.shape();
                    let inverse = Mat::from_fn(height, width, |input, output| {
                        (block.curvatures[(input, output)] + ridge).recip()
                    });
                    let left =
                        product(turned(&new.inputs, &block.inputs).as_ref(), inverse.as_ref());
                    let right = turned(&new.slopes, &block.slopes);
                    for (row, sum) in sums.iter_mut().enumerate() {
                        *sum +=
                            (0..width).map(|at| left[(row, at)] * right[(row, at)]).sum::<f64>();
                    }
                }
                sums
            }
        }
    }
}
