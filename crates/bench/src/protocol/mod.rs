//! What is to be run: configurations, methods, grids, and their division into tasks.

mod choices;
pub mod cost;
pub mod plan;
pub mod recipe;

pub use choices::{
    Backend, Config, DROPOUT_BATCH, ENSEMBLE_MEMBERS, Engine, Grid, Method, Settings, TEST_PASSES,
    VALIDATION_PASSES, name,
};
