//! The fitted blend.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::table::{
    Blueprint, Combination, Draft, Effect, Guarantee, Guide, Ranks, Table, Validation,
};
use super::version_1;
use super::warning::Warning;
use crate::base::{Error, Result, check};
use crate::distribution::{Discrete, Forecast, Predictive};
use crate::input::{Direction, Feature, OutcomeKind};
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
/// map of the outputs. Coverage is close to its level, but guaranteed only
/// [if you ask](crate::BlendConfig::with_guarantee).
#[derive(Debug, Clone)]
pub struct Blend {
    pub(super) direction: Direction,
    /// With outputs oriented so that outcomes increase.
    pub(super) rows: Arc<Ranked>,
    pub(super) learned: Learned,
    /// What the features do, if they help.
    pub(super) guide: Option<Arc<Guide>>,
    /// How several outputs become one.
    pub(super) combination: Option<Combination>,
    /// What makes the guarantee.
    pub(super) ranks: Option<Arc<Ranks>>,
    pub(super) warnings: Vec<Warning>,
}

/// What forecasts are made from.
#[derive(Debug, Clone)]
pub(super) enum Learned {
    Table(Arc<Table>),
    Version1(Arc<version_1::Blend>),
}

impl Blend {
    /// One row for each fold of the cross-validation.
    pub const FEWEST_ROWS: usize = 5;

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
        self.predict_from(&[output], features)
    }

    /// The same for a blend of any number of [columns](Self::columns), with an output for each.
    ///
    /// # Errors
    /// As [`Self::predict_with`], or another number of outputs.
    pub fn predict_from<T: Copy + Into<f64>>(
        &self,
        outputs: &[f64],
        features: &[T],
    ) -> Result<Forecast> {
        self.censored(self.predict_uncensored(outputs, features)?)
    }

    fn bounds(&self) -> [f64; 2] {
        match &self.learned {
            Learned::Table(table) => table.shape.bounds(),
            Learned::Version1(blend) => blend.bounds(),
        }
    }

    pub(crate) fn censored(&self, forecast: Forecast) -> Result<Forecast> {
        let [lower, upper] = self.bounds();
        let may_pass = matches!(forecast, Forecast::Smooth(_) | Forecast::Guaranteed(_));
        Ok(match may_pass && (lower.is_finite() || upper.is_finite()) {
            true => Forecast::Censored(Box::new(forecast.censored(lower, upper)?)),
            false => forecast,
        })
    }

    /// [`Self::predict_from`], but a smooth forecast may pass the bounds, so that several can be averaged first.
    #[doc(hidden)]
    pub fn predict_uncensored<T: Copy + Into<f64>>(
        &self,
        outputs: &[f64],
        features: &[T],
    ) -> Result<Forecast> {
        if let Learned::Version1(blend) = &self.learned {
            return blend.predict(self.oriented(outputs)?[0]);
        }
        Ok(match (self.draft(outputs, features)?.forecast()?, &self.ranks) {
            (Forecast::Discrete(atoms), Some(ranks)) => ranks.forecast(atoms, self.bounds()),
            (forecast, _) => forecast,
        })
    }

    /// One output for several, and the factor on the width.
    pub(super) fn combined(&self, outputs: &[f64]) -> [f64; 2] {
        self.combination.as_ref().map_or([outputs[0], 1.0], |all| all.at(outputs))
    }

    /// The same once checked, and turned so that outcomes increase.
    pub(crate) fn oriented(&self, outputs: &[f64]) -> Result<[f64; 2]> {
        check::length("a row of outputs", outputs.len(), self.columns())?;
        outputs.iter().try_for_each(|&output| check::finite("output", output).map(drop))?;
        let [output, scale] = self.combined(outputs);
        Ok([self.direction.orient(output), scale])
    }

    pub(crate) fn draft<T: Copy + Into<f64>>(
        &self,
        outputs: &[f64],
        features: &[T],
    ) -> Result<Draft<'_>> {
        let Learned::Table(table) = &self.learned else {
            return Err(Error::Unsupported { method: "a draft", needed: "a blend with a table" });
        };
        let [output, spread] = self.oriented(outputs)?;
        let [output, scale] =
            self.guide.as_ref().map_or(Ok([output, 1.0]), |guide| guide.at(output, features))?;
        table.draft(output, spread * scale)
    }

    /// The number of outputs in each row.
    pub fn columns(&self) -> usize {
        self.combination.as_ref().map_or(1, Combination::columns)
    }

    /// With several columns: the weight of each, and last that of their mean.
    pub fn column_weights(&self) -> Option<&[f64]> {
        self.combination.as_ref().map(|all| &*all.weights)
    }

    /// The share of a usual forecast's width that follows the spread of its columns. It is 0 if that tells nothing.
    pub fn trust_in_spread(&self) -> f64 {
        self.combination.as_ref().map_or(0.0, |all| all.trust)
    }

    /// What it promises, if it was fitted [with a guarantee](crate::BlendConfig::with_guarantee).
    pub fn guarantee(&self) -> Option<Guarantee> {
        self.ranks
            .as_ref()
            .map(|ranks| Guarantee { held_out: ranks.scores.len(), is_by_case: ranks.is_by_case })
    }

    /// Its parts for compiling, unless it is from a file of version 1.
    #[doc(hidden)]
    pub fn blueprint(&self) -> Option<Blueprint<'_>> {
        let Learned::Table(table) = &self.learned else { return None };
        let mut all = Blueprint::new(table, self.guide.as_deref(), self.direction.orient(1.0));
        (all.combination, all.ranks) = (self.combination.as_ref(), self.ranks.as_deref());
        Some(all)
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

    /// From the smallest to the largest training output. Several outputs count as the one that they make.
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
