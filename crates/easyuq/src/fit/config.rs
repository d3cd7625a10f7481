//! Options of the fit.

use serde::{Deserialize, Serialize};

use super::edges::{self, Edges};
use super::ranked::Ranked;
use super::{EasyUq, MAX_ROWS};
use crate::{Error, Result, check};

/// How outcomes move as the model output grows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// Larger outputs go with larger outcomes.
    #[default]
    Increasing,
    /// Larger outputs go with smaller outcomes.
    Decreasing,
}

impl Direction {
    /// Maps an output to the axis along which outcomes increase, and back.
    pub(crate) fn orient(self, output: f64) -> f64 {
        match self {
            Self::Increasing => output,
            Self::Decreasing => 0.0 - output,
        }
    }
}

/// Options of an [`EasyUq`] fit.
///
/// ```
/// use easyuq::{Direction, EasyUqConfig, Predictive};
///
/// let fit = EasyUqConfig::new()
///     .with_direction(Direction::Decreasing)
///     .fit_weighted(&[1.0, 2.0, 2.0], &[9.0, 4.0, 8.0], &[1.0, 3.0, 1.0])?;
/// assert_eq!(fit.predict(2.0)?.mean(), 5.0);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct EasyUqConfig {
    pub(super) direction: Direction,
    edges: Edges,
}

impl EasyUqConfig {
    /// The paper's method: increasing, and clamped at the edges.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the direction. Default: [`Direction::Increasing`].
    pub fn with_direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Sets the treatment of extreme outputs. Default: [`Edges::Clamp`].
    pub fn with_edges(self, edges: Edges) -> Self {
        Self { edges, ..self }
    }

    /// Fits to pairs of model output and outcome, `f32` or `f64`.
    ///
    /// # Errors
    /// Unequal lengths, no rows, more than a billion rows, or a value that is not finite.
    pub fn fit<X, Y>(&self, outputs: &[X], outcomes: &[Y]) -> Result<EasyUq>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        self.fit_slices(outputs, outcomes, None)
    }

    /// Fits with a weight for each row. Rows of weight zero drop out.
    ///
    /// # Errors
    /// As [`Self::fit`]; a weight that is negative or not finite; all weights zero.
    pub fn fit_weighted<X, Y, W>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
        weights: &[W],
    ) -> Result<EasyUq>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
        W: Copy + Into<f64>,
    {
        let weights: Vec<f64> = weights.iter().map(|&weight| weight.into()).collect();
        self.fit_slices(outputs, outcomes, Some(&weights))
    }

    pub(crate) fn fit_slices<X, Y>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
        weights: Option<&[f64]>,
    ) -> Result<EasyUq>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        check::pairs(outputs, outcomes)?;
        let count = outputs.len();
        if count > MAX_ROWS {
            return Err(Error::TooManyRows { method: "EasyUQ", rows: count, limit: MAX_ROWS });
        }
        if let Some(weights) = weights {
            check::weights(weights, count)?;
        }
        let output = |row: usize| self.direction.orient(outputs[row].into());
        let rows = Ranked::new(count, output, |row| outcomes[row].into(), weights);
        let range = [rows.outputs[0], rows.outputs[rows.outputs.len() - 1]];
        let (rows, slope) = match self.edges {
            Edges::Clamp => (rows, 0.0),
            Edges::Shift => edges::pool(&rows)?,
        };
        Ok(EasyUq::from_rows(rows, self.direction, slope, range))
    }
}
