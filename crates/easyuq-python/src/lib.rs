//! The native part of the Python package `easyuq`: arrays in, arrays or JSON out.
//!
//! The package's Python code shapes and checks the arrays first. A missing value is NaN here.
#![cfg(feature = "python")]

mod cells;
mod error;
mod features;
mod model;
mod options;
mod question;
mod rows;
mod series;
mod times;
mod worker;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::cells::{ask_cells, fit_cells, potential_crps, write_file};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::options::check_options;
    #[pymodule_export]
    use crate::rows::group_keys;
    #[pymodule_export]
    use crate::series::{Replay, compare};
    #[pymodule_export]
    use crate::times::{leads, read_times};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
