//! Replaying the past: each time is forecast from earlier rows only.

mod adaptation;
mod choices;
mod config;
mod replay;
mod run;

pub use config::Backtest;
pub use replay::{Record, Replay, Standing};
