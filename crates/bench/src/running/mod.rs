//! Running the tasks of the benchmark.

mod methods;
mod progress;
pub mod runner;
