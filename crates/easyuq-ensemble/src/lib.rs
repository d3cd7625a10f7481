//! Deep Ensembles: networks with a mean and a variance output, pooled into one normal distribution.
//!
//! ```
//! use burn::tensor::Device;
//! use easyuq::Predictive;
//! use easyuq_ensemble::DeepEnsemble;
//! use easyuq_mlp::{Features, NetworkConfig, Training};
//!
//! let features = Features::new((0..100).map(f64::from).collect(), 1)?;
//! let outcomes: Vec<f64> = (0..100).map(|x| f64::from(x + x % 7)).collect();
//! let network = NetworkConfig::new(50, 1, Training::new(40, 1));
//! let ensemble = DeepEnsemble::fit(network, 5, &features, &outcomes, &Device::flex())?;
//! assert!(ensemble.predict(&features)?[50].interval(0.9)?.contains(53.0));
//! # Ok::<(), easyuq_mlp::Error>(())
//! ```

use burn::tensor::Device;
use easyuq::distribution::{Gaussian, Mixture};
use easyuq::{Predictive, derive_seed};
use easyuq_mlp::{Features, Loss, Network, NetworkConfig, Result};
use rayon::prelude::*;

/// Networks trained on the Gaussian log-likelihood from different seeds, without adversarial steps.
#[derive(Debug, Clone)]
pub struct DeepEnsemble {
    members: Vec<Network>,
}

impl DeepEnsemble {
    /// Trains `members` networks in parallel. The loss of `network` is replaced by
    /// [`Loss::Gaussian`], and each member's seed is derived from its seed.
    ///
    /// # Errors
    /// No members, or as [`NetworkConfig::fit`].
    pub fn fit(
        network: NetworkConfig,
        members: usize,
        features: &Features,
        outcomes: &[f64],
        device: &Device,
    ) -> Result<Self> {
        let train = |member: usize| {
            let network = network.map_training(|training| {
                training
                    .with_loss(Loss::Gaussian)
                    .with_seed(derive_seed(training.seed(), member as u64))
            });
            network.fit(features, outcomes, device)
        };
        let members: Vec<Result<Network>> = (0..members).into_par_iter().map(train).collect();
        members.first().ok_or(easyuq::Error::Empty { name: "members" })?;
        Ok(Self { members: members.into_iter().collect::<Result<_>>()? })
    }

    /// The networks.
    pub fn members(&self) -> &[Network] {
        &self.members
    }

    /// For each row, the normal distribution with the mean and variance of the members' mixture.
    ///
    /// # Errors
    /// As [`Network::predict_gaussian`].
    pub fn predict(&self, features: &Features) -> Result<Vec<Gaussian>> {
        let members = self.members.iter().map(|member| member.predict_gaussian(features));
        let members = members.collect::<Result<Vec<_>>>()?;
        let pool = |row: usize| {
            let mixture = Mixture::equal(members.iter().map(|member| member[row]).collect())?;
            Ok(Gaussian::new(mixture.mean(), mixture.variance().sqrt())?)
        };
        (0..features.rows()).map(pool).collect()
    }
}

#[cfg(test)]
mod tests {
    use easyuq_mlp::Training;
    use rand::RngExt;

    use super::*;

    /// The noise grows tenfold from x = 0.1 to x = 1.
    fn fit(members: usize) -> (DeepEnsemble, Features) {
        let mut rng = easyuq::seeded_rng(0);
        let x: Vec<f64> = (0..2000).map(|_| rng.random_range(0.1..1.0)).collect();
        let y: Vec<f64> =
            x.iter().map(|x| 5.0 * x + x * 3_f64.sqrt() * rng.random_range(-1.0..1.0)).collect();
        let network = NetworkConfig::new(30, 1, Training::new(60, 16));
        let ensemble =
            DeepEnsemble::fit(network, members, &Features::new(x, 1).unwrap(), &y, &Device::flex());
        (ensemble.unwrap(), Features::new(vec![0.2, 0.9], 1).unwrap())
    }

    #[test]
    fn an_ensemble_of_one_equals_its_member() {
        let (ensemble, new) = fit(1);
        assert_eq!(ensemble.predict(&new), ensemble.members()[0].predict_gaussian(&new));
    }

    #[test]
    fn pooling_matches_moments_and_finds_the_noise() {
        let (ensemble, new) = fit(3);
        let members: Vec<_> = ensemble
            .members()
            .iter()
            .map(|member| member.predict_gaussian(&new).unwrap())
            .collect();
        assert_ne!(members[0], members[1]);
        for (row, (pooled, x)) in
            ensemble.predict(&new).unwrap().into_iter().zip([0.2, 0.9]).enumerate()
        {
            let second: f64 = members
                .iter()
                .map(|member| member[row].variance() + member[row].mean().powi(2))
                .sum();
            assert!((pooled.variance() + pooled.mean().powi(2) - second / 3.0).abs() < 1e-12);
            assert!(
                (pooled.mean() - 5.0 * x).abs() < 0.15
                    && (pooled.standard_deviation() / x - 1.0).abs() < 0.15
            );
        }
    }
}
