//! What the metrics keep of an epoch.

use burn::tensor::Tensor;

use crate::error::Result;
use crate::host::{Table, check_shape};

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
        let dims = outputs.dims();
        self.outputs.append("outputs", outputs)?;
        check_shape("targets", &targets.dims(), &dims)?;
        self.targets.append("targets", targets)
    }

    /// The outputs and the targets of each column.
    pub fn columns(&self) -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
        let pick = |table: &Table, column| {
            table.values.iter().skip(column).step_by(table.columns).copied().collect()
        };
        (0..self.outputs.columns)
            .map(move |column| (pick(&self.outputs, column), pick(&self.targets, column)))
    }
}
