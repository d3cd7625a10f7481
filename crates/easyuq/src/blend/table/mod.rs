//! What a blend has learned: quantiles at some outputs, and how they become a forecast.
//!
//! All of this folder is a file format: fields, variants, their order and their meaning.

mod average;
mod blueprint;
mod combination;
mod curve;
mod guide;
mod levels;
mod ranks;
mod shape;
mod support;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub use blueprint::{Blueprint, Guidance, Polyline};
pub use combination::Combination;
pub(super) use curve::{Curve, Edge, between};
pub use guide::Effect;
pub(super) use guide::{Baseline, Guide, widen};
pub(super) use levels::inner_spread;
pub(crate) use levels::{LEVELS, Quantiles, SIZE, median};
pub use ranks::{Guarantee, Ranks};
pub(super) use shape::{DEGREES_OF_FREEDOM, Dressing, Shape};
pub(super) use support::{Grid, Leeway, Support};

use crate::base::{Result, check};
use crate::distribution::{Discrete, Forecast};
use crate::input::OutcomeKind;

/// How a blend scored on rows that its parts were not fitted to. Wild rows do not count.
///
/// The few numbers that the blend learns were chosen on the same cases, which flatters a little.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Validation {
    /// The number of held-out rows: every distinct one, or about 1,000 evenly spaced ones.
    pub cases: usize,
    /// The mean CRPS before smoothing.
    pub crps: f64,
    /// The share of outcomes in the central 90% interval, bounds included.
    pub coverage: f64,
    /// The mean LogS before any censoring, if the blend is smooth.
    pub log_score: Option<f64>,
}

/// One of the distributions that are averaged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Part {
    EasyUq,
    Conformal,
    Line,
    WideConformal,
    NarrowLine,
    NarrowLevel,
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::EasyUq => "EasyUQ",
            Self::Conformal => "conformal",
            Self::Line => "line",
            Self::WideConformal => "wide conformal",
            Self::NarrowLine => "narrow line",
            Self::NarrowLevel => "narrow level",
        }
    }
}

/// The quantiles at one output: `centre` plus `unit` times each offset.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Knot {
    centre: f64,
    unit: f64,
    offsets: [f32; SIZE],
}

impl Knot {
    pub fn new(quantiles: &Quantiles) -> Self {
        let centre = median(quantiles);
        let unit = (quantiles[SIZE - 1] - centre).max(centre - quantiles[0]).max(f64::MIN_POSITIVE);
        Self { centre, unit, offsets: quantiles.map(|value| ((value - centre) / unit) as f32) }
    }

    fn at(&self, level: usize) -> f64 {
        self.centre + self.unit * f64::from(self.offsets[level])
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Table {
    /// Ascending oriented outputs. Between them quantiles are linear.
    pub outputs: Vec<f64>,
    /// For each output, the quantiles of the outcomes that are not on a point mass.
    pub knots: Vec<Knot>,
    /// How those go on below the first output, and above the last.
    pub edges: [Edge; 2],
    /// Each point mass, with its probability along the output.
    pub masses: Vec<(f64, Curve)>,
    pub shape: Shape,
    pub kind: OutcomeKind,
    pub weights: Vec<(Part, f64)>,
    pub validation: Validation,
    /// How the lower and the upper end of the support give way. A blend stores it after its guide.
    #[serde(skip)]
    pub leeway: Option<[Leeway; 2]>,
}

/// A forecast whose quantiles and point masses can still be changed.
#[derive(Clone)]
pub(crate) struct Draft<'a> {
    /// Where the table was read.
    pub output: f64,
    pub quantiles: Quantiles,
    pub masses: Vec<(f64, f64)>,
    shape: Cow<'a, Shape>,
}

impl Draft<'_> {
    fn check(&self) -> Result<()> {
        let is_finite = (self.quantiles[SIZE - 1] - self.quantiles[0]).abs() < f64::MAX / 64.0;
        check::that(
            "the size of the output",
            self.output.abs(),
            is_finite,
            "small enough for a finite forecast",
        )
        .map(drop)
    }

    /// The same forecast with the blend's stretch in its quantiles, so that others which take their place do not get it.
    pub fn stretched(mut self) -> Self {
        self.quantiles = self.shape.stretched(&self.quantiles);
        self.shape.to_mut().stretch = 1.0;
        self
    }

    /// The least distance between two outcomes, or 0.
    pub fn step(&self) -> f64 {
        self.shape.support.step()
    }

    /// A smooth one is still to be censored.
    pub fn forecast(&self) -> Result<Forecast> {
        self.check()?;
        self.shape.forecast(&self.quantiles, self.masses.iter().copied())
    }
}

impl Table {
    /// The quantiles at an oriented output, before they are stretched.
    pub fn quantiles(&self, output: f64) -> Quantiles {
        let (left, right, share) = between(&self.outputs, output);
        let (first, second) = (&self.knots[left], &self.knots[right]);
        let mut quantiles: Quantiles =
            std::array::from_fn(|at| (1.0 - share) * first.at(at) + share * second.at(at));
        if left == right {
            let excess = output - self.outputs[left];
            self.edges[usize::from(excess > 0.0)].extend(&mut quantiles, excess);
        }
        quantiles
    }

    /// The forecast for an oriented output, widened about it by `scale`.
    pub fn predict(&self, output: f64, scale: f64) -> Result<Forecast> {
        self.draft(output, scale)?.forecast()
    }

    /// The same before it is finished.
    pub fn draft(&self, output: f64, scale: f64) -> Result<Draft<'_>> {
        let mut quantiles = self.quantiles(output);
        widen(&mut quantiles, output, scale);
        let masses = self.masses.iter().map(|(value, curve)| (*value, curve.at(output))).collect();
        let support = self.leeway.and_then(|leeway| self.shape.support.loosened(leeway, output));
        let shape = support.map_or(Cow::Borrowed(&self.shape), |support| {
            Cow::Owned(Shape { support, ..self.shape })
        });
        let draft = Draft { output, quantiles, masses, shape };
        draft.check().map(|()| draft)
    }

    /// The same forecast before smoothing and censoring, for an output within the fitted range.
    pub fn atoms(&self, output: f64, scale: f64) -> Discrete {
        let mut quantiles = self.quantiles(output);
        widen(&mut quantiles, output, scale);
        let masses = self.masses.iter().map(|(value, curve)| (*value, curve.at(output)));
        self.shape.atoms(&self.shape.stretched(&quantiles), masses)
    }

    /// Checks what a file could have got wrong.
    pub fn check(&self) -> Result<()> {
        let is_sound = |knot: &Knot| {
            (knot.at(SIZE - 1) - knot.at(0)).is_finite()
                && knot.unit > 0.0
                && knot.offsets.is_sorted()
        };
        let is_sound = curve::ascends(&self.outputs)
            && self.knots.len() == self.outputs.len()
            && self.knots.iter().all(is_sound)
            && self.edges.iter().all(Edge::is_sound)
            && self.masses.iter().all(|(value, curve)| value.is_finite() && curve.is_sound())
            && self
                .leeway
                .iter()
                .flatten()
                .all(|end| end.rate >= 0.0 && (end.from + end.rate).is_finite())
            && self.shape.is_sound();
        let needed = "that of a table of finite, ascending quantiles";
        check::that("the number of knots", self.knots.len() as f64, is_sound, needed).map(drop)
    }
}
