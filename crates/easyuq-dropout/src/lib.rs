//! Monte Carlo Dropout: a mixture of normal distributions around passes with dropout left on.
//!
//! ```
//! use burn::tensor::Device;
//! use easyuq::Predictive;
//! use easyuq_dropout::McDropoutConfig;
//! use easyuq_mlp::{Features, NetworkConfig, Training};
//!
//! let features = Features::new((0..100).map(f64::from).collect(), 1)?;
//! let outcomes: Vec<f64> = (0..100).map(|x| f64::from(x + x % 7)).collect();
//! let network = NetworkConfig::new(50, 1, Training::new(400, 32));
//! let model = McDropoutConfig::new(network, 0.05, 0.25).fit(&features, &outcomes, &Device::flex())?;
//! assert!(model.predict(&[50.0], 10_000, 0)?.interval(0.9)?.contains(53.0));
//! # Ok::<(), easyuq_mlp::Error>(())
//! ```

use burn::tensor::Device;
use easyuq::check;
use easyuq::distribution::{Discrete, Kernel, Smooth};
use easyuq_mlp::{Features, Network, NetworkConfig, Result};

/// The square of the prior length scale.
const LENGTH_SCALE_SQUARED: f64 = 1e-4;

/// The settings of [`McDropout`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct McDropoutConfig {
    network: NetworkConfig,
    rate: f64,
    precision: f64,
}

impl McDropoutConfig {
    /// Drops the inputs of every layer at `rate`, in [0, 1). The noise has variance 1 / `precision`
    /// (τ), in the unit of the outcome.
    pub fn new(network: NetworkConfig, rate: f64, precision: f64) -> Self {
        Self { network, rate, precision }
    }

    /// The penalty on squared weights for N `rows`: λ = 1e-4 · (1 − rate) / (2 N τ).
    pub fn penalty(&self, rows: usize) -> f64 {
        LENGTH_SCALE_SQUARED * (1.0 - self.rate) / (2.0 * rows as f64 * self.precision)
    }

    /// Trains the network, replacing its dropout rate and its penalty.
    ///
    /// # Errors
    /// The rate or the precision is out of range, or as [`NetworkConfig::fit`].
    pub fn fit(&self, features: &Features, outcomes: &[f64], device: &Device) -> Result<McDropout> {
        check::probability("dropout rate", self.rate)?;
        let noise = Kernel::gaussian(check::positive("precision", self.precision)?.sqrt().recip())?;
        let penalty = self.penalty(features.rows());
        let network = self
            .network
            .map_training(|training| training.with_dropout(self.rate).with_penalty(penalty));
        Ok(McDropout { network: network.fit(features, outcomes, device)?, noise })
    }
}

/// A network trained with dropout.
#[derive(Debug, Clone)]
pub struct McDropout {
    network: Network,
    noise: Kernel,
}

impl McDropout {
    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The forecast for one row from `passes` stochastic passes; the same for the same `seed`.
    ///
    /// After one sort, every score takes time linear in the passes, the CRPS too.
    ///
    /// # Errors
    /// No passes, the wrong number of features, or one that is not finite.
    pub fn predict(&self, features: &[f64], passes: usize, seed: u64) -> Result<Smooth> {
        check::that("number of passes", passes as f64, passes > 0, "at least 1")?;
        Ok(Discrete::ensemble(&self.network.sample_outputs(features, passes, seed)?)?
            .smooth(self.noise))
    }
}

#[cfg(test)]
mod tests {
    use easyuq::Predictive;
    use easyuq_mlp::Training;

    use super::*;

    fn fit(rate: f64) -> McDropout {
        let x: Vec<f64> = (0..400).map(|at| f64::from(at).sin()).collect();
        let y: Vec<f64> = x.chunks(2).map(|x| 10.0 * (x[0] + x[1])).collect();
        let config =
            McDropoutConfig::new(NetworkConfig::new(50, 1, Training::new(300, 128)), rate, 4.0);
        assert_eq!(config.penalty(200), 1e-4 * (1.0 - rate) / 1600.0);
        config.fit(&Features::new(x, 2).unwrap(), &y, &Device::flex()).unwrap()
    }

    #[test]
    fn without_dropout_only_the_noise_remains() {
        let model = fit(0.0);
        let forecast = model.predict(&[0.3, 0.5], 50, 0).unwrap();
        let output = model.network().predict(&Features::new(vec![0.3, 0.5], 2).unwrap()).unwrap();
        assert_eq!((forecast.discrete().values(), forecast.variance()), (&output[..], 0.25));
    }

    #[test]
    fn passes_are_seeded_and_spread_with_the_rate() {
        let (light, heavy) = (fit(0.01), fit(0.1));
        let forecast = |model: &McDropout, seed| model.predict(&[0.3, 0.9], 10_000, seed).unwrap();
        assert!(
            forecast(&light, 1) == forecast(&light, 1)
                && forecast(&light, 1) != forecast(&light, 2)
        );
        assert!(forecast(&heavy, 1).variance() > 4.0 * forecast(&light, 1).variance());
        assert!((forecast(&light, 1).mean() - 12.0).abs() < 0.5);
    }
}
