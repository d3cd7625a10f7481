//! The blend: basic EasyUQ mixed with conformal and local distributions, by cross-validation.

mod config;
mod finish;
mod fit;
mod levels;
mod local;
mod mixing;
mod parts;
mod sample;
mod support;
mod validation;
mod window;

pub use config::BlendConfig;
pub use fit::Blend;
pub use validation::Validation;
