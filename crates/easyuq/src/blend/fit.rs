//! The fitted blend.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::config::BlendConfig;
use super::table::{Blueprint, Effect, Guide, Table, Validation};
use super::warning::Warning;
use super::{recipe, version_1};
use crate::base::{Result, check};
use crate::distribution::{Discrete, Forecast, Predictive};
use crate::input::{Direction, Feature, OutcomeKind, Rows};
use crate::paper::fit::Ranked;
use crate::scoring::Forecaster;

/// A head that is calibrated in small samples, with nothing to tune. It is not in the paper.
///
/// It averages the quantiles of basic EasyUQ, of split conformal prediction, and of past outcomes
/// moved along a line to the new output. Five-fold cross-validation chooses the weights by CRPS, the
/// bandwidth by LogS and the width by coverage. Copied rows count once, and wild ones are left out
/// and named in [`Self::warnings`].
///
/// ```
/// use easyuq::{Blend, Predictive};
///
/// let outputs = [10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0];
/// let outcomes = [12.1, 18.4, 31.7, 37.9, 52.3, 58.6, 71.2, 78.1];
/// let interval = Blend::fit(&outputs, &outcomes)?.predict(95.0)?.interval(0.9)?;
/// assert!(interval.contains(95.0) && (5.0..20.0).contains(&interval.width()));
/// # Ok::<(), easyuq::Error>(())
/// ```
///
/// Unlike EasyUQ's, its forecasts are not stochastically ordered, and do change under a nonlinear
/// map of the outputs. Coverage is close to its level, but not guaranteed.
#[derive(Debug, Clone)]
pub struct Blend {
    pub(super) direction: Direction,
    /// With outputs oriented so that outcomes increase.
    pub(super) rows: Arc<Ranked>,
    pub(super) learned: Learned,
    /// What the features do, if they help.
    pub(super) guide: Option<Arc<Guide>>,
    pub(super) warnings: Vec<Warning>,
}

/// What forecasts are made from.
#[derive(Debug, Clone)]
pub(super) enum Learned {
    Table(Arc<Table>),
    Version1(Arc<version_1::Blend>),
}

impl BlendConfig {
    /// Fits to rows, which may have weights, cases, times and features.
    ///
    /// # Errors
    /// Fewer than [`Blend::FEWEST_ROWS`] rows, several outputs in a row, an outcome beyond the bounds,
    /// or [`Smoothing::On`](crate::Smoothing::On) with equal outcomes.
    pub fn fit_rows(&self, rows: &Rows) -> Result<Blend> {
        self.refit_rows(rows, None)
    }

    /// [`Self::fit_rows`], keeping what cross-validation chose for an `earlier` blend of nearly the
    /// same rows and the same options, if the outcomes of both are continuous.
    ///
    /// # Errors
    /// As [`Self::fit_rows`].
    #[doc(hidden)]
    pub fn refit_rows(&self, rows: &Rows, earlier: Option<&Blend>) -> Result<Blend> {
        check::length("outputs", rows.outputs.len(), rows.outcomes.len())?;
        check::bounds(self.bounds.lower, self.bounds.upper)?;
        let factor = self.narrowing;
        let is_factor = factor.is_normal() && (0.0..=1.0).contains(&factor);
        check::that("narrowing", factor, is_factor, "above 0 and at most 1")?;
        let earlier =
            earlier.filter(|blend| blend.guide.is_none()).and_then(|blend| match &blend.learned {
                Learned::Table(table) => Some(&**table),
                Learned::Version1(_) => None,
            });
        let (table, guide, warnings) = recipe::fit(rows, self, earlier)?;
        let output = |row: usize| self.direction.orient(rows.outputs[row]);
        let weights = rows.given_weights();
        let kept = Ranked::new(rows.outputs.len(), output, |row| rows.outcomes[row], weights);
        let learned = Learned::Table(Arc::new(table));
        let guide = guide.map(Arc::new);
        Ok(Blend { direction: self.direction, rows: Arc::new(kept), learned, guide, warnings })
    }
}

impl Blend {
    /// One row for each fold of the cross-validation.
    pub const FEWEST_ROWS: usize = 5;

    /// Fits to pairs of model output and outcome with the default [`BlendConfig`].
    ///
    /// # Errors
    /// Unequal lengths, fewer than five rows, or a value that is not finite.
    pub fn fit<X, Y>(outputs: &[X], outcomes: &[Y]) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        BlendConfig::new().fit_rows(&Rows::new(outputs, outcomes)?)
    }

    /// The predictive distribution for a model output, within the fitted range or beyond it.
    ///
    /// # Errors
    /// The output is not finite, or so extreme that the forecast is not; the blend needs features.
    pub fn predict(&self, output: f64) -> Result<Forecast> {
        self.predict_with::<f32>(output, &[])
    }

    /// The predictive distribution for a model output and its row of features.
    ///
    /// Numbers can be given as they are, in the order of the fit. With categories, take the row from
    /// [`Features::aligned`](crate::Features::aligned). A blend that uses no features ignores them.
    ///
    /// # Errors
    /// As [`Self::predict`], or not one value for each of [`Self::features`].
    pub fn predict_with<T: Copy + Into<f64>>(
        &self,
        output: f64,
        features: &[T],
    ) -> Result<Forecast> {
        let [lower, upper] = match &self.learned {
            Learned::Table(table) => table.shape.bounds(),
            Learned::Version1(blend) => blend.bounds(),
        };
        Ok(match self.predict_uncensored(output, features)? {
            smooth @ Forecast::Smooth(_) if lower.is_finite() || upper.is_finite() => {
                Forecast::Censored(Box::new(smooth.censored(lower, upper)?))
            }
            forecast => forecast,
        })
    }

    /// [`Self::predict_with`], but a smooth forecast may pass the bounds, so that several can be averaged first.
    #[doc(hidden)]
    pub fn predict_uncensored<T: Copy + Into<f64>>(
        &self,
        output: f64,
        features: &[T],
    ) -> Result<Forecast> {
        let output = self.direction.orient(check::finite("output", output)?);
        match &self.learned {
            Learned::Table(table) => {
                let guided = self.guide.as_ref().map(|guide| guide.at(output, features));
                let [output, scale] = guided.unwrap_or(Ok([output, 1.0]))?;
                table.predict(output, scale)
            }
            Learned::Version1(blend) => blend.predict(output),
        }
    }

    /// Its parts for compiling, unless it is from a file of version 1.
    #[doc(hidden)]
    pub fn blueprint(&self) -> Option<Blueprint<'_>> {
        let Learned::Table(table) = &self.learned else { return None };
        Some(Blueprint::new(table, self.guide.as_deref(), self.direction.orient(1.0)))
    }

    /// The features that forecasts need. There are none if those of the fit did not help.
    pub fn features(&self) -> &[Feature] {
        self.guide.as_ref().map_or(&[], |guide| &guide.features)
    }

    /// How much each of [`Self::features`] moves the centre and the width.
    pub fn effects(&self) -> &[Effect] {
        self.guide.as_ref().map_or(&[], |guide| &guide.effects)
    }

    /// The share of the CRPS that the features saved, on rows that the trees had not seen.
    pub fn gain(&self) -> f64 {
        self.guide.as_ref().map_or(0.0, |guide| guide.gain)
    }

    /// The name and the weight of each part. The weights sum to 1.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = (&'static str, f64)> + use<> {
        let weights: Vec<_> = match &self.learned {
            Learned::Table(table) => table.weights.iter().map(|w| (w.0.name(), w.1)).collect(),
            Learned::Version1(blend) => blend.weights().collect(),
        };
        weights.into_iter()
    }

    /// Its cross-validated scores.
    pub fn validation(&self) -> Validation {
        match &self.learned {
            Learned::Table(table) => table.validation,
            Learned::Version1(blend) => blend.choices.validation,
        }
    }

    /// What the outcomes looked like, once copies and shared outcomes counted once.
    pub fn outcome_kind(&self) -> OutcomeKind {
        match &self.learned {
            Learned::Table(table) => table.kind,
            Learned::Version1(blend) => blend.choices.kind,
        }
    }

    /// What the fit noticed in its rows. Warnings are not saved, so a loaded blend has none.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Whether forecasts are smoothed by a kernel.
    pub fn is_smooth(&self) -> bool {
        self.validation().log_score.is_some()
    }

    /// The number of training rows with a positive weight.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// From the smallest to the largest training output.
    pub fn output_range(&self) -> RangeInclusive<f64> {
        let outputs = &self.rows.outputs;
        let [a, b] = [0, outputs.len() - 1].map(|end| self.direction.orient(outputs[end]));
        a.min(b)..=a.max(b)
    }

    /// The distinct training outcomes, ascending.
    pub fn thresholds(&self) -> &[f64] {
        &self.rows.outcomes
    }

    /// The output and the outcome of each training row, in order of outcome.
    pub fn training_pairs(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.rows.pairs().map(|(output, outcome)| (self.direction.orient(output), outcome))
    }

    /// The weighted distribution of the training outcomes: the forecast that ignores the model.
    pub fn climatology(&self) -> Discrete {
        self.rows.climatology()
    }
}

impl Forecaster for Blend {
    type Forecast = Forecast;

    fn predict(&self, output: f64) -> Result<Forecast> {
        Blend::predict(self, output)
    }
}
