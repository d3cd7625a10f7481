//! The pieces of tables and generated files.

pub mod estimate;
pub mod output;
pub mod table;
