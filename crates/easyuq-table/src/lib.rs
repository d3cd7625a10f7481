//! EasyUQ on columns in memory: methods by name, groups, the model file, backtests and comparisons.
//!
//! The `easyuq` program and the Python package are thin layers over this crate. Their users call a model's
//! output a forecast, and so do messages and the names of columns here.
//!
//! ```
//! use easyuq::Predictive;
//! use easyuq_table::{Fitted, Recipe, Sample};
//!
//! let sample = Sample::new(vec![1.0, 2.0, 3.0, 4.0, 5.0], 1, vec![1.2, 1.7, 3.5, 3.9, 5.4])?;
//! let fitted = Fitted::new(Recipe::new("blend".parse()?), &sample)?;
//! assert!(fitted.predict(&[3.0])?.interval(0.9)?.contains(3.0));
//! # Ok::<(), easyuq_table::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | fit one series | [`Recipe`], [`Sample`], [`Fitted`] |
//! | fit groups, and save them | [`Model`], [`Columns`], [`Finding`] |
//! | keep learning, or add up a scenario | [`Model::update`], [`Model::total`] |
//! | ask a forecast | [`Prediction`], [`Query`] |
//! | score a model | [`Scored`], [`Summary`] |
//! | replay the past | [`Backtest`], [`Series`] |
//! | rank models by their single numbers | [`Comparison`] |

mod backtest;
pub mod chance;
mod checks;
mod comparison;
mod error;
mod finding;
mod fitted;
mod former;
mod grouped;
mod head;
mod json;
#[doc(hidden)]
pub mod label;
mod model;
mod overlap;
mod pool;
mod prediction;
mod progress;
mod query;
mod recipe;
mod sample;
mod scenarios;
mod scoring;
mod series;
mod split;
pub mod text;
#[doc(hidden)]
pub mod times;
mod untidy;

pub use backtest::{Backtest, Record, Replay, Standing};
pub use comparison::{Comparison, Rank};
pub use easyuq_compile::Compiled;
pub use error::{Error, Result};
pub use finding::Finding;
pub use fitted::Fitted;
#[doc(hidden)]
pub use grouped::Grouped;
#[doc(hidden)]
pub use model::Reading;
pub use model::{Columns, Group, Lately, Model};
pub use prediction::Prediction;
pub use progress::Progress;
pub use query::Query;
pub use recipe::{Method, Recipe};
pub use sample::Sample;
pub use scoring::{Case, Scored, ScoredGroup, Summary};
pub use series::Series;
