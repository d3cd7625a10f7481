//! Options of the fit.

use easyuq::{Direction, Result, Smoothing, check};
use serde::{Deserialize, Serialize};

use crate::order::Order;
use crate::subsampling::Subsampling;

/// Options of a [`VectorEasyUq`](crate::VectorEasyUq) fit.
///
/// ```
/// use easyuq_orders::{Order, Subsampling, VectorConfig};
///
/// // One deterministic model, then an ensemble of 50.
/// let product = VectorConfig::new(Order::Componentwise, 1).and(Order::Convex, 50);
/// assert_eq!(product.with_subsampling(Subsampling::new(20)).columns(), 51);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct VectorConfig {
    pub(crate) design: Design,
    pub(crate) smoothing: Smoothing,
}

/// What decides the discrete fit. Its fields and their order are part of the file format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Design {
    /// Each group of neighbouring columns: its order, and how many they are.
    pub groups: Vec<(Order, usize)>,
    pub direction: Direction,
    pub subsampling: Option<Subsampling>,
}

impl VectorConfig {
    /// Outputs of so many `columns` under one order: increasing, discrete, and fitted to all rows at once.
    pub fn new(order: Order, columns: usize) -> Self {
        let design = Design {
            groups: vec![(order, columns)],
            direction: Direction::Increasing,
            subsampling: None,
        };
        Self { design, smoothing: Smoothing::Off }
    }

    /// Subsample aggregation of basic EasyUQ, for a single output.
    pub fn subsampled(subsampling: Subsampling) -> Self {
        Self::new(Order::Componentwise, 1).with_subsampling(subsampling)
    }

    /// Adds further `columns` under an order of their own. One row precedes another if it does in every group.
    pub fn and(mut self, order: Order, columns: usize) -> Self {
        self.design.groups.push((order, columns));
        self
    }

    /// Sets the direction. Default: [`Direction::Increasing`].
    pub fn with_direction(mut self, direction: Direction) -> Self {
        self.design.direction = direction;
        self
    }

    /// Sets whether to smooth. Default: [`Smoothing::Off`].
    ///
    /// Unless the kernel is fixed, the moderated search chooses it on up to 500 held-out rows, whatever
    /// their weights. That takes five rows, and one to five further fits.
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing, ..self }
    }

    /// Averages the fits to subsamples. Default: one fit to all rows.
    pub fn with_subsampling(mut self, subsampling: Subsampling) -> Self {
        self.design.subsampling = Some(subsampling);
        self
    }

    /// The number of outputs in a row.
    pub fn columns(&self) -> usize {
        self.design.columns()
    }
}

impl Design {
    pub fn columns(&self) -> usize {
        self.groups.iter().fold(0, |all, group| all.saturating_add(group.1))
    }

    pub fn check(&self) -> Result<()> {
        let fewest = self.groups.iter().map(|group| group.1).min().unwrap_or(0);
        check::that("the number of columns", fewest as f64, fewest > 0, "at least 1")?;
        self.subsampling.iter().try_for_each(Subsampling::check)
    }

    /// The vector to compare componentwise, along which outcomes increase.
    pub fn key<X: Copy + Into<f64>>(&self, outputs: &[X]) -> Result<Vec<f64>> {
        check::length("outputs", outputs.len(), self.columns())?;
        check::values("outputs", outputs)?;
        let mut key: Vec<f64> = outputs.iter().map(|&output| output.into()).collect();
        let mut rest = &mut key[..];
        for &(order, columns) in &self.groups {
            order.transform(rest.split_off_mut(..columns).unwrap_or_default());
        }
        check::values("sums of outputs", &key)?;
        let sign = if self.direction == Direction::Increasing { 1.0 } else { -1.0 };
        Ok(key.iter().map(|component| sign * component + 0.0).collect())
    }
}
