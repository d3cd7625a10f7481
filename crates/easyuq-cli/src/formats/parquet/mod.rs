//! Parquet files with flat columns.

mod pages;
mod reading;
mod values;
mod writing;

pub(super) use reading::read;
pub use writing::write;
