//! The rows that a fit learns from, with all that is known about them.

use std::collections::BTreeMap;

use super::features::Features;
use super::store::Store;
use crate::base::{Result, check};

/// Past outputs and outcomes, with any weights, cases, times and features.
///
/// Every config's `fit_rows` takes them. The paper's methods use only the weights.
///
/// The blend recognises copied rows and shared outcomes by itself. Cases and times tell it what the
/// numbers cannot: which rows resemble each other, so that it does not test itself on near copies.
///
/// ```
/// use easyuq::{BlendConfig, Predictive, Rows};
///
/// let outputs = [1.0, 1.2, 2.9, 3.1, 5.0, 5.3, 7.1, 6.8, 9.0, 9.2];
/// let outcomes = [1.9, 2.0, 2.2, 2.5, 5.4, 5.6, 6.3, 6.1, 9.8, 9.9];
/// let patients = ["a", "a", "b", "b", "c", "c", "d", "d", "e", "e"];
/// let rows = Rows::new(&outputs, &outcomes)?.with_cases(&patients)?;
/// assert!(BlendConfig::new().fit_rows(&rows)?.predict(4.0)?.interval(0.9)?.contains(4.0));
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Rows(Store);

#[doc(hidden)]
impl std::ops::Deref for Rows {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.0
    }
}

fn widened<T: Copy + Into<f64>>(values: &[T]) -> Vec<f64> {
    values.iter().map(|&value| value.into() + 0.0).collect()
}

/// The place of each label among the distinct ones, in order.
pub(crate) fn ranks<C: Ord>(labels: &[C]) -> Vec<u64> {
    let mut ranks: BTreeMap<&C, u64> = labels.iter().map(|label| (label, 0)).collect();
    ranks.values_mut().zip(0..).for_each(|(rank, next)| *rank = next);
    labels.iter().map(|label| ranks[label]).collect()
}

impl Rows {
    /// Pairs of model output and outcome, `f32` or `f64`.
    ///
    /// # Errors
    /// Unequal lengths, no rows, or a value that is not finite.
    pub fn new<X, Y>(outputs: &[X], outcomes: &[Y]) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        check::pairs(outputs, outcomes)?;
        Self::of_vectors(outputs, 1, outcomes)
    }

    /// Rows with several outputs each, given row after row, for the methods that take vectors.
    ///
    /// # Errors
    /// As [`Self::new`], or not so many `columns` of outputs for each outcome.
    pub fn of_vectors<X, Y>(outputs: &[X], columns: usize, outcomes: &[Y]) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        Self::checked(Store {
            columns,
            outputs: widened(outputs),
            outcomes: widened(outcomes),
            ..Store::default()
        })
    }

    /// The rows of a store, if it has some and all their numbers are finite.
    #[doc(hidden)]
    pub fn checked(mut store: Store) -> Result<Self> {
        check::values("outcomes", &store.outcomes)?;
        check::length("outputs", store.outputs.len(), store.rows().saturating_mul(store.columns))?;
        check::values("outputs", &store.outputs)?;
        store
            .given_weights()
            .into_iter()
            .try_for_each(|weights| check::weights(weights, store.rows()))?;
        if !store.times.is_empty() {
            check::values("times", &store.times)?;
        }
        [&mut store.outputs, &mut store.outcomes, &mut store.times]
            .into_iter()
            .flatten()
            .for_each(|value| *value += 0.0);
        Ok(Self(store))
    }

    /// The outputs, the outcomes and any weights, for methods in other crates.
    #[doc(hidden)]
    pub fn numbers(&self) -> (&[f64], &[f64], Option<&[f64]>) {
        (&self.outputs, &self.outcomes, self.given_weights())
    }

    /// Gives each row a weight. Only their ratios matter, and rows of weight zero drop out.
    ///
    /// # Errors
    /// Not one for each row, one that is negative or not finite, or none above zero.
    pub fn with_weights<W: Copy + Into<f64>>(self, weights: &[W]) -> Result<Self> {
        let weights = widened(weights);
        check::weights(&weights, self.outcomes.len())?;
        Ok(Self(Store { weights, ..self.0 }))
    }

    /// Names each row's case, such as its patient, image or day of issue.
    ///
    /// The rows of a case stay in one fold, and count for less the more alike their errors are.
    /// Forecasts are then calibrated for new cases.
    ///
    /// # Errors
    /// Not one label for each row.
    pub fn with_cases<C: Ord>(self, labels: &[C]) -> Result<Self> {
        check::length("cases", labels.len(), self.outcomes.len())?;
        Ok(Self(Store { cases: ranks(labels), ..self.0 }))
    }

    /// Gives each row a time, in any unit; only their order matters.
    ///
    /// Folds are then blocks of time, and errors that persist from one time to the next widen the forecasts.
    ///
    /// # Errors
    /// Not one for each row, or one that is not finite.
    pub fn with_times<T: Copy + Into<f64>>(self, times: &[T]) -> Result<Self> {
        check::length("times", times.len(), self.outcomes.len())?;
        check::values("times", times)?;
        Ok(Self(Store { times: widened(times), ..self.0 }))
    }

    /// Says that each output was issued so many distinct times before its outcome. Default: 1.
    ///
    /// The errors of so many neighbouring times then overlap, so the blend counts the rows for less. It needs
    /// [times](Self::with_times).
    pub fn with_horizon(self, times: usize) -> Self {
        Self(Store { gap: times.saturating_sub(1), ..self.0 })
    }

    /// Gives each row [`Features`], from which the blend learns to move and widen its forecast.
    ///
    /// # Errors
    /// Not one row of features for each row.
    pub fn with_features(self, features: &Features) -> Result<Self> {
        if features.width() > 0 {
            check::length("features", features.rows(), self.outcomes.len())?;
        }
        Ok(Self(Store { features: features.clone(), ..self.0 }))
    }
}
