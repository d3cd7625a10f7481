//! EasyUQ for Burn: calibrated predictive distributions for any regression model.
//!
//! ```
//! use burn::tensor::{Device, Tensor};
//! use easyuq_burn::EasyUqHead;
//!
//! let device = Device::flex();
//! // Your model's outputs on held-out rows, and their targets.
//! let outputs = Tensor::<1>::from_floats([1.0, 2.0, 3.0, 4.0, 5.0], &device);
//! let targets = Tensor::<1>::from_floats([1.3, 0.9, 3.8, 3.1, 5.6], &device);
//! let head = EasyUqHead::blend(outputs.clone(), targets)?;
//! let (lower, upper) = head.forecast(outputs)?.interval(0.9)?;
//! assert_eq!((lower.dims(), upper.dims()), ([5], [5]));
//! # Ok::<(), easyuq_burn::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | calibrate a trained model | [`EasyUqHead`], [`HeadConfig`], [`Observed`], [`Forecasts`] |
//! | keep learning once it is deployed | [`HeadConfig::with_online`], [`EasyUqHead::update`] |
//! | forecast on the device, with gradients | [`CompiledHead`], [`CompiledForecasts`] |
//! | serve without Burn, or as ONNX | [`EasyUqHead::export`] |
//! | forecast one target from several models or dropout passes | [`VectorHead`] |
//! | train and calibrate on all rows (recommended) | [`CrossFitting`], [`Folds`] |
//! | tune as the paper's Algorithm 1 does | [`Tuning`] |
//! | stop training by CRPS (feature `train`) | `train::EasyUqMetrics`, `train::BestEpoch` |
//!
//! Each way in has a `blend` constructor for the method that we recommend. Their `new` gives the paper's.
//!
//! This crate enables no Burn backend. A program that only serves can also turn off the default features,
//! `autodiff` and `dataset`.

mod compiled;
mod config;
mod cross;
mod error;
mod fits;
mod folds;
mod forecasts;
mod former;
mod frozen;
mod gathered;
mod head;
mod host;
mod layout;
mod observed;
mod online;
mod precision;
mod routine;
#[cfg(feature = "train")]
pub mod train;
mod tuning;
mod vector;

pub use compiled::{CompiledForecasts, CompiledHead, Distance};
pub use config::HeadConfig;
pub use cross::{CrossFitted, CrossFitting, CrossHead};
pub use easyuq;
pub use easyuq_compile::Compiled as Exported;
pub use easyuq_orders as orders;
pub use error::{BoxError, Error, Result};
pub use folds::Folds;
pub use forecasts::Forecasts;
pub use head::EasyUqHead;
pub use host::Outputs;
pub use observed::Observed;
pub use tuning::{Candidate, Method, Tuned, Tuning};
pub use vector::VectorHead;
