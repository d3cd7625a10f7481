//! Conformal predictive systems and intervals for single-valued model output.
//!
//! ```
//! use easyuq::{Forecaster, Predictive};
//! use easyuq_conformal::SplitConformal;
//!
//! // Calibration pairs that the model was not trained on.
//! let fit = SplitConformal::fit(&[1.0, 2.0, 3.0, 4.0], &[1.5, 1.0, 5.0, 4.0])?;
//! assert_eq!(fit.predict(10.0)?.cdf(10.0)?, 0.5);
//! assert_eq!(fit.interval(10.0, 0.8)?.upper, 12.0);
//! // Four rows cannot guarantee 90%.
//! assert_eq!(fit.interval(10.0, 0.9)?.upper, f64::INFINITY);
//! # Ok::<(), easyuq::Error>(())
//! ```
//!
//! For smooth split CP, wrap the fit in [`easyuq::paper::Calibrated`] with the kernel from
//! [`SplitConformal::choose_kernel`].

mod lspm;
mod mondrian;
mod split;

pub use lspm::{Lspm, SmoothLspm};
pub use mondrian::Mondrian;
pub use split::SplitConformal;
