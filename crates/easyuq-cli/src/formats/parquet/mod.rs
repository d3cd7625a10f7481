//! Parquet files. Their flat columns are read, and all are passed on to Parquet as they are.

mod arrow;
mod copying;
mod inferring;
mod original;
mod pages;
mod reading;
mod values;
mod writing;

pub use original::Original;
pub(super) use reading::text;
pub use writing::write;
