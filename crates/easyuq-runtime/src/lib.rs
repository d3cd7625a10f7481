//! Serves a compiled EasyUQ head anywhere: without `std`, an allocator, threads or Burn.
//!
//! `easyuq export`, Python's `Model.export` and a Burn head's `export` write the `.euqc` file.
//!
//! ```
//! use easyuq_runtime::Head;
//!
//! let head = Head::from_bytes(include_bytes!("../tests/fixtures/wind-v1.euqc"))?;
//! let forecast = head.group("coast")?.predict(8.0)?;
//! let [lower, upper] = forecast.interval(0.9)?;
//! assert!(lower < forecast.mean()? && forecast.cdf(upper)? > 0.94);
//! # Ok::<(), easyuq_runtime::Error>(())
//! ```
#![no_std]

mod error;
mod forecast;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod formulas;
mod head;

pub use error::Error;
pub use forecast::Forecast;
pub use head::{Group, Head};
