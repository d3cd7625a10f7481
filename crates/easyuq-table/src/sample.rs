//! Rows of forecasts and outcomes.

use easyuq::{Features, Rows, check};

use crate::error::{Error, Result};

/// The forecasts and outcomes of some rows, with any weights, cases, times and features. Its numbers are checked when they are used.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    pub(crate) columns: usize,
    /// Row after row.
    pub(crate) outputs: Vec<f64>,
    pub(crate) outcomes: Vec<f64>,
    /// Empty if there are none, as are the fields below.
    pub(crate) weights: Vec<f64>,
    pub(crate) cases: Vec<u64>,
    pub(crate) times: Vec<f64>,
    pub(crate) issued: Vec<f64>,
    /// So many distinct times before each issue were not known either.
    pub(crate) gap: usize,
    pub(crate) numbers: Vec<usize>,
    pub(crate) features: Features,
}

/// The mean of one row's outputs.
pub(crate) fn mean(outputs: &[f64]) -> f64 {
    outputs.iter().map(|output| output / outputs.len() as f64).sum()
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
        Ok(Self::plain(outputs, columns, outcomes))
    }

    fn plain(outputs: Vec<f64>, columns: usize, outcomes: Vec<f64>) -> Self {
        let (weights, cases, times, issued, numbers, features) = Default::default();
        Self {
            columns,
            outputs,
            outcomes,
            weights,
            cases,
            times,
            issued,
            gap: 0,
            numbers,
            features,
        }
    }

    /// The rows of one or more samples with the same columns, without their features.
    pub(crate) fn joined<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let field = |of: fn(&Self) -> &[f64]| all.clone().flat_map(of).copied().collect();
        let columns = all.clone().next().map_or(1, Self::columns);
        let weights = all.clone().flat_map(|each| (0..each.rows()).map(|row| each.weight(row)));
        Self {
            weights: weights.collect(),
            ..Self::plain(field(|each| &each.outputs), columns, field(|each| &each.outcomes))
        }
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0)
    }

    /// Gives each row a weight.
    ///
    /// # Errors
    /// Not one weight per row.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self> {
        check::length("weights", weights.len(), self.rows())?;
        Ok(Self { weights, ..self })
    }

    /// Gives each row a case, as [`Rows::with_cases`] does. The blend and the checks of coverage use them.
    ///
    /// # Errors
    /// Not one case per row.
    pub fn with_cases(self, cases: Vec<u64>) -> Result<Self> {
        check::length("cases", cases.len(), self.rows())?;
        Ok(Self { cases, ..self })
    }

    /// Gives each row a time, as [`Rows::with_times`] does. The blend and the checks of coverage use them.
    ///
    /// # Errors
    /// Not one time per row, or one that is not finite.
    pub fn with_times(self, times: Vec<f64>) -> Result<Self> {
        check::length("times", times.len(), self.rows())?;
        check::values("times", &times)?;
        Ok(Self { times, ..self })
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
        Ok(Self { issued, ..self })
    }

    /// Refuses a forecast that was issued after its time.
    pub(crate) fn check_issues(&self) -> Result<()> {
        match self.issued.iter().zip(&self.times).position(|(issued, time)| issued > time) {
            Some(row) => Err(Error::Options(format!(
                "row {} was issued after the time that it is for; are the two swapped?",
                self.number(row)
            ))),
            None => Ok(()),
        }
    }

    /// How many distinct times the error of a usual row spans.
    fn horizon(&self) -> usize {
        if self.issued.is_empty() {
            return self.gap.saturating_add(1);
        }
        let mut times = self.times.clone();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        // Early rows were issued before the first time, so spans are taken in steps of the usual length.
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_unstable_by(f64::total_cmp);
        let mean =
            self.issued.iter().zip(&self.times).map(|(issued, time)| time - issued).sum::<f64>()
                / self.rows() as f64;
        let span = |step: &f64| ((mean / step).round().max(1.0) as usize).saturating_add(self.gap);
        steps.get(steps.len() / 2).map_or(1, span)
    }

    /// Gives each row features. The blend learns from them, and scores can show how coverage varies with them.
    ///
    /// # Errors
    /// Not one row of them per row.
    pub fn with_features(self, features: Features) -> Result<Self> {
        if features.width() > 0 {
            check::length("features", features.rows(), self.rows())?;
        }
        Ok(Self { features, ..self })
    }

    /// The features of some rows.
    pub(crate) fn features_of(&self, rows: impl Iterator<Item = usize>) -> Features {
        let rows: Vec<usize> = rows.take_while(|_| self.features.width() > 0).collect();
        self.features.select(&rows).expect("there is a row of features for each row")
    }

    /// Sets the numbers by which a [`Finding`](crate::Finding) names rows, such as their lines in a
    /// file. Default: their positions, from 0.
    ///
    /// # Errors
    /// Not one number per row.
    pub fn with_numbers(self, numbers: Vec<usize>) -> Result<Self> {
        check::length("the rows' numbers", numbers.len(), self.rows())?;
        Ok(Self { numbers, ..self })
    }

    pub(crate) fn number(&self, row: usize) -> usize {
        self.numbers.get(row).copied().unwrap_or(row)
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
        &self.outputs[row * self.columns..][..self.columns]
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
        fn pick<T: Copy>(field: &[T], rows: impl Iterator<Item = usize>) -> Vec<T> {
            rows.map_while(|row| field.get(row).copied()).collect()
        }
        let outputs = rows.clone().flat_map(|row| self.outputs(row)).copied().collect();
        Self {
            columns: self.columns,
            outputs,
            outcomes: pick(&self.outcomes, rows.clone()),
            weights: pick(&self.weights, rows.clone()),
            cases: pick(&self.cases, rows.clone()),
            times: pick(&self.times, rows.clone()),
            issued: pick(&self.issued, rows.clone()),
            gap: self.gap,
            features: self.features_of(rows.clone()),
            numbers: pick(&self.numbers, rows),
        }
    }

    /// Whether a row has all its forecasts. A missing value is NaN.
    pub(crate) fn has_outputs(&self, row: usize) -> bool {
        !self.outputs(row).iter().any(|output| output.is_nan())
    }

    /// Whether a row can be learned from.
    pub(crate) fn is_complete(&self, row: usize) -> bool {
        self.has_outputs(row)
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
        self.check_issues()?;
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
        let outputs = self.outputs.chunks(self.columns).map(to).collect();
        let Self { outcomes, weights, cases, times, .. } = self;
        let plain = Self {
            features: self.features.clone(),
            issued: self.issued.clone(),
            gap: self.gap,
            ..Self::plain(outputs, 1, outcomes.clone())
        };
        Self { weights: weights.clone(), cases: cases.clone(), times: times.clone(), ..plain }
    }

    /// As the library takes them.
    pub(crate) fn to_rows(&self) -> easyuq::Result<Rows> {
        let mut rows = Rows::of_vectors(&self.outputs, self.columns, &self.outcomes)?
            .with_features(&self.features)?;
        if self.is_weighted() {
            rows = rows.with_weights(&self.weights)?;
        }
        if !self.cases.is_empty() {
            rows = rows.with_cases(&self.cases)?;
        }
        if self.times.is_empty() {
            Ok(rows)
        } else {
            rows.with_horizon(self.horizon()).with_times(&self.times)
        }
    }

    /// The rows in an order that does not depend on the one they came in.
    pub(crate) fn sorted_rows(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.rows()).collect();
        order.sort_unstable_by(|&a, &b| self.compare(a, b));
        order
    }

    /// Orders two rows by their numbers alone.
    pub(crate) fn compare(&self, a: usize, b: usize) -> std::cmp::Ordering {
        let numbers = |row: usize| {
            let first = std::iter::once(mean(self.outputs(row)));
            first
                .chain(self.outputs(row).iter().copied())
                .chain([self.outcomes[row]])
                .chain(self.weights.get(row).copied())
                .chain(self.times.get(row).copied())
                .chain(self.issued.get(row).copied())
        };
        numbers(a)
            .zip(numbers(b))
            .map(|(a, b)| a.total_cmp(&b))
            .find(|order| order.is_ne())
            .unwrap_or_else(|| self.cases.get(a).cmp(&self.cases.get(b)))
    }
}
