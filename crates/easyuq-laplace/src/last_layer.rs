//! The Laplace approximation over the last layer.

use easyuq::distribution::Gaussian;
use easyuq_mlp::{Features, Network, Result};

use crate::algebra::{Matrix, Ridged, add_gram, eigenvalues};
use crate::evidence::{Evidence, Scales};

/// A Gaussian posterior on the last layer's weights and bias, centred on their trained values.
///
/// # Formula
/// With φ the last hidden layer and a constant 1, the predictive variance is
/// σ² + φᵀ(ΦᵀΦ / σ² + αI)⁻¹φ, in standardised units. The prior precision α and the noise σ²
/// maximise the Laplace approximation of the marginal likelihood.
#[derive(Debug, Clone)]
pub struct Laplace {
    network: Network,
    posterior: Ridged,
    scales: Scales,
}

/// Rows of Φ.
fn design(hidden: &[Vec<f32>]) -> Matrix {
    Matrix::from_shape_fn((hidden.len(), hidden[0].len() + 1), |(row, unit)| {
        hidden[row].get(unit).map_or(1.0, |&unit| unit.into())
    })
}

impl Laplace {
    /// Fits the posterior of a trained `network` on the rows that it was trained on.
    ///
    /// # Errors
    /// Not one finite outcome per row, features of the wrong width, or no residual at all.
    pub fn fit(network: Network, features: &Features, outcomes: &[f64]) -> Result<Self> {
        let weights = network.output_weights();
        let size = weights.iter().map(|&weight| f64::from(weight).powi(2)).sum();
        let evidence = Evidence::new(&network, features, outcomes, size)?;
        let mut gram = Matrix::zeros((weights.len(), weights.len()));
        for hidden in network.last_hidden(features)?.chunks(1024) {
            add_gram(&mut gram, &design(hidden));
        }
        let scales = evidence.maximise(&eigenvalues(&gram)?);
        Ok(Self { network, posterior: Ridged::new(&gram, scales.ridge())?, scales })
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// α, for standardised outcomes.
    pub fn prior_precision(&self) -> f64 {
        self.scales.prior_precision
    }

    /// σ, in the unit of the outcome.
    pub fn noise(&self) -> f64 {
        self.scales.noise(&self.network)
    }

    /// The predictive distribution for each row, noise included.
    ///
    /// # Errors
    /// As [`Network::predict`].
    pub fn predict(&self, features: &Features) -> Result<Vec<Gaussian>> {
        let leverages = (self.network.last_hidden(features)?.chunks(1024))
            .flat_map(|hidden| self.posterior.inverse_forms(&design(hidden)))
            .collect();
        self.scales.forecasts(&self.network, features, leverages)
    }
}
