//! Copies of NumPy's arrays, which other threads can own.

use easyuq::{Store, check};
use easyuq_table::times::{Calendar, Period};
use easyuq_table::{Grouped, Reading, label};
use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::error::invalid;
use crate::features::{Column, features};

/// A matrix, row after row.
pub struct Matrix {
    pub values: Vec<f64>,
    pub rows: usize,
    pub columns: usize,
}

impl Matrix {
    pub fn new(array: &PyReadonlyArray2<f64>) -> Self {
        let view = array.as_array();
        let values =
            view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec);
        Self { values, rows: array.shape()[0], columns: array.shape()[1] }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn into_array(self, python: Python<'_>) -> PyResult<Bound<'_, PyArray2<f64>>> {
        PyArray1::from_vec(python, self.values).reshape([self.rows, self.columns])
    }
}

pub fn copied<T: numpy::Element + Copy>(array: &PyReadonlyArray1<T>) -> Vec<T> {
    array.as_array().to_vec()
}

/// The rows with each code, in order. A row whose code is negative has no group.
pub fn by_code(codes: &[i64], groups: usize) -> Vec<Vec<usize>> {
    let mut rows = vec![Vec::new(); groups];
    for (row, &code) in codes.iter().enumerate() {
        if let Some(rows) = usize::try_from(code).ok().and_then(|code| rows.get_mut(code)) {
            rows.push(row);
        }
    }
    rows
}

/// The attributes of the package's `Rows`.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    forecasts: PyReadonlyArray2<'py, f64>,
    observed: PyReadonlyArray1<'py, f64>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    cases: Option<Labels<'py>>,
    scenarios: Option<Labels<'py>>,
    times: Option<PyReadonlyArray1<'py, f64>>,
    issued: Option<PyReadonlyArray1<'py, f64>>,
    pub has_dates: bool,
    has_zone: bool,
    date_order: Option<String>,
    gap: usize,
    features: Vec<Column<'py>>,
    keys: Vec<String>,
    codes: PyReadonlyArray1<'py, i64>,
}

/// The attributes of the package's `Groups`.
#[derive(FromPyObject)]
pub struct Labels<'py> {
    pub keys: Vec<String>,
    pub codes: PyReadonlyArray1<'py, i64>,
}

fn hashes(labels: Option<Labels>) -> Vec<u64> {
    let Some(Labels { keys: names, codes }) = labels else { return Vec::new() };
    let hashes: Vec<u64> = names.iter().map(|name| label::hash(name)).collect();
    codes.as_array().iter().map(|&code| hashes.get(code as usize).copied().unwrap_or(0)).collect()
}

impl Arrays<'_> {
    pub fn grouped(self) -> PyResult<Grouped> {
        Ok(self.read(None)?.0)
    }

    /// With how to read more rows like them, without any names. They may have to be `like` those of an online model.
    pub fn read(self, like: Option<&Reading>) -> PyResult<(Grouped, Reading)> {
        let order = self.date_order.as_deref().map(str::parse).transpose().map_err(invalid)?;
        let calendar = Calendar { has_dates: self.has_dates, has_zone: self.has_zone, order };
        like.filter(|_| self.times.is_some())
            .map(|like| like.calendar.check(calendar))
            .transpose()
            .map_err(invalid)?;
        let (forecasts, codes) = (Matrix::new(&self.forecasts), copied(&self.codes));
        let [weights, times, issued] = [self.weights, self.times, self.issued]
            .map(|all| all.as_ref().map(copied).unwrap_or_default());
        let mut rows = Store {
            columns: forecasts.columns,
            outputs: forecasts.values,
            outcomes: copied(&self.observed),
            weights,
            cases: hashes(self.cases),
            scenarios: hashes(self.scenarios),
            times,
            issued,
            gap: self.gap,
            numbers: (0..forecasts.rows).collect(),
            features: features(self.features)?,
            ..Store::default()
        };
        for length in [rows.rows(), codes.len()] {
            check::length("a column", length, forecasts.rows).map_err(invalid)?;
        }
        let period = like.map_or_else(|| Period::of(&rows, self.has_dates), |like| like.period);
        period.apply(&mut rows);
        let members = by_code(&codes, self.keys.len());
        Ok((
            Grouped { rows, groups: self.keys.into_iter().zip(members).collect() },
            Reading { calendar, period, ..Reading::default() },
        ))
    }
}

/// The one name of each group, from any spelling.
#[pyfunction]
pub fn group_keys(keys: Vec<String>) -> Vec<String> {
    keys.iter().map(|key| easyuq_table::label::key(key)).collect()
}
