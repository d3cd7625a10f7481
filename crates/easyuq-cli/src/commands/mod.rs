//! One module per subcommand.

pub mod backtest;
pub mod compare;
pub mod export;
pub mod fit;
pub mod info;
pub mod predict;
pub mod report;
pub mod score;
pub mod update;
