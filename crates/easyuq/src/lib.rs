//! Calibrated predictive distributions from a model's single number.
//!
//! Fit a [`Blend`] to a model's *outputs* on rows that it was not trained on, and to the *outcomes*
//! there. It then turns any new output into a *forecast*, which is a whole distribution.
//!
//! ```
//! use easyuq::{Blend, Predictive};
//!
//! let outputs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
//! let outcomes = [1.4, 0.8, 3.9, 3.1, 6.2, 5.5];
//! let forecast = Blend::fit(&outputs, &outcomes)?.predict(4.2)?;
//! assert!(forecast.interval(0.9)?.contains(4.0));
//! # Ok::<(), easyuq::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | ask a forecast for quantiles, probabilities and scores | [`Predictive`] |
//! | add weights, cases and times | [`Rows`] |
//! | let the width follow other columns | [`Features`] |
//! | set bounds, the direction or the smoothing | [`BlendConfig`] |
//! | guarantee the coverage | [`BlendConfig::with_guarantee`] |
//! | keep learning as outcomes arrive | [`Online`] |
//! | score a fit on many rows | [`Forecaster`], [`diagnostics`] |
//! | save and load | [`Stored`] |
//!
//! The blend extends EasyUQ (Walz, Henzi, Ziegel and Gneiting, doi:10.1137/22M1541915), which is in [`paper`].

// From the lowest floor up. Each uses only those before it.
mod base;

pub mod distribution;

mod input;
mod scoring;
mod trees;

pub mod paper;

mod blend;

pub mod diagnostics;
pub mod features;
pub mod joint;
pub mod online;

mod former;

/// What `easyuq-compile` reads of a blend. It promises nothing.
#[doc(hidden)]
pub mod blueprint {
    pub use crate::blend::{Blueprint, Combination, Guidance, Polyline, Ranks};
    pub use crate::trees::{Forest, Input, Tree};
}

#[doc(hidden)]
pub use base::evenly_spaced;
pub use base::{Error, FileError, Result, Stored};
#[doc(hidden)]
pub use blend::stretch_that_covers;
pub use blend::{Blend, BlendConfig, Guarantee, Warning};
#[doc(inline)]
pub use distribution::{Forecast, Interval, Predictive};
#[doc(hidden)]
pub use former::*;
#[doc(hidden)]
pub use input::Store;
pub use input::{Direction, Features, Rows, Smoothing};
pub use online::Online;
pub use scoring::Forecaster;
