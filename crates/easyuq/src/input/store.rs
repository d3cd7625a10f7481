//! The one owner of the columns that rows have.

use std::cmp::Ordering;

use super::features::Features;
use crate::base::{Error, Result, check};

/// Rows, unchecked. A missing number is NaN, and a column that the rows do not have is empty.
///
/// Every other type of rows wraps this, and only this picks and joins them, so no path can drop a column.
/// It promises nothing to other code.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Store {
    /// The number of outputs in each row.
    pub columns: usize,
    /// Row after row.
    pub outputs: Vec<f64>,
    pub outcomes: Vec<f64>,
    pub weights: Vec<f64>,
    pub cases: Vec<u64>,
    /// Rows of one scenario are forecast together.
    pub scenarios: Vec<u64>,
    pub times: Vec<f64>,
    pub issued: Vec<f64>,
    /// The latest time whose outcome was known at each issue, where that is not the issue itself.
    pub cutoffs: Vec<f64>,
    /// So many distinct times before each cutoff were not known either.
    pub gap: usize,
    /// By which messages name the rows.
    pub numbers: Vec<usize>,
    pub features: Features,
}

fn pick<T: Copy>(column: &[T], rows: impl Iterator<Item = usize>) -> Vec<T> {
    rows.map_while(|row| column.get(row).copied()).collect()
}

fn extend<T: Copy>(name: &'static str, own: &mut Vec<T>, more: &[T]) -> Result<()> {
    if own.is_empty() != more.is_empty() {
        return Err(Error::Unsupported { method: name, needed: "a value in all rows, or in none" });
    }
    let is_room = own.try_reserve(more.len()).is_ok();
    check::that(
        "the number of values",
        (own.len() + more.len()) as f64,
        is_room,
        "few enough for the memory",
    )?;
    own.extend_from_slice(more);
    Ok(())
}

impl Store {
    /// The mean of one row's outputs.
    pub fn mean(outputs: &[f64]) -> f64 {
        outputs.iter().map(|output| output / outputs.len() as f64).sum()
    }

    pub fn rows(&self) -> usize {
        self.outcomes.len()
    }

    pub fn outputs(&self, row: usize) -> &[f64] {
        &self.outputs[row * self.columns..][..self.columns]
    }

    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The weights, if there are any.
    pub fn given_weights(&self) -> Option<&[f64]> {
        self.is_weighted().then_some(&self.weights)
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0)
    }

    pub fn number(&self, row: usize) -> usize {
        self.numbers.get(row).copied().unwrap_or(row)
    }

    /// The latest time whose outcome could be known when a row was issued, if rows say.
    pub fn cutoff(&self, row: usize) -> Option<f64> {
        self.cutoffs.get(row).or(self.issued.get(row)).copied()
    }

    pub fn has_outputs(&self, row: usize) -> bool {
        !self.outputs(row).iter().any(|output| output.is_nan())
    }

    /// Whether a row can be learned from.
    pub fn is_complete(&self, row: usize) -> bool {
        self.has_outputs(row)
            && !(self.outcomes[row] + self.weight(row)).is_nan()
            && self.weight(row) != 0.0
    }

    /// The features of some rows.
    pub fn features_of(&self, rows: impl Iterator<Item = usize>) -> Features {
        let rows: Vec<usize> = rows.take_while(|_| self.features.width() > 0).collect();
        self.features.select(&rows).expect("there is a row of features for each row")
    }

    /// The given rows.
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        Self {
            columns: self.columns,
            outputs: rows.clone().flat_map(|row| self.outputs(row)).copied().collect(),
            outcomes: pick(&self.outcomes, rows.clone()),
            weights: pick(&self.weights, rows.clone()),
            cases: pick(&self.cases, rows.clone()),
            scenarios: pick(&self.scenarios, rows.clone()),
            times: pick(&self.times, rows.clone()),
            issued: pick(&self.issued, rows.clone()),
            cutoffs: pick(&self.cutoffs, rows.clone()),
            gap: self.gap,
            numbers: pick(&self.numbers, rows.clone()),
            features: self.features_of(rows),
        }
    }

    /// Adds rows that have the same columns. Rows without weights get the weight 1.
    ///
    /// # Errors
    /// The columns differ, or the memory is full. The rows are then no longer whole.
    pub fn append(&mut self, mut more: Self) -> Result<()> {
        if self.rows() == 0 || more.rows() == 0 {
            *self = if more.rows() == 0 { std::mem::take(self) } else { more };
            return Ok(());
        }
        if self.is_weighted() != more.is_weighted() {
            [&mut *self, &mut more]
                .into_iter()
                .for_each(|each| each.weights.resize(each.outcomes.len(), 1.0));
        }
        let Self {
            columns,
            outputs,
            outcomes,
            weights,
            cases,
            scenarios,
            times,
            issued,
            cutoffs,
            gap: _,
            numbers,
            features,
        } = more;
        check::length("a row of outputs", columns, self.columns)?;
        check::length("a row of features", features.width(), self.features.width())?;
        self.features = Features::stacked(&[self.features.clone(), features])?;
        extend("the column of outputs", &mut self.outputs, &outputs)?;
        extend("the column of outcomes", &mut self.outcomes, &outcomes)?;
        extend("the column of weights", &mut self.weights, &weights)?;
        extend("the column of cases", &mut self.cases, &cases)?;
        extend("the column of scenarios", &mut self.scenarios, &scenarios)?;
        extend("the column of times", &mut self.times, &times)?;
        extend("the column of issues", &mut self.issued, &issued)?;
        extend("the column of cutoffs", &mut self.cutoffs, &cutoffs)?;
        extend("the column of numbers", &mut self.numbers, &numbers)
    }

    /// With one number in place of each row's outputs.
    pub fn reduced(&self, to: impl Fn(&[f64]) -> f64) -> Self {
        Self {
            columns: 1,
            outputs: self.outputs.chunks(self.columns).map(to).collect(),
            ..self.clone()
        }
    }

    /// How many distinct times the error of a usual row spans.
    pub fn horizon(&self) -> usize {
        if self.issued.is_empty() || self.times.is_empty() {
            return if self.times.is_empty() { 1 } else { self.gap.saturating_add(1) };
        }
        let mut times = self.times.clone();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        // Early rows were issued before the first time, so spans are taken in steps of the usual length.
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_unstable_by(f64::total_cmp);
        let lead =
            |row: usize| self.cutoff(row).map_or(0.0, |known| (self.times[row] - known).max(0.0));
        let mean = (0..self.rows()).map(lead).sum::<f64>() / self.rows() as f64;
        let span = |step: &f64| ((mean / step).round().max(1.0) as usize).saturating_add(self.gap);
        steps.get(steps.len() / 2).map_or(1, span)
    }

    /// The rows in an order that does not depend on the one they came in.
    pub fn sorted_rows(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.rows()).collect();
        order.sort_unstable_by(|&a, &b| self.compare(a, b));
        order
    }

    /// Orders two rows by their contents alone.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        let numbers = |row: usize| {
            let others = [&self.outcomes, &self.weights, &self.times, &self.issued];
            let first = std::iter::once(Self::mean(self.outputs(row)))
                .chain(self.outputs(row).iter().copied());
            first.chain(others.into_iter().filter_map(move |column| column.get(row).copied()))
        };
        let found =
            numbers(a).zip(numbers(b)).map(|(a, b)| a.total_cmp(&b)).find(|order| order.is_ne());
        found.unwrap_or_else(|| {
            self.cases.get(a).cmp(&self.cases.get(b)).then_with(|| self.features.compare(a, b))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_are_taken_apart_and_joined_keep_every_column() {
        let all = Store {
            columns: 2,
            outputs: vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
            outcomes: vec![7.0, 8.0, 9.0],
            weights: vec![1.0, 2.0, 3.0],
            cases: vec![4, 5, 6],
            scenarios: vec![1, 1, 2],
            times: vec![5.0, 6.0, 7.0],
            issued: vec![4.5, 5.5, 6.5],
            cutoffs: vec![3.0, 4.0, 5.0],
            gap: 2,
            numbers: vec![10, 11, 12],
            features: Features::default()
                .with_categories("site", [Some("b"), None, Some("a")])
                .unwrap(),
        };
        let mut joined = all.select(0..1);
        joined.append(all.select(1..3)).unwrap();
        assert_eq!((&joined, all.horizon()), (&all, 4));
        assert!(joined.append(Store { times: Vec::new(), ..all }).is_err());
    }
}
