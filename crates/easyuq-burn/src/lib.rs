//! EasyUQ for Burn.

mod cross;
mod error;
mod folds;
mod forecasts;
mod frozen;
mod head;
mod host;
mod routine;
mod tuning;

pub use cross::{CrossFitted, CrossFitting, CrossHead};
pub use easyuq;
pub use error::{BoxError, Error, Result};
pub use folds::Folds;
pub use forecasts::Forecasts;
pub use head::{EasyUqHead, HeadConfig};
pub use host::Outputs;
pub use tuning::{Candidate, Method, Tuned, Tuning};
