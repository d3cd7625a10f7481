//! Reproduces the experiments of the EasyUQ paper.
//!
//! This library is the inside of the `bench` program, open to its tests. It promises nothing.

pub mod cli;
mod commands;
pub mod data;
mod estimate;
pub mod heads;
mod methods;
mod output;
mod plan;
mod progress;
mod protocol;
mod published;
mod results;
mod run;
pub mod simulation;
pub mod splits;
mod summary;
mod table;
pub mod tables;
pub mod weather;
