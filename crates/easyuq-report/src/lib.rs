//! Charts as SVG, and self-contained HTML pages on how well EasyUQ models are calibrated.
//!
//! [`calibration_page`] takes a model's [`Scored`](easyuq_table::Scored) rows, and [`backtest_page`] a
//! [`Replay`](easyuq_table::Replay).

mod backtest;
mod calibration;
pub mod chart;
mod error;
mod html;

pub use backtest::backtest_page;
pub use calibration::calibration_page;
pub use error::{Error, Result};
