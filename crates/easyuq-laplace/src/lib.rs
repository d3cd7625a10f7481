//! The last-layer Laplace approximation: a normal distribution whose variance grows away from the
//! training data.
//!
//! ```
//! use burn::tensor::Device;
//! use easyuq_laplace::Laplace;
//! use easyuq_mlp::{Features, NetworkConfig, Training};
//!
//! let features = Features::new((0..100).map(f64::from).collect(), 1)?;
//! let outcomes: Vec<f64> = (0..100).map(|x| f64::from(x + x % 7)).collect();
//! let network = NetworkConfig::new(50, 1, Training::new(100, 8)).fit(&features, &outcomes, &Device::flex())?;
//! let laplace = Laplace::fit(network, &features, &outcomes)?;
//! let forecasts = laplace.predict(&Features::new(vec![50.0, 900.0], 1)?)?;
//! assert!(forecasts[1].standard_deviation() > 2.0 * forecasts[0].standard_deviation());
//! # Ok::<(), easyuq_mlp::Error>(())
//! ```

use easyuq::{Gaussian, check};
use easyuq_mlp::{Features, Network, Result};
use nalgebra::{DMatrix, DVector};

/// A Gaussian posterior on the last layer's weights and bias, centred on their trained values.
///
/// # Formula
/// With φ the last hidden layer and a constant 1, the predictive variance is
/// σ² + φᵀ(ΦᵀΦ / σ² + αI)⁻¹φ, in standardised units. The prior precision α and the noise σ²
/// maximise the Laplace approximation of the marginal likelihood.
#[derive(Debug, Clone)]
pub struct Laplace {
    network: Network,
    /// Maps φ to a vector whose squared length is the variance of the mean.
    whitening: DMatrix<f64>,
    prior_precision: f64,
    noise_variance: f64,
}

fn design(hidden: &[f32]) -> DVector<f64> {
    DVector::from_iterator(
        hidden.len() + 1,
        hidden.iter().map(|&unit| f64::from(unit)).chain([1.0]),
    )
}

/// The eigenvalues of a Gram matrix, and its eigenvectors as rows.
///
/// Dead units leave many eigenvalues of zero, on which the QR iteration can underflow into NaN.
/// Shifting the spectrum by its mean avoids that, and costs no accuracy relative to the largest.
fn spectrum(gram: DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let (size, shift) = (gram.nrows(), gram.diagonal().mean());
    let eigen = (gram + DMatrix::from_diagonal_element(size, size, shift)).symmetric_eigen();
    (eigen.eigenvalues.map(|value| (value - shift).max(0.0)), eigen.eigenvectors.transpose())
}

impl Laplace {
    /// Fits the posterior of a trained `network` on the rows that it was trained on.
    ///
    /// # Errors
    /// Not one finite outcome per row, features of the wrong width, or no residual at all.
    pub fn fit(network: Network, features: &Features, outcomes: &[f64]) -> Result<Self> {
        let unit = network.outcome_scale().1;
        let residuals = check::residuals(&network.predict(features)?, outcomes)?;
        let misfit: f64 = residuals.iter().map(|residual| (residual / unit).powi(2)).sum();
        check::positive("the sum of squared residuals", misfit)?;
        let weights = network.output_weights();
        let size = check::positive(
            "the sum of squared weights",
            weights.iter().map(|&w| f64::from(w).powi(2)).sum(),
        )?;
        let mut gram = DMatrix::zeros(weights.len(), weights.len());
        for hidden in network.last_hidden(features)? {
            let row = design(&hidden);
            gram.syger(1.0, &row, &row, 1.0);
        }
        let (curvatures, directions) = spectrum(gram);

        // MacKay's updates. `determined` is the number of directions that the data fix.
        let rows = outcomes.len() as f64;
        let mut determined = (weights.len() as f64).min(rows) / 2.0;
        let settings =
            |determined: f64| (determined / size, misfit / (rows - determined).max(1e-9));
        for _ in 0..500 {
            let (precision, noise) = settings(determined);
            determined = curvatures.iter().map(|value| value / (value + precision * noise)).sum();
        }
        let (prior_precision, noise_variance) = settings(determined);
        let deviations =
            curvatures.map(|value| (value / noise_variance + prior_precision).sqrt().recip());
        let whitening = DMatrix::from_diagonal(&deviations) * directions;
        Ok(Self { network, whitening, prior_precision, noise_variance })
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// α, for standardised outcomes.
    pub fn prior_precision(&self) -> f64 {
        self.prior_precision
    }

    /// σ, in the unit of the outcome.
    pub fn noise(&self) -> f64 {
        self.noise_variance.sqrt() * self.network.outcome_scale().1
    }

    /// The predictive distribution for each row, noise included.
    ///
    /// # Errors
    /// As [`Network::predict`].
    pub fn predict(&self, features: &Features) -> Result<Vec<Gaussian>> {
        let forecast = |(mean, hidden): (f64, Vec<f32>)| {
            let variance = self.noise_variance + (&self.whitening * design(&hidden)).norm_squared();
            Ok(Gaussian::new(mean, variance.sqrt() * self.network.outcome_scale().1)?)
        };
        self.network
            .predict(features)?
            .into_iter()
            .zip(self.network.last_hidden(features)?)
            .map(forecast)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use burn::tensor::Device;
    use easyuq::Predictive;
    use easyuq_mlp::{NetworkConfig, Training};

    use super::*;

    /// Without the shift, seeds 17, 47 and 85 give NaN.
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
            let phi = DMatrix::from_fn(70, 51, |row, unit| match unit {
                50 => 1.0,
                _ if uniform(unit) < 0.05 + 0.9 * uniform(999_999) => activation(row, unit),
                _ => 0.0,
            });
            let gram = phi.transpose() * &phi;
            let (values, vectors) = spectrum(gram.clone());
            let rebuilt = vectors.transpose() * DMatrix::from_diagonal(&values) * vectors;
            assert!((rebuilt - &gram).norm() < 1e-13 * gram.norm(), "seed {seed}");
        }
    }

    #[test]
    fn the_fit_maximises_the_evidence_and_predicts_by_the_literal_formula() {
        let x: Vec<f64> = (0..300).map(|at| f64::from(at * at).sin()).collect();
        let y: Vec<f64> =
            x.chunks(3).map(|x| 40.0 * x[0] * x[1] + 9.0 * (50.0 * x[2]).sin()).collect();
        let features = Features::new(x, 3).unwrap();
        let network = NetworkConfig::new(12, 2, Training::new(80, 8))
            .fit(&features, &y, &Device::flex())
            .unwrap();
        let laplace = Laplace::fit(network.clone(), &features, &y).unwrap();

        let unit = network.outcome_scale().1;
        let rows: Vec<_> = network
            .last_hidden(&features)
            .unwrap()
            .iter()
            .map(|hidden| design(hidden).transpose())
            .collect();
        let phi = DMatrix::from_rows(&rows);
        let weights =
            DVector::from_iterator(13, network.output_weights().into_iter().map(f64::from));
        let targets =
            DVector::from_iterator(100, y.iter().map(|y| (y - network.outcome_scale().0) / unit));
        let hessian = |alpha: f64, noise: f64| {
            phi.transpose() * &phi / noise + DMatrix::identity(13, 13) * alpha
        };
        let evidence = |alpha: f64, noise: f64| {
            13.0 * alpha.ln()
                - 100.0 * noise.ln()
                - (&targets - &phi * &weights).norm_squared() / noise
                - alpha * weights.norm_squared()
                - hessian(alpha, noise).determinant().ln()
        };
        let (alpha, noise) = (laplace.prior_precision(), (laplace.noise() / unit).powi(2));
        for factor in [0.999, 1.001] {
            assert!(
                evidence(alpha, noise)
                    > evidence(alpha * factor, noise).max(evidence(alpha, noise * factor))
            );
        }
        let covariance = hessian(alpha, noise).try_inverse().unwrap();
        for (row, forecast) in rows.iter().zip(laplace.predict(&features).unwrap()) {
            let expected = (noise + (row * &covariance * row.transpose())[0]) * unit * unit;
            assert!((forecast.variance() / expected - 1.0).abs() < 1e-9);
        }
    }
}
