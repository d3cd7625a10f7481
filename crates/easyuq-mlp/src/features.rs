//! Feature matrices and their standardisation.

use easyuq::check;

use crate::error::at_least_one;
use crate::{Error, Result};

/// A matrix of finite features, one row per case.
#[derive(Debug, Clone, PartialEq)]
pub struct Features {
    values: Vec<f64>,
    columns: usize,
}

impl Features {
    /// Takes `values` row after row.
    ///
    /// # Errors
    /// No columns, an incomplete last row, or a value that is not finite.
    pub fn new(values: Vec<f64>, columns: usize) -> Result<Self> {
        at_least_one("number of columns", columns)?;
        check::length("features", values.len(), values.len().next_multiple_of(columns))?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => {
                Err(Error::Feature { row: at / columns, column: at % columns, value: values[at] })
            }
            None => Ok(Self { values, columns }),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Each row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.chunks_exact(self.columns)
    }

    /// A copy of the given rows, in that order.
    ///
    /// # Errors
    /// A row does not exist.
    pub fn select(&self, rows: &[usize]) -> Result<Self> {
        let mut values = Vec::with_capacity(rows.len() * self.columns);
        for &row in rows {
            check::that("row", row as f64, row < self.rows(), "below the number of rows")?;
            values.extend_from_slice(&self.values[row * self.columns..][..self.columns]);
        }
        Ok(Self { values, columns: self.columns })
    }
}

/// The mean and population standard deviation of a column.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale {
    pub mean: f64,
    /// 1 for a constant column.
    pub deviation: f64,
}

impl Scale {
    /// Measures from the first value, so that a constant column has a deviation of exactly 0.
    pub fn of(values: impl ExactSizeIterator<Item = f64> + Clone) -> Self {
        let (count, first) = (values.len() as f64, values.clone().next().unwrap_or(0.0));
        let unit = values.clone().fold(0.0, |unit: f64, value| unit.max((value - first).abs()));
        if unit == 0.0 {
            return Self { mean: first, deviation: 1.0 };
        }
        let scaled = values.map(|value| (value - first) / unit);
        let mean = scaled.clone().sum::<f64>() / count;
        let variance = scaled.map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Self { mean: first + unit * mean, deviation: unit * variance.sqrt() }
    }

    pub fn standardise(&self, value: f64) -> f32 {
        ((value - self.mean) / self.deviation) as f32
    }

    pub fn restore(&self, value: f32) -> f64 {
        self.mean + self.deviation * f64::from(value)
    }
}
