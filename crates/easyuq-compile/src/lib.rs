//! Compiles fitted heads into tables that hold no training rows, for `easyuq-runtime` and for ONNX.
//!
//! ```
//! use easyuq::Blend;
//! use easyuq_compile::{Compiled, Fit};
//!
//! let blend = Blend::fit(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &[1.4, 0.8, 3.9, 3.1, 6.2, 5.5])?;
//! let compiled = Compiled::new(&[Fit::blend(&blend)])?;
//! let head = easyuq_runtime::Head::from_bytes(compiled.bytes())?;
//! let [lower, upper] = head.predict(4.2)?.interval(0.9)?;
//! assert!(lower < 4.2 && 4.2 < upper && compiled.distance().quantiles < 0.005);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod cdfs;
mod compiled;
mod distance;
mod error;
mod fit;
#[doc(hidden)]
pub mod graph;
mod onnx;
mod quantiles;
mod writer;

pub use compiled::Compiled;
pub use distance::Distance;
pub use error::{Error, Result};
pub use fit::Fit;
