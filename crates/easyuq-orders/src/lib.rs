//! EasyUQ for outputs that are vectors, such as an ensemble or several models, and subsample aggregation.
//!
//! ```
//! use easyuq::{Predictive, Rows};
//! use easyuq_orders::{Order, VectorConfig};
//!
//! // Two models' outputs, row after row.
//! let outputs = [1.0, 1.0, 1.0, 3.0, 3.0, 1.0, 3.0, 3.0];
//! let rows = Rows::of_vectors(&outputs, 2, &[0.0, 2.0, 4.0, 6.0])?;
//! let fit = VectorConfig::new(Order::Componentwise, 2).fit_rows(&rows)?;
//! assert_eq!(fit.predict(&[3.0, 1.0])?.mean(), 4.0);
//! assert_eq!(fit.predict(&[2.0, 2.0])?.mean(), 3.0);
//! # Ok::<(), easyuq::Error>(())
//! ```
//!
//! The methods are those of Henzi, Ziegel and Gneiting, arXiv:1909.03725.

mod config;
mod cut;
mod fit;
mod former;
mod member;
mod order;
mod poset;
mod rows;
mod solver;
mod subsampling;

pub use config::VectorConfig;
pub use fit::VectorEasyUq;
pub use order::Order;
pub use subsampling::Subsampling;
