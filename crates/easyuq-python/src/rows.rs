//! Copies of NumPy's arrays, which other threads can own.

use std::collections::BTreeMap;

use easyuq_table::{Result, Sample, Series};
use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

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
    cases: Option<PyReadonlyArray1<'py, i64>>,
    features: Vec<Column<'py>>,
    keys: Vec<String>,
    codes: PyReadonlyArray1<'py, i64>,
}

/// Rows of forecasts and outcomes, with their groups.
pub struct Rows {
    sample: Sample,
    pub is_weighted: bool,
    keys: Vec<String>,
    /// Those of each key.
    pub members: Vec<Vec<usize>>,
}

impl Rows {
    pub fn new(arrays: Arrays) -> PyResult<Self> {
        let (forecasts, codes) = (Matrix::new(&arrays.forecasts), copied(&arrays.codes));
        let features = features(arrays.features)?;
        let sample = Sample::new(forecasts.values, forecasts.columns, copied(&arrays.observed))
            .and_then(|sample| {
                easyuq::check::length("by", codes.len(), sample.rows())?;
                let cases = |cases| copied(cases).into_iter().map(i64::cast_unsigned).collect();
                let sample = arrays.cases.iter().map(cases).try_fold(sample, Sample::with_cases)?;
                let sample =
                    sample.with_numbers((0..codes.len()).collect())?.with_features(features)?;
                arrays
                    .weights
                    .iter()
                    .try_fold(sample, |sample, weights| sample.with_weights(copied(weights)))
            });
        let members = by_code(&codes, arrays.keys.len());
        Ok(Self {
            sample: sample.map_err(crate::error::invalid)?,
            is_weighted: arrays.weights.is_some(),
            keys: arrays.keys,
            members,
        })
    }

    pub fn with_times(self, times: Option<Vec<f64>>) -> Result<Self> {
        Ok(Self { sample: times.into_iter().try_fold(self.sample, Sample::with_times)?, ..self })
    }

    pub fn with_issued(self, issued: Option<Vec<f64>>) -> Result<Self> {
        Ok(Self { sample: issued.into_iter().try_fold(self.sample, Sample::with_issued)?, ..self })
    }

    fn groups(&self) -> impl Iterator<Item = (String, Sample)> {
        self.keys
            .iter()
            .cloned()
            .zip(self.members.iter().map(|rows| self.sample.select(rows.iter().copied())))
    }

    /// The complete rows of each group that has any.
    pub fn samples(&self) -> Result<BTreeMap<String, Sample>> {
        let groups: BTreeMap<_, _> = self
            .groups()
            .map(|(key, sample)| (key, sample.complete()))
            .filter(|group| group.1.rows() > 0)
            .collect();
        if groups.is_empty() {
            Err(easyuq::Error::Empty { name: "complete rows with a positive weight" }.into())
        } else {
            Ok(groups)
        }
    }

    /// Each group's rows by time. Without times they are numbered within their group.
    pub fn series(&self, times: Option<&[f64]>) -> Result<Vec<Series>> {
        times
            .iter()
            .try_for_each(|times| easyuq::check::length("time", times.len(), self.sample.rows()))?;
        let series = |((key, sample), rows): ((String, Sample), &Vec<usize>)| {
            let time =
                |(place, &row): (usize, &usize)| times.map_or(place as f64, |times| times[row]);
            Series::new(key, &rows.iter().enumerate().map(time).collect::<Vec<_>>(), &sample)
        };
        self.groups().zip(&self.members).map(series).collect()
    }
}

/// The one name of each group, from any spelling.
#[pyfunction]
pub fn group_keys(keys: Vec<String>) -> Vec<String> {
    keys.iter().map(|key| easyuq_table::label::key(key)).collect()
}
