//! The fitted blend, and its stored form.

use std::ops::RangeInclusive;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::config::BlendConfig;
use super::finish::Dressing;
use super::parts::{NAMES, Parts};
use super::sample::Row;
use super::support::mix;
use super::validation::{Choices, Validation};
use crate::{Direction, Discrete, Forecast, Forecaster, OutcomeKind, Result, Stored, check};

/// A head that is calibrated in small samples, with nothing to tune. It is not in the paper.
///
/// It mixes basic EasyUQ with distributions that move past outcomes along a line to the new output,
/// split conformal prediction among them, over all rows and over windows of nearby ones. Five-fold
/// cross-validation chooses the weights by CRPS, the bandwidth by LogS and the width by coverage.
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
    direction: Direction,
    parts: Parts,
    choices: Choices,
}

impl BlendConfig {
    /// Fits to pairs of model output and outcome, `f32` or `f64`.
    ///
    /// # Errors
    /// Unequal lengths, fewer than [`Blend::FEWEST_ROWS`] rows, a value that is not finite, an
    /// outcome beyond the bounds, or [`Smoothing::On`](crate::Smoothing::On) with equal outcomes.
    pub fn fit<X, Y>(&self, outputs: &[X], outcomes: &[Y]) -> Result<Blend>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        self.fit_rows(outputs, outcomes, None)
    }

    /// Fits with a weight for each row. Only their ratios matter, and rows of weight zero drop out.
    ///
    /// # Errors
    /// As [`Self::fit`]; a weight that is negative or not finite.
    pub fn fit_weighted<X, Y, W>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
        weights: &[W],
    ) -> Result<Blend>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
        W: Copy + Into<f64>,
    {
        let weights: Vec<f64> = weights.iter().map(|&weight| weight.into()).collect();
        self.fit_rows(outputs, outcomes, Some(&weights))
    }

    pub(crate) fn fit_rows<X, Y>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
        weights: Option<&[f64]>,
    ) -> Result<Blend>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        let rows = &self.rows(outputs, outcomes, weights)?;
        let is_enough = rows.len() >= Blend::FEWEST_ROWS;
        check::that(
            "the number of rows",
            rows.len() as f64,
            is_enough,
            "at least 5 for the blend",
        )?;
        let factor = self.narrowing;
        check::that(
            "narrowing",
            factor,
            factor.is_normal() && (0.0..=1.0).contains(&factor),
            "above 0 and at most 1",
        )?;
        let mut choices = Choices::new(rows, self.smoothing, self.bounds)?;
        if choices.kind == OutcomeKind::Continuous {
            choices.finish.stretch *= factor;
        }
        Blend::new(rows, self.direction, choices)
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
        BlendConfig::new().fit(outputs, outcomes)
    }

    fn new(rows: &[Row], direction: Direction, choices: Choices) -> Result<Self> {
        Ok(Self {
            direction,
            parts: Parts::fit(rows, |part| choices.weights[part] > 0.0)?,
            choices,
        })
    }

    /// The predictive distribution for a model output, within the fitted range or beyond it.
    ///
    /// # Errors
    /// The output is not finite, or so extreme that the forecast is not.
    pub fn predict(&self, output: f64) -> Result<Forecast> {
        let Choices { kind, weights, finish, .. } = &self.choices;
        let atoms =
            self.parts.atoms(self.direction.orient(check::finite("output", output)?), *kind)?;
        finish.apply(mix(&atoms, weights, *kind, &self.parts.easyuq))
    }

    /// The name and the mixing weight of each part. The weights sum to 1.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = (&'static str, f64)> + use<> {
        NAMES.into_iter().zip(self.choices.weights)
    }

    /// Its cross-validated scores.
    pub fn validation(&self) -> Validation {
        self.choices.validation
    }

    /// Whether forecasts are smoothed by a kernel.
    pub fn is_smooth(&self) -> bool {
        self.choices.finish.dressing != Dressing::None
    }

    /// The number of training rows with a positive weight.
    pub fn rows(&self) -> usize {
        self.parts.easyuq.rows()
    }

    /// From the smallest to the largest training output.
    pub fn output_range(&self) -> RangeInclusive<f64> {
        let range = self.parts.easyuq.output_range();
        let [a, b] = [*range.start(), *range.end()].map(|output| self.direction.orient(output));
        a.min(b)..=a.max(b)
    }

    /// The distinct training outcomes, ascending.
    pub fn thresholds(&self) -> &[f64] {
        self.parts.easyuq.thresholds()
    }

    /// The output and the outcome of each training row, in order of outcome.
    pub fn training_pairs(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.parts
            .easyuq
            .training_pairs()
            .map(|(output, outcome)| (self.direction.orient(output), outcome))
    }

    /// The weighted distribution of the training outcomes: the forecast that ignores the model.
    pub fn climatology(&self) -> Discrete {
        self.parts.easyuq.climatology()
    }
}

impl Forecaster for Blend {
    type Forecast = Forecast;

    fn predict(&self, output: f64) -> Result<Forecast> {
        Blend::predict(self, output)
    }
}

/// The rows and what was learned from them. The parts are fitted again on loading, so their recipe
/// is part of the format.
#[derive(Serialize, Deserialize)]
struct Record {
    direction: Direction,
    /// Oriented.
    outputs: Vec<f64>,
    outcomes: Vec<f64>,
    weights: Option<Vec<f64>>,
    choices: Choices,
}

impl Record {
    fn refit(self) -> Result<Blend> {
        check::weights(&self.choices.weights, NAMES.len())?;
        self.choices.weights.iter().try_for_each(|&w| check::probability("weight", w).map(drop))?;
        self.choices.finish.check()?;
        let rows =
            BlendConfig::new().rows(&self.outputs, &self.outcomes, self.weights.as_deref())?;
        Blend::new(&rows, self.direction, self.choices)
    }
}

impl Serialize for Blend {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (outputs, outcomes) = self.parts.easyuq.training_pairs().unzip();
        let weights = self.parts.easyuq.rows.weights.clone();
        Record { direction: self.direction, outputs, outcomes, weights, choices: self.choices }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Blend {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::deserialize(deserializer)?.refit().map_err(serde::de::Error::custom)
    }
}

impl Stored for Blend {
    const KIND: &'static str = "blend";
    const VERSION: u32 = 1;
}
