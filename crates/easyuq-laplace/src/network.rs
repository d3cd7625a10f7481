//! The linearised Laplace approximation over all weights.

use easyuq::Error;
use easyuq::distribution::Gaussian;
use easyuq_mlp::{Features, Network, Result};

use crate::curvature::{Posterior, Weights};
use crate::evidence::{Evidence, Scales};
use crate::jacobian::Linearisation;

/// The side of the largest matrix that [`Curvature::Auto`] holds whole: 134 MB.
const AUTO_SIDE: usize = 4096;
/// The same for [`Curvature::Full`]: 3.2 GB.
const FULL_SIDE: usize = 20_000;

/// How a [`NetworkLaplace`] holds the Gauss–Newton matrix JᵀJ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curvature {
    /// [`Self::Full`] up to 4,096 rows or 4,096 weights, and otherwise [`Self::Kronecker`].
    #[default]
    Auto,
    /// Exactly, through whichever of JᵀJ and JJᵀ is smaller. Its side is at most 20,000.
    Full,
    /// A block per layer, (AᵀA ⊗ DᵀD) / n, from the layer's inputs A and the output's slopes D in
    /// the layer's sums. Its memory does not grow with the rows.
    Kronecker,
}

/// A Gaussian posterior on all weights and biases, with the network linearised at their trained values.
///
/// # Formula
/// With j the gradient of the output in the weights, and J those of the training rows, the predictive
/// variance is σ² + jᵀ(JᵀJ / σ² + αI)⁻¹j, in standardised units. The prior precision α and the
/// noise σ² maximise the Laplace approximation of the marginal likelihood.
#[derive(Debug, Clone)]
pub struct NetworkLaplace {
    network: Network,
    posterior: Posterior,
    scales: Scales,
}

impl NetworkLaplace {
    /// Fits the posterior of a trained `network` on the rows that it was trained on.
    ///
    /// # Errors
    /// Not one finite outcome per row, features of the wrong width, or no residual at all.
    pub fn fit(network: Network, features: &Features, outcomes: &[f64]) -> Result<Self> {
        Self::fit_with(network, features, outcomes, Curvature::Auto)
    }

    /// [`Self::fit`] with a given form of the curvature.
    ///
    /// # Errors
    /// As [`Self::fit`]; [`Curvature::Full`] with more than 20,000 rows and as many weights.
    pub fn fit_with(
        network: Network,
        features: &Features,
        outcomes: &[f64],
        curvature: Curvature,
    ) -> Result<Self> {
        let linear = Linearisation::of(&network);
        let evidence =
            Evidence::new(&network, features, outcomes, linear.sum_of_squared_weights())?;
        let rows = features.rows();
        let side = rows.min(linear.shapes().map(|(inputs, outputs)| inputs * outputs).sum());
        let (posterior, scales) = match curvature {
            Curvature::Full if side > FULL_SIDE => {
                let method = "the full curvature of so large a network";
                return Err(Error::TooManyRows { method, rows, limit: FULL_SIDE }.into());
            }
            Curvature::Auto | Curvature::Kronecker
                if side > AUTO_SIDE || curvature == Curvature::Kronecker =>
            {
                Posterior::kronecker(&linear, features, &evidence)?
            }
            _ => match Weights::sort(&linear, features)? {
                weights if weights.live.len() <= rows => {
                    Posterior::by_weights(&linear, features, &evidence, weights)?
                }
                _ => Posterior::by_rows(&linear, features, &evidence)?,
            },
        };
        Ok(Self { network, posterior, scales })
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The form that was used: [`Curvature::Full`] or [`Curvature::Kronecker`].
    pub fn curvature(&self) -> Curvature {
        match self.posterior {
            Posterior::Kronecker(_) => Curvature::Kronecker,
            _ => Curvature::Full,
        }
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
        let mut leverages = Vec::with_capacity(features.rows());
        Linearisation::of(&self.network).in_chunks(features, |factors| {
            leverages.extend(self.posterior.leverages(factors, self.scales.ridge()));
        })?;
        self.scales.forecasts(&self.network, features, leverages)
    }
}
