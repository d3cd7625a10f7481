//! Options and checks that several commands share.

mod checks;
mod inputs;
mod method;
mod query;

use clap::ValueEnum;

pub use checks::{check_not_overwriting, finite, is_same_file, misuse, probability};
pub use inputs::{Inputs, Test, needed_features};
pub use method::{MethodOptions, method_parser, within};
pub use query::QueryOptions;

/// How results are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people.
    Table,
    /// For programs.
    Json,
}
