//! The `easyuq` program: intervals and probabilities from a table of forecasts and outcomes.
//!
//! This library is the program's inside, and promises nothing. To use EasyUQ from Rust, see the
//! `easyuq` crate.

mod args;
mod chance;
#[doc(hidden)]
pub mod chart;
mod checks;
mod climatology;
mod commands;
mod console;
mod fitted;
mod format;
mod model;
mod observations;
mod options;
mod overlap;
mod report;
mod scoring;
mod table;

#[doc(hidden)]
pub use args::Cli;
#[doc(hidden)]
pub use console::{exit_code, print};
#[doc(hidden)]
pub use format::aligned;
