//! Each posterior against its formula, written out with another linear algebra library.

use burn::tensor::Device;
use easyuq::{Gaussian, Predictive};
use easyuq_laplace::{Curvature, Laplace, NetworkLaplace};
use easyuq_mlp::{Features, Network, NetworkConfig, Training};
use nalgebra::{DMatrix, DVector};

const WIDTH: usize = 8;

fn data(rows: std::ops::Range<u32>) -> (Features, Vec<f64>) {
    let x: Vec<f64> = (3 * rows.start..3 * rows.end).map(|at| f64::from(at * at).sin()).collect();
    let y = x.chunks(3).map(|x| 40.0 * x[0] * x[1] + 9.0 * (50.0 * x[2]).sin()).collect();
    (Features::new(x, 3).unwrap(), y)
}

/// For each layer, its weights with the biases as the last row.
fn layers(network: &Network) -> Vec<DMatrix<f64>> {
    let layers = network.mlp().layers().iter().map(|layer| {
        let [inputs, outputs] = layer.weight.val().dims();
        let parts =
            [layer.weight.val().into_data(), layer.bias.as_ref().unwrap().val().into_data()];
        DMatrix::from_row_iterator(inputs + 1, outputs, parts.iter().flat_map(|part| part.iter()))
    });
    layers.collect()
}

/// Each layer's block of the Jacobian, by differences: the output is piecewise linear in a weight.
fn jacobian(network: &Network, features: &Features) -> Vec<DMatrix<f64>> {
    let inputs = network.standardise(features).unwrap().into_iter().map(f64::from);
    let inputs = DMatrix::from_row_iterator(features.rows(), 3, inputs);
    let forward = |layers: &[DMatrix<f64>]| {
        layers.iter().enumerate().fold(inputs.clone(), |sums, (index, layer)| {
            let inputs = sums.map(|sum| if index == 0 { sum } else { sum.max(0.0) });
            inputs.insert_column(layer.nrows() - 1, 1.0) * layer
        })
    };
    let layers = layers(network);
    let block = |layer: usize| {
        let column = |weight: usize| {
            let mut moved = layers.clone();
            moved[layer][weight] += 1e-7;
            DVector::from_column_slice(((forward(&moved) - forward(&layers)) / 1e-7).as_slice())
        };
        DMatrix::from_columns(&(0..layers[layer].len()).map(column).collect::<Vec<_>>())
    };
    (0..layers.len()).map(block).collect()
}

fn side_by_side(blocks: &[DMatrix<f64>]) -> DMatrix<f64> {
    DMatrix::from_columns(&blocks.iter().flat_map(DMatrix::column_iter).collect::<Vec<_>>())
}

struct Setting {
    network: Network,
    features: Features,
    outcomes: Vec<f64>,
    new: Features,
}

impl Setting {
    fn new(rows: u32) -> Self {
        let (features, outcomes) = data(0..rows);
        let config = NetworkConfig::new(WIDTH, 2, Training::new(60, 8));
        let network = config.fit(&features, &outcomes, &Device::flex()).unwrap();
        let far = data(2000..2030).0.iter().flatten().map(|value| 3.0 * value).collect();
        Self { network, features, outcomes, new: Features::new(far, 3).unwrap() }
    }

    /// Checks a fit over the layers from `first` on, whose curvature is `gram`.
    fn check(&self, first: usize, gram: DMatrix<f64>, found: (f64, f64, Vec<Gaussian>)) {
        let unit = self.network.outcome_scale().1;
        let (alpha, noise, size) = (found.0, (found.1 / unit).powi(2), gram.nrows());
        let outputs = self.network.predict(&self.features).unwrap();
        let misfit: f64 =
            outputs.iter().zip(&self.outcomes).map(|(x, y)| ((x - y) / unit).powi(2)).sum();
        let weights: f64 = layers(&self.network)[first..].iter().map(DMatrix::norm_squared).sum();
        let hessian = |alpha: f64, noise: f64| {
            (&gram / noise + DMatrix::identity(size, size) * alpha).cholesky().unwrap()
        };
        let evidence = |alpha: f64, noise: f64| {
            size as f64 * alpha.ln()
                - outputs.len() as f64 * noise.ln()
                - misfit / noise
                - alpha * weights
                - hessian(alpha, noise).ln_determinant()
        };
        for factor in [0.999, 1.001] {
            let nearby = evidence(alpha * factor, noise).max(evidence(alpha, noise * factor));
            assert!(evidence(alpha, noise) > nearby);
        }
        let covariance = hessian(alpha, noise).inverse();
        let new = side_by_side(&jacobian(&self.network, &self.new)[first..]);
        assert_eq!(found.2.len(), 30);
        for (row, forecast) in new.row_iter().zip(found.2) {
            let expected = (noise + (row * &covariance * row.transpose())[0]) * unit * unit;
            assert!((forecast.variance() / expected - 1.0).abs() < 1e-5);
        }
    }

    fn whole(&self, curvature: Curvature) -> (f64, f64, Vec<Gaussian>) {
        let fit = NetworkLaplace::fit_with(
            self.network.clone(),
            &self.features,
            &self.outcomes,
            curvature,
        )
        .unwrap();
        assert_eq!(fit.curvature() == Curvature::Kronecker, curvature == Curvature::Kronecker);
        (fit.prior_precision(), fit.noise(), fit.predict(&self.new).unwrap())
    }
}

#[test]
fn the_last_layer_maximises_the_evidence_and_predicts_by_the_formula() {
    let setting = Setting::new(100);
    let fit = Laplace::fit(setting.network.clone(), &setting.features, &setting.outcomes).unwrap();
    let phi = &jacobian(&setting.network, &setting.features)[2];
    let found = (fit.prior_precision(), fit.noise(), fit.predict(&setting.new).unwrap());
    setting.check(2, phi.transpose() * phi, found);
}

/// The network has 113 weights.
#[test]
fn all_weights_follow_the_formula_with_fewer_rows_than_weights_and_with_more() {
    for rows in [12, 40, 600] {
        let setting = Setting::new(rows);
        let j = side_by_side(&jacobian(&setting.network, &setting.features));
        setting.check(0, j.transpose() * j, setting.whole(Curvature::Auto));
    }
}

#[test]
fn kronecker_factors_follow_their_formula() {
    let setting = Setting::new(600);
    let (mut gram, mut at) = (DMatrix::zeros(113, 113), 0);
    // The inputs of a layer are the Jacobian's entries over the slope, and the slopes are the
    // entries for the biases.
    for (block, layer) in
        jacobian(&setting.network, &setting.features).iter().zip(layers(&setting.network))
    {
        let height = layer.nrows();
        let slopes = DMatrix::from_fn(600, layer.ncols(), |row, unit| {
            block[(row, unit * height + height - 1)]
        });
        let inputs = DMatrix::from_fn(600, height, |row, input| {
            let unit = slopes.row(row).transpose().iamax();
            assert!(slopes[(row, unit)].abs() > 1e-3);
            block[(row, unit * height + input)] / slopes[(row, unit)]
        });
        let factor =
            (slopes.transpose() * slopes).kronecker(&(inputs.transpose() * inputs)) / 600.0;
        gram.view_mut((at, at), factor.shape()).copy_from(&factor);
        at += factor.nrows();
    }
    setting.check(0, gram, setting.whole(Curvature::Kronecker));
}
