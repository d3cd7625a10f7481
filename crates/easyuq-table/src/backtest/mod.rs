//! Replaying the past: each time is forecast from earlier rows only.

mod adaptation;
mod choices;
mod config;
mod forecasting;
mod plan;
mod replay;
mod run;
mod totals;

pub use config::Backtest;
pub use replay::{Record, Replay, Standing};
