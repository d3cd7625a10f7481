//! Features from the package's columns.

use easyuq::Features;
use easyuq_table::label;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::error::invalid;

/// A name; numbers, or the places of labels with NaN where one is missing; and those labels.
pub type Column<'py> = (String, PyReadonlyArray1<'py, f32>, Option<Vec<String>>);

/// Labels get the program's spelling, and those that are all ISO dates become numbers as they do there.
pub fn features(columns: Vec<Column>) -> PyResult<Features> {
    let add = |all: Features, (name, values, labels): Column| {
        let values = values.as_array();
        let Some(labels) = labels else { return all.with_numbers(&name, values.iter().copied()) };
        let places = values.iter().map(|&value| (!value.is_nan()).then_some(value as usize));
        let years: Option<Vec<f64>> = labels.iter().map(|text| label::years(text)).collect();
        if let Some(years) = years.filter(|years| !years.is_empty()) {
            return all.with_numbers(
                &name,
                places.map(|at| at.and_then(|at| years.get(at).copied()).unwrap_or(f64::NAN)),
            );
        }
        let labels: Vec<_> = labels.iter().map(|text| label::name(text)).collect();
        all.with_categories(&name, places.map(|at| labels.get(at?).map(|text| &**text)))
    };
    columns.into_iter().try_fold(Features::default(), add).map_err(invalid)
}
