//! Copying tensors to the host, where the statistics run in `f64`.

use burn::tensor::Tensor;

use crate::error::{Error, Result};

/// A tensor, row after row. All axes but the first make up a row.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Table {
    pub values: Vec<f64>,
    pub columns: usize,
}

impl Table {
    pub fn read<const D: usize>(name: &'static str, tensor: Tensor<D>) -> Result<Self> {
        let mut table = Self::default();
        table.append(name, tensor)?;
        Ok(table)
    }

    /// Adds a batch, which must have as many columns as the earlier ones.
    pub fn append<const D: usize>(&mut self, name: &'static str, tensor: Tensor<D>) -> Result<()> {
        let found = tensor.dims().to_vec();
        let columns = row_length(name, &found)?;
        if self.columns != 0 && self.columns != columns {
            return Err(Error::Shape { name, found, expected: format!("[n, {}]", self.columns) });
        }
        self.columns = columns;
        let start = self.values.len();
        self.values.extend(tensor.try_into_vec_as::<f64>()?);
        match (start..self.values.len()).find(|&at| !self.values[at].is_finite()) {
            Some(at) => Err(Error::NotFinite {
                name,
                row: at / columns,
                column: at % columns,
                value: self.values[at],
            }),
            None => Ok(()),
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }
}

/// The number of elements in one row, which must not be 0.
pub(crate) fn row_length(name: &'static str, dims: &[usize]) -> Result<usize> {
    match dims[1..].iter().product() {
        0 => Err(Error::Shape {
            name,
            found: dims.into(),
            expected: "[n, …] without an empty axis".into(),
        }),
        length => Ok(length),
    }
}

/// The shape, with `[n]` as `[n, 1]`.
pub(crate) fn at_least_two(dims: &[usize]) -> Vec<usize> {
    if let [rows] = dims { vec![*rows, 1] } else { dims.into() }
}

/// Checks a shape, where `[n]` counts as `[n, 1]`.
pub(crate) fn check_shape(name: &'static str, found: &[usize], expected: &[usize]) -> Result<()> {
    let expected = at_least_two(expected);
    if at_least_two(found) == expected {
        return Ok(());
    }
    Err(Error::Shape { name, found: found.into(), expected: format!("{expected:?}") })
}

/// One model output per row: a `Vec` of floats, or a tensor of shape `[n]` or `[n, 1]`.
pub trait Outputs {
    /// The outputs on the host.
    ///
    /// # Errors
    /// A tensor has another shape, or holds a value that is not finite.
    fn into_outputs(self) -> Result<Vec<f64>>;
}

impl<T: Into<f64>> Outputs for Vec<T> {
    fn into_outputs(self) -> Result<Vec<f64>> {
        Ok(self.into_iter().map(Into::into).collect())
    }
}

impl<const D: usize> Outputs for Tensor<D> {
    fn into_outputs(self) -> Result<Vec<f64>> {
        check_shape("outputs", &self.dims(), &self.dims()[..1])?;
        Ok(Table::read("outputs", self)?.values)
    }
}
