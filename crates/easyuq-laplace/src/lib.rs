//! Laplace approximations for regression: normal distributions whose variance grows away from the
//! training data.
//!
//! ```
//! use burn::tensor::Device;
//! use easyuq_laplace::NetworkLaplace;
//! use easyuq_mlp::{Features, NetworkConfig, Training};
//!
//! let features = Features::new((0..100).map(f64::from).collect(), 1)?;
//! let outcomes: Vec<f64> = (0..100).map(|x| f64::from(x + x % 7)).collect();
//! let network = NetworkConfig::new(50, 1, Training::new(100, 8)).fit(&features, &outcomes, &Device::flex())?;
//! let laplace = NetworkLaplace::fit(network, &features, &outcomes)?;
//! let forecasts = laplace.predict(&Features::new(vec![50.0, 900.0], 1)?)?;
//! assert!(forecasts[1].standard_deviation() > 2.0 * forecasts[0].standard_deviation());
//! # Ok::<(), easyuq_mlp::Error>(())
//! ```
//!
//! [`NetworkLaplace`] covers all weights. [`Laplace`] covers the last layer only: it is cheaper, but
//! far too narrow when the network overfits.

mod algebra;
mod curvature;
mod evidence;
mod jacobian;
mod last_layer;
mod network;
mod spectrum;

pub use last_layer::Laplace;
pub use network::{Curvature, NetworkLaplace};
