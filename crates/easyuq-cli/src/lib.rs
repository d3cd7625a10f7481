//! The `easyuq` program: intervals and probabilities from a table of forecasts and outcomes.
//!
//! This library is the program's inside, and promises nothing. To use EasyUQ from Rust, see the
//! `easyuq` and `easyuq-table` crates.

mod archive;
mod args;
mod commands;
mod formats;
mod notes;
mod observations;
mod options;
mod output;
mod progress;
mod table;

#[doc(hidden)]
pub use {
    args::Cli,
    easyuq_console::{aligned, exit_code, print},
    easyuq_report::chart,
};
