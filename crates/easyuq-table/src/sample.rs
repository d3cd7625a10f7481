//! Rows of forecasts and outcomes.

use easyuq::check;

use crate::error::Result;

/// The forecasts, outcomes and any weights of some rows. Its numbers are checked when they are used.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    pub(crate) columns: usize,
    /// Row after row.
    pub(crate) forecasts: Vec<f64>,
    pub(crate) outcomes: Vec<f64>,
    /// Empty if there are none.
    pub(crate) weights: Vec<f64>,
}

/// The mean of one row's forecasts.
pub(crate) fn mean(forecasts: &[f64]) -> f64 {
    forecasts.iter().map(|forecast| forecast / forecasts.len() as f64).sum()
}

impl Sample {
    /// From `forecasts`, given row after row in so many `columns`, and one outcome per row.
    ///
    /// # Errors
    /// No columns, or lengths that do not match.
    pub fn new(forecasts: Vec<f64>, columns: usize, outcomes: Vec<f64>) -> Result<Self> {
        check::that("the number of forecast columns", columns as f64, columns > 0, "at least 1")?;
        check::length("outcomes", outcomes.len(), forecasts.len().div_ceil(columns))?;
        check::length("forecasts", forecasts.len(), outcomes.len() * columns)?;
        Ok(Self { columns, forecasts, outcomes, weights: Vec::new() })
    }

    /// Gives each row a weight.
    ///
    /// # Errors
    /// Not one weight per row.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self> {
        check::length("weights", weights.len(), self.rows())?;
        Ok(Self { weights, ..self })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.outcomes.len()
    }

    /// The number of forecast columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row's forecasts.
    pub fn forecasts(&self, row: usize) -> &[f64] {
        &self.forecasts[row * self.columns..][..self.columns]
    }

    /// The outcomes.
    pub fn outcomes(&self) -> &[f64] {
        &self.outcomes
    }

    pub(crate) fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The given rows.
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let pick = |field: &[f64]| rows.clone().filter_map(|row| field.get(row).copied()).collect();
        let forecasts = rows.clone().flat_map(|row| self.forecasts(row)).copied().collect();
        Self {
            columns: self.columns,
            forecasts,
            outcomes: pick(&self.outcomes),
            weights: pick(&self.weights),
        }
    }

    /// Whether a row has all its forecasts. A missing value is NaN.
    pub(crate) fn has_forecasts(&self, row: usize) -> bool {
        !self.forecasts(row).iter().any(|forecast| forecast.is_nan())
    }

    /// Whether a row can be learned from.
    pub(crate) fn is_complete(&self, row: usize) -> bool {
        self.has_forecasts(row)
            && !self.outcomes[row].is_nan()
            && self.weights.get(row).is_none_or(|&weight| weight != 0.0 && !weight.is_nan())
    }

    /// Without the rows that have a NaN or a weight of zero.
    pub fn complete(self) -> Self {
        match (0..self.rows()).all(|row| self.is_complete(row)) {
            true => self,
            false => self.select((0..self.rows()).filter(|&row| self.is_complete(row))),
        }
    }

    /// Checks that there are rows, that all numbers are finite, and that no weight is negative.
    pub(crate) fn check(&self) -> Result<()> {
        check::values("outcomes", &self.outcomes)?;
        match self.forecasts.iter().position(|forecast| !forecast.is_finite()) {
            Some(at) => Err(easyuq::Error::NotFinite {
                name: "forecasts",
                index: at / self.columns,
                value: self.forecasts[at],
            }
            .into()),
            None if self.is_weighted() => Ok(check::weights(&self.weights, self.rows())?),
            None => Ok(()),
        }
    }

    /// With one number in place of each row's forecasts.
    pub(crate) fn reduced(&self, to: impl Fn(&[f64]) -> f64) -> Self {
        let forecasts = self.forecasts.chunks(self.columns).map(to).collect();
        Self {
            columns: 1,
            forecasts,
            outcomes: self.outcomes.clone(),
            weights: self.weights.clone(),
        }
    }

    /// Orders two rows by their numbers alone.
    pub(crate) fn compare(&self, a: usize, b: usize) -> std::cmp::Ordering {
        let numbers = |row: usize| {
            let first = std::iter::once(mean(self.forecasts(row)));
            first
                .chain(self.forecasts(row).iter().copied())
                .chain([self.outcomes[row]])
                .chain(self.weights.get(row).copied())
        };
        numbers(a)
            .zip(numbers(b))
            .map(|(a, b)| a.total_cmp(&b))
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    }
}
