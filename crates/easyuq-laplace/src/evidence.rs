//! The prior precision and the noise that maximise the marginal likelihood.

use easyuq::check;
use easyuq::distribution::Gaussian;
use easyuq_mlp::{Features, Network, Result};

/// What the marginal likelihood needs besides the curvature, in standardised units.
pub(crate) struct Evidence {
    rows: f64,
    /// The sum of squared residuals.
    misfit: f64,
    /// The sum of squared weights.
    size: f64,
}

/// α and σ², in standardised units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scales {
    pub prior_precision: f64,
    pub noise_variance: f64,
}

impl Evidence {
    pub fn new(
        network: &Network,
        features: &Features,
        outcomes: &[f64],
        size: f64,
    ) -> Result<Self> {
        let unit = network.outcome_scale().1;
        let residuals = check::residuals(&network.predict(features)?, outcomes)?;
        let misfit = residuals.iter().map(|residual| (residual / unit).powi(2)).sum();
        Ok(Self {
            rows: outcomes.len() as f64,
            misfit: check::positive("the sum of squared residuals", misfit)?,
            size: check::positive("the sum of squared weights", size)?,
        })
    }

    /// Solves MacKay's equations, given the eigenvalues of JᵀJ.
    ///
    /// Both scales follow from the number of directions that the data determine, and that number
    /// falls as their product grows. Bisection finds the one fixed point, around which plain
    /// iteration swings when the network all but interpolates.
    pub fn maximise(&self, curvatures: &[f64]) -> Scales {
        let scales = |determined: f64| Scales {
            prior_precision: determined / self.size,
            noise_variance: self.misfit / (self.rows - determined).max(1e-9),
        };
        let (mut low, mut high) = (0.0_f64, self.rows.min(curvatures.len() as f64));
        for _ in 0..64 {
            let middle = low.midpoint(high);
            let ridge = scales(middle).ridge();
            let determined: f64 = curvatures.iter().map(|value| value / (value + ridge)).sum();
            *(if determined > middle { &mut low } else { &mut high }) = middle;
        }
        scales(high)
    }
}

impl Scales {
    /// ασ², which the posterior adds to the diagonal of JᵀJ.
    pub fn ridge(&self) -> f64 {
        self.prior_precision * self.noise_variance
    }

    /// σ, in the unit of the outcome.
    pub fn noise(&self, network: &Network) -> f64 {
        self.noise_variance.sqrt() * network.outcome_scale().1
    }

    /// The forecast for each row, given its leverage jᵀ(JᵀJ + ασ²I)⁻¹j.
    pub fn forecasts(
        &self,
        network: &Network,
        features: &Features,
        leverages: Vec<f64>,
    ) -> Result<Vec<Gaussian>> {
        let noise = self.noise(network);
        let forecast = |(mean, leverage): (f64, f64)| {
            Ok(Gaussian::new(mean, noise * (1.0 + leverage).sqrt())?)
        };
        network.predict(features)?.into_iter().zip(leverages).map(forecast).collect()
    }
}
