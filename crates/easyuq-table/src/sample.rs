//! Rows of forecasts and outcomes.

use easyuq::{Features, Rows, Store, check};

use crate::error::Result;

/// The forecasts and outcomes of some rows, with any weights, cases, times and features. Its numbers are checked when they are used.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample(pub(crate) Store);

#[doc(hidden)]
impl std::ops::Deref for Sample {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.0
    }
}

/// The mean of one row's outputs.
pub(crate) fn mean(outputs: &[f64]) -> f64 {
    Store::mean(outputs)
}

impl Sample {
    /// From `outputs`, given row after row in so many `columns`, and one outcome per row.
    ///
    /// # Errors
    /// No columns, or lengths that do not match.
    pub fn new(outputs: Vec<f64>, columns: usize, outcomes: Vec<f64>) -> Result<Self> {
        check::that("the number of forecast columns", columns as f64, columns > 0, "at least 1")?;
        check::length("outcomes", outcomes.len(), outputs.len().div_ceil(columns))?;
        check::length("forecasts", outputs.len(), outcomes.len() * columns)?;
        Ok(Self(Store { columns, outputs, outcomes, ..Store::default() }))
    }

    /// Gives each row a weight.
    ///
    /// # Errors
    /// Not one weight per row.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self> {
        check::length("weights", weights.len(), self.rows())?;
        Ok(Self(Store { weights, ..self.0 }))
    }

    /// Gives each row a case, as [`Rows::with_cases`] does. The blend and the checks of coverage use them.
    ///
    /// # Errors
    /// Not one case per row.
    pub fn with_cases(self, cases: Vec<u64>) -> Result<Self> {
        check::length("cases", cases.len(), self.rows())?;
        Ok(Self(Store { cases, ..self.0 }))
    }

    /// Gives each row a time, as [`Rows::with_times`] does. The blend and the checks of coverage use them.
    ///
    /// # Errors
    /// Not one time per row, or one that is not finite.
    pub fn with_times(self, times: Vec<f64>) -> Result<Self> {
        check::length("times", times.len(), self.rows())?;
        check::values("times", &times)?;
        Ok(Self(Store { times, ..self.0 }))
    }

    /// Says when each row's forecast was issued, on the clock of its time.
    ///
    /// A backtest then learns only from outcomes that were known by then, and the blend allows for errors that overlap.
    ///
    /// # Errors
    /// Not one per row, or one that is not finite.
    pub fn with_issued(self, issued: Vec<f64>) -> Result<Self> {
        check::length("issued", issued.len(), self.rows())?;
        check::values("issued", &issued)?;
        Ok(Self(Store { issued, ..self.0 }))
    }

    /// Says that so many distinct times before each row's own, or before its issue, had no outcomes yet.
    pub fn with_gap(self, gap: usize) -> Self {
        Self(Store { gap, ..self.0 })
    }

    /// Gives each row a scenario, such as its day, by a number above 0 that is the same in all groups.
    ///
    /// A [`Model`](crate::Model) then learns how its groups' errors go together, for [totals](crate::Model::total).
    ///
    /// # Errors
    /// Not one scenario per row.
    pub fn with_scenarios(self, scenarios: Vec<u64>) -> Result<Self> {
        check::length("scenarios", scenarios.len(), self.rows())?;
        Ok(Self(Store { scenarios, ..self.0 }))
    }

    /// Gives each row features. The blend learns from them, and scores can show how coverage varies with them.
    ///
    /// # Errors
    /// Not one row of them per row.
    pub fn with_features(self, features: Features) -> Result<Self> {
        if features.width() > 0 {
            check::length("features", features.rows(), self.rows())?;
        }
        Ok(Self(Store { features, ..self.0 }))
    }

    /// Sets the numbers by which a [`Finding`](crate::Finding) names rows, such as their lines in a
    /// file. Default: their positions, from 0.
    ///
    /// # Errors
    /// Not one number per row.
    pub fn with_numbers(self, numbers: Vec<usize>) -> Result<Self> {
        check::length("the rows' numbers", numbers.len(), self.rows())?;
        Ok(Self(Store { numbers, ..self.0 }))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.outcomes.len()
    }

    /// The number of forecast columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row's outputs.
    pub fn outputs(&self, row: usize) -> &[f64] {
        self.0.outputs(row)
    }

    /// The outcomes.
    pub fn outcomes(&self) -> &[f64] {
        &self.outcomes
    }

    /// The given rows.
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        Self(self.0.select(rows))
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
        match self.outputs.iter().position(|output| !output.is_finite()) {
            Some(at) => Err(easyuq::Error::NotFinite {
                name: "forecasts",
                index: at / self.columns,
                value: self.outputs[at],
            }
            .into()),
            None if self.is_weighted() => Ok(check::weights(&self.weights, self.rows())?),
            None => Ok(()),
        }
    }

    /// With one number in place of each row's outputs.
    pub(crate) fn reduced(&self, to: impl Fn(&[f64]) -> f64) -> Self {
        Self(self.0.reduced(to))
    }

    /// As the library takes them.
    pub(crate) fn to_rows(&self) -> easyuq::Result<Rows> {
        Rows::checked(self.0.clone())
    }
}
