//! Options of the fit.

use super::edges::{self, Edges};
use super::ranked::Ranked;
use super::{EasyUq, MAX_ROWS};
use crate::base::{Error, Result, check};
use crate::input::{Direction, Rows};

/// Options of an [`EasyUq`] fit.
///
/// ```
/// use easyuq::paper::EasyUqConfig;
/// use easyuq::{Direction, Predictive, Rows};
///
/// let rows = Rows::new(&[1.0, 2.0, 2.0], &[9.0, 4.0, 8.0])?.with_weights(&[1.0, 3.0, 1.0])?;
/// let fit = EasyUqConfig::new().with_direction(Direction::Decreasing).fit_rows(&rows)?;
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

    /// Fits to rows, with their weights if they have any.
    ///
    /// # Errors
    /// More than a billion rows, or several outputs in a row.
    pub fn fit_rows(&self, rows: &Rows) -> Result<EasyUq> {
        self.fit_slices(&rows.outputs, &rows.outcomes, rows.given_weights())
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
