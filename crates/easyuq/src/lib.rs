//! Calibrated predictive distributions from single-valued model output.
//!
//! EasyUQ (Walz, Henzi, Ziegel and Gneiting, doi:10.1137/22M1541915) learns from past pairs of
//! model output and outcome. It assumes only that larger outputs go with larger outcomes. The
//! [`Blend`] is our extension of it, which is calibrated in small samples too.
//!
//! ```
//! use easyuq::{Blend, EasyUq, Predictive};
//!
//! let outputs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
//! let outcomes = [1.4, 0.8, 3.9, 3.1, 6.2, 5.5];
//! let forecast = Blend::fit(&outputs, &outcomes)?.predict(4.2)?;
//! assert!(forecast.interval(0.9)?.contains(4.0));
//!
//! // The paper's method puts its mass on past outcomes.
//! let interval = EasyUq::fit(&outputs, &outcomes)?.predict(4.2)?.interval(0.9)?;
//! assert_eq!((interval.lower, interval.upper), (3.1, 6.2));
//! # Ok::<(), easyuq::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | fit the blend, which is calibrated in small samples | [`Blend`], [`BlendConfig`], [`JointBlend`] |
//! | give it weights, cases and times | [`Rows`] |
//! | fit the paper's method | [`EasyUq`], [`EasyUqConfig`], [`JointEasyUq`], [`CrossFit`] |
//! | bound a CDF with a guarantee | [`ConformalBand`] |
//! | smooth | [`Calibrated`], [`Smoothing`], [`KernelSearch`], [`Kernel`] |
//! | query and score one forecast | [`Predictive`] |
//! | score and diagnose many | [`Forecaster`], [`Evaluation`], [`CrpsDecomposition`] |
//! | compare models | [`potential_crps`], [`PairedTest`] |
//! | save and load | [`Stored`] |

mod atomic;
mod band;
mod bits;
mod blend;
mod calibrated;
pub mod check;
mod copula;
mod cross;
mod dealing;
mod diagnostics;
mod distribution;
mod error;
mod file;
mod fit;
mod forecaster;
mod gauss;
mod joint;
mod kernel;
mod parallel;
mod random;
mod rows;
mod search;
mod smoothing;
mod sort_key;

pub use atomic::write_atomically;
pub use band::ConformalBand;
pub use blend::{Blend, BlendConfig, Validation, Warning};
pub use calibrated::Calibrated;
pub use copula::{ensemble_copula_coupling, schaake_shuffle};
pub use cross::{Combine, CrossFit, CrossFitConfig, HeldOut};
pub use dealing::Dealing;
pub use diagnostics::{
    CaseScore, Coverage, CrpsDecomposition, Evaluation, PairedTest, PotentialCrps, RangeCoverage,
    Reliability, potential_crps,
};
pub use distribution::{
    Censored, Discrete, Forecast, Gaussian, Interval, Mixture, Predictive, Smooth,
};
pub use error::{Error, FileError, Result};
pub use file::Stored;
pub use fit::{Direction, EasyUq, EasyUqConfig, Edges};
pub use forecaster::Forecaster;
pub use joint::{Joint, JointBlend, JointColumn, JointEasyUq};
pub use kernel::Kernel;
pub use random::{derive_seed, seeded_rng};
pub use rows::Rows;
pub use search::{Branch, Criterion, KernelChoice, KernelSearch, Trial, silverman_bandwidth};
pub use smoothing::{OutcomeKind, Smoothing};
