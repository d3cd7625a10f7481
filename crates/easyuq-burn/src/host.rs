//! Copying tensors to the host, where the statistics run in `f64`.

use burn::tensor::Tensor;

use crate::{Error, Result};

/// A `[n]` or `[n, d]` tensor, row after row.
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
        let columns = match found[..] {
            [_] => 1,
            [_, columns] if columns > 0 => columns,
            _ => return Err(Error::Shape { name, found, expected: "[n] or [n, d]".into() }),
        };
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

    pub fn split_columns(&self) -> Vec<Vec<f64>> {
        let column = |column: usize| {
            self.values.iter().skip(column).step_by(self.columns).copied().collect()
        };
        (0..self.columns).map(column).collect()
    }
}

/// Checks that a tensor has these rows and columns, where `[n]` counts as `[n, 1]`.
pub(crate) fn check_shape<const D: usize>(
    name: &'static str,
    tensor: &Tensor<D>,
    rows: usize,
    columns: usize,
) -> Result<()> {
    let found = tensor.dims().to_vec();
    if found == [rows, columns] || (found == [rows] && columns == 1) {
        return Ok(());
    }
    Err(Error::Shape { name, found, expected: format!("[{rows}, {columns}]") })
}

/// Model outputs with their targets, gathered batch by batch.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Pairs {
    pub outputs: Table,
    pub targets: Table,
}

impl Pairs {
    pub fn append<const D: usize, const T: usize>(
        &mut self,
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<()> {
        let rows = outputs.dims()[0];
        self.outputs.append("outputs", outputs)?;
        check_shape("targets", &targets, rows, self.outputs.columns)?;
        self.targets.append("targets", targets)
    }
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
        check_shape("outputs", &self, self.dims()[0], 1)?;
        Ok(Table::read("outputs", self)?.values)
    }
}
