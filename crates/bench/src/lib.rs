//! Reproduces the experiments of the EasyUQ paper.
//!
//! This library is the inside of the `bench` program, open to its tests. It promises nothing.

pub mod cli;
mod commands;
pub mod data;
mod presenting;
mod protocol;
mod results;
mod running;
mod studies;
pub mod tables;

pub use data::splits;
pub use studies::{electricity, heads, simulation, weather};
