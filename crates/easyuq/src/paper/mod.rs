//! The paper's method: EasyUQ, its kernel searches, its conformal band, and cross-fitting it.
//!
//! ```
//! use easyuq::Predictive;
//! use easyuq::paper::EasyUq;
//!
//! let fit = EasyUq::fit(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &[1.4, 0.8, 3.9, 3.1, 6.2, 5.5])?;
//! // It puts its mass on past outcomes, unless it is smoothed.
//! let interval = fit.predict(4.2)?.interval(0.9)?;
//! assert_eq!((interval.lower, interval.upper), (3.1, 6.2));
//! assert!(fit.smooth()?.predict(4.2)?.density(4.0)?.is_some());
//! # Ok::<(), easyuq::Error>(())
//! ```

mod band;
mod calibrated;
mod cross;
pub(crate) mod fit;
mod search;

pub use band::ConformalBand;
pub use calibrated::Calibrated;
pub use cross::{Combine, CrossFit, CrossFitConfig, HeldOut};
pub use fit::{EasyUq, EasyUqConfig, Edges};
pub use search::{Branch, Criterion, KernelChoice, KernelSearch, Trial, silverman_bandwidth};
