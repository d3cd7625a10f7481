//! A multilayer perceptron for regression, as a Burn module with two training engines.
//!
//! [`Engine::Autodiff`] trains with Burn itself, on any backend. [`Engine::Fused`] computes the same
//! steps on the CPU, tens of times faster for small networks.
//!
//! ```
//! use burn::tensor::Device;
//! use easyuq_mlp::{Features, NetworkConfig, Training};
//!
//! let features = Features::new((0..100).map(f64::from).collect(), 1)?;
//! let outcomes: Vec<f64> = (0..100).map(|x| f64::from(3 * x + 7)).collect();
//! let config = NetworkConfig::new(50, 1, Training::new(200, 8));
//! let network = config.fit(&features, &outcomes, &Device::flex())?;
//! assert!((network.predict(&features)?[50] - 157.0).abs() < 3.0);
//! # Ok::<(), easyuq_mlp::Error>(())
//! ```

mod autodiff;
mod dropout;
mod error;
mod features;
mod fused;
mod instructions;
mod loss;
mod mlp;
mod network;
mod steps;
mod training;

pub use error::{Error, Result};
pub use features::Features;
pub use instructions::InstructionSet;
pub use loss::Loss;
pub use mlp::{Mlp, MlpConfig};
pub use network::{Network, NetworkConfig};
pub use steps::Schedule;
pub use training::{Engine, Training};
