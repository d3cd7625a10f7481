//! Basic EasyUQ: isotonic distributional regression on one model output.

mod blocks;
mod config;
mod edges;
mod mass;
mod means;
mod ranked;
mod stored;
mod surface;
mod sweep;
mod unlisted;
mod walk;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use config::EasyUqConfig;
pub use edges::Edges;
pub(crate) use ranked::Ranked;
pub(crate) use surface::{Rise, Surface};
pub(crate) use walk::Walk;

use crate::base::{Result, check};
use crate::distribution::Discrete;
use crate::input::Direction;
use crate::scoring::Forecaster;

/// Keeps rows and rises countable in 32 bits.
const MAX_ROWS: usize = 1_000_000_000;

/// Up to so many rises, listing a forecast costs no more than a few searches would.
const LISTED_AT_ONCE: usize = 384;

/// A fitted EasyUQ model, which turns a model output into a [`Discrete`] distribution.
///
/// # Formula
/// With outputs x₁ < … < xₙ, the CDF at xⱼ and threshold y is the minimum over k ≤ j of the
/// maximum over l ≥ j of the weighted share of the rows k..=l whose outcome is at most y.
/// Tied outputs are pooled. Between training outputs the two CDFs are interpolated linearly;
/// beyond them see [`Edges`].
///
/// The fit is exact, and takes memory proportional to the number of rows.
#[derive(Clone)]
pub struct EasyUq {
    /// With outputs oriented so that outcomes increase.
    pub(crate) rows: Arc<Ranked>,
    pub(crate) surface: Arc<Surface>,
    direction: Direction,
    /// How far a forecast shifts per unit of output beyond the rows.
    slope: f64,
    /// The oriented range of the outputs before any pooling at the edges.
    range: [f64; 2],
}

impl EasyUq {
    /// Fits to pairs of model output and outcome with the default [`EasyUqConfig`].
    ///
    /// # Errors
    /// Unequal lengths, no rows, or a value that is not finite.
    pub fn fit<X, Y>(outputs: &[X], outcomes: &[Y]) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        EasyUqConfig::new().fit_slices(outputs, outcomes, None)
    }

    fn from_rows(rows: Ranked, direction: Direction, slope: f64, range: [f64; 2]) -> Self {
        let surface = Surface::new(sweep::rises(&rows), rows.outputs.len());
        Self { rows: Arc::new(rows), surface: Arc::new(surface), direction, slope, range }
    }

    /// The predictive distribution for a model output.
    ///
    /// # Errors
    /// The output is not finite.
    pub fn predict(&self, output: f64) -> Result<Discrete> {
        let output = self.direction.orient(check::finite("output", output)?);
        let outputs = &self.rows.outputs;
        let inner = output.clamp(outputs[0], outputs[outputs.len() - 1]);
        let position = outputs.partition_point(|&known| known <= inner) - 1;
        let share = match outputs.get(position + 1) {
            Some(&next) => share_of_the_way(outputs[position], inner, next),
            None => 0.0,
        };
        let forecast = self.forecast_at(position as u32, share);
        if self.slope > 0.0 && output != inner {
            return forecast.shifted(self.slope * (output - inner));
        }
        Ok(forecast)
    }

    pub(crate) fn forecast_at(&self, position: u32, share: f64) -> Discrete {
        let spot = self.surface.spot(position, share);
        if self.surface.listed(spot.window).len() <= LISTED_AT_ONCE {
            return Discrete::from_list(self.surface.list(spot, &self.rows.outcomes));
        }
        Discrete::from_source(Arc::new(unlisted::Unlisted {
            rows: self.rows.clone(),
            surface: self.surface.clone(),
            spot,
        }))
    }

    /// The number of training rows with a positive weight.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The direction of the fit.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The distinct training outcomes, ascending.
    pub fn thresholds(&self) -> &[f64] {
        &self.rows.outcomes
    }

    /// From the smallest to the largest training output.
    pub fn output_range(&self) -> RangeInclusive<f64> {
        let [a, b] = self.range.map(|output| self.direction.orient(output));
        a.min(b)..=a.max(b)
    }

    /// The share of `outputs` outside [`Self::output_range`].
    ///
    /// # Errors
    /// No outputs, or one that is not finite.
    pub fn share_outside<X: Copy + Into<f64>>(&self, outputs: &[X]) -> Result<f64> {
        check::values("outputs", outputs)?;
        let range = self.output_range();
        let outside = outputs.iter().filter(|&&output| !range.contains(&output.into())).count();
        Ok(outside as f64 / outputs.len() as f64)
    }

    /// The weighted distribution of the training outcomes: the forecast that ignores the model.
    pub fn climatology(&self) -> Discrete {
        self.rows.climatology()
    }

    /// Whether the rows are as they were given, not pooled at the edges.
    pub(crate) fn is_clamped(&self) -> bool {
        let outputs = &self.rows.outputs;
        self.slope == 0.0 && self.range == [outputs[0], outputs[outputs.len() - 1]]
    }

    /// The output and the outcome of each training row, in order of outcome. Under [`Edges::Shift`]
    /// the outermost are as they were pooled.
    pub fn training_pairs(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.rows.pairs().map(|(output, outcome)| (self.direction.orient(output), outcome))
    }

    /// The fit to some of its [`Self::training_pairs`], which are at least one.
    pub(crate) fn with_only(&self, pairs: &[(f64, f64)], kept: &[usize]) -> Self {
        let weights: Option<Vec<f64>> =
            self.rows.weights.as_ref().map(|all| kept.iter().map(|&row| all[row]).collect());
        let output = |row: usize| self.direction.orient(pairs[kept[row]].0);
        let rows = Ranked::new(kept.len(), output, |row| pairs[kept[row]].1, weights.as_deref());
        Self::from_rows(rows, self.direction, self.slope, self.range)
    }
}

pub(crate) fn share_of_the_way(from: f64, at: f64, to: f64) -> f64 {
    let scale = if (to - from).is_finite() { 1.0 } else { 0.5 };
    (at * scale - from * scale) / (to * scale - from * scale)
}

impl std::fmt::Debug for EasyUq {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("EasyUq")
            .field("rows", &self.rows())
            .field("direction", &self.direction)
            .field("output_range", &self.output_range())
            .finish_non_exhaustive()
    }
}

impl Forecaster for EasyUq {
    type Forecast = Discrete;

    fn predict(&self, output: f64) -> Result<Discrete> {
        EasyUq::predict(self, output)
    }
}
