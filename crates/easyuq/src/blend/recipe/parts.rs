//! The distributions that are averaged, each as quantiles along the output.

use rayon::prelude::*;

use super::constants::*;
use super::dependence::persistence;
use super::isotonic::Isotonic;
use super::sample::{Axis, effective_size};
use super::scale::{Point, Scale};
use super::window::{Line, Setting, Slope, Window};
use crate::base::Result;
use crate::blend::Blend;
use crate::blend::table::{Edge, Part, Quantiles, between};

/// What the fits to all folds, and to all rows, have in common.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub axes: [Axis; 2],
    pub scale: Scale,
    pub setting: Setting,
    /// The step of the outcomes' grid on their axis, or 0.
    pub step: f64,
    /// The lowest possible outcome on its axis, if the rows show one.
    pub floor: Option<f64>,
}

/// A window at each of some outputs, between which quantiles are interpolated.
struct Windows {
    outputs: Vec<f64>,
    windows: Vec<Window>,
}

/// Each point's place among the outputs, from 0 to 1 by weight. Tied outputs share theirs.
pub(super) fn ranks<T>(
    all: &[T],
    output: impl Fn(&T) -> f64,
    weight: impl Fn(&T) -> f64,
) -> Vec<f64> {
    let total: f64 = all.iter().map(&weight).sum();
    let (mut ranks, mut before) = (Vec::with_capacity(all.len()), 0.0);
    for tied in all.chunk_by(|a, b| output(a) == output(b)) {
        let own: f64 = tied.iter().map(&weight).sum();
        ranks.resize(ranks.len() + tied.len(), (before + own / 2.0) / total);
        before += own;
    }
    ranks
}

/// The rows at the centres of windows that reach `radius` in rank; the first and the last are among them.
pub(super) fn centres(ranks: &[f64], radius: f64) -> Vec<usize> {
    let steps = radius.recip().ceil() as usize;
    // The offset keeps a step from falling exactly on a rank, where rounding would decide.
    let row_at =
        |step: usize| ranks.partition_point(|&rank| rank < step as f64 / steps as f64 - 1e-9);
    let mut centres: Vec<usize> =
        (0..=steps).map(|step| row_at(step).min(ranks.len() - 1)).collect();
    centres.dedup_by_key(|&mut row| ranks[row]);
    centres
}

/// The rows within `radius` of one, each with Tukey's biweight of its distance in rank.
pub(super) fn near(
    ranks: &[f64],
    centre: usize,
    radius: f64,
) -> impl Iterator<Item = (usize, f64)> {
    let (centre, scale) = (ranks[centre], radius.recip());
    let [first, end] =
        [-0.999, 0.999].map(|side| ranks.partition_point(|&rank| rank < centre + side * radius));
    (first..end).map(move |row| (row, (1.0 - ((ranks[row] - centre) * scale).powi(2)).powi(2)))
}

/// The radius in rank of a window with this `reach`, among so many effective rows.
pub(super) fn radius(reach: f64, size: f64) -> f64 {
    (reach / libm::cbrt(size)).max(Blend::FEWEST_ROWS as f64 / size)
}

impl Windows {
    fn single(window: Window) -> Self {
        Self { outputs: vec![0.0], windows: vec![window] }
    }

    fn fit(
        points: &[Point],
        ranks: &[f64],
        radius: f64,
        fit: impl Fn(&[Point]) -> Window + Sync,
    ) -> Self {
        let mut centres = centres(ranks, radius);
        centres.dedup_by_key(|&mut row| points[row].output);
        let window = |&centre: &usize| {
            let point = |(row, height): (usize, f64)| Point {
                weight: points[row].weight * height,
                ..points[row]
            };
            fit(&near(ranks, centre, radius).map(point).collect::<Vec<_>>())
        };
        let windows = match points.len() > MOST_VALIDATED_ROWS {
            true => centres.par_iter().map(window).collect(),
            false => centres.iter().map(window).collect(),
        };
        Self { outputs: centres.iter().map(|&row| points[row].output).collect(), windows }
    }

    fn write_quantiles(&self, place: (f64, f64), quantiles: &mut Quantiles) {
        let (left, right, share) = between(&self.outputs, place.0);
        quantiles.fill(0.0);
        self.windows[left].add_quantiles(place, 1.0 - share, quantiles);
        if share > 0.0 {
            self.windows[right].add_quantiles(place, share, quantiles);
        }
    }
}

enum Fit {
    EasyUq(Isotonic),
    Windows(Windows),
}

/// All parts, fitted to the same points.
pub(super) struct Parts {
    frame: Frame,
    fits: Vec<Fit>,
    /// The first and the last output, on their axis.
    range: [f64; 2],
    pub edges: [Edge; 2],
}

impl Parts {
    /// Fits to ascending points, with EasyUQ on at most so many `bins` of them.
    pub fn fit(points: &[Point], frame: Frame, bins: usize) -> Result<Self> {
        let (setting, [x, y]) = (frame.setting, frame.axes);
        let ranks = ranks(points, |point| point.output, |point| point.weight);
        let size = effective_size(points.iter().map(|point| point.weight));
        let size = (size / setting.rows_per_case).max(1.0);
        let line = Line::fit(points, Slope::Fitted { overall: None }, setting.rows_per_case);
        let unit = (x.unit / y.unit).min(1e50);
        let (given, fitted) = (Slope::Given(unit), Slope::Fitted { overall: Some(line.slope) });
        let whole = |slope| Fit::Windows(Windows::single(Window::fit(points, slope, setting)));
        let local = |reach: f64, slope| {
            let fit = |near: &[Point]| Window::fit(near, slope, setting);
            Fit::Windows(Windows::fit(points, &ranks, radius(reach, size), fit))
        };
        let fit = |part: &Part| {
            Ok(match part {
                Part::EasyUq => Fit::EasyUq(Isotonic::fit(points, bins, frame.step, size)?),
                Part::Conformal => whole(given),
                Part::Line => whole(Slope::Fitted { overall: None }),
                Part::WideConformal => local(WIDE, given),
                Part::NarrowLine => local(NARROW, fitted),
                Part::NarrowLevel => local(NARROW, Slope::Given(0.0)),
            })
        };
        let range = [points[0].output, points[points.len() - 1].output];
        let edge = |(end, side): (usize, f64)| {
            let outer = near(&ranks, end, radius(NARROW, size));
            let outer: Vec<Point> = outer
                .map(|(row, height)| Point { weight: points[row].weight * height, ..points[row] })
                .collect();
            let mut line_there = Line::fit(&outer, Slope::Fitted { overall: None }, 1.0);
            // Errors that wander along the output tilt a line by chance, whether or not times are known.
            let errors: Vec<f64> = outer
                .iter()
                .map(|point| point.weight * point.trust * line_there.error(point))
                .collect();
            line_there.variance *= setting.rows_per_case.max(persistence(&errors));
            edge(&frame, (points[end].output, side), unit, [line, line_there])
        };
        let edges = [(0, -1.0), (points.len() - 1, 1.0)].map(edge);
        Ok(Self { frame, fits: PARTS.iter().map(fit).collect::<Result<_>>()?, range, edges })
    }

    /// Writes each part's quantiles for an oriented output, in the unit of the outcomes.
    pub fn write_quantiles(&self, output: f64, all: &mut [Quantiles]) {
        let [x, y] = self.frame.axes;
        let output = x.standardise(output);
        let inner = output.clamp(self.range[0], self.range[1]);
        let (place, excess) = ((inner, self.frame.scale.at(inner)), (output - inner) * x.unit);
        for (fit, quantiles) in self.fits.iter().zip(all) {
            match fit {
                Fit::EasyUq(fit) => fit.write_quantiles(place, quantiles),
                Fit::Windows(windows) => windows.write_quantiles(place, quantiles),
            }
            quantiles.iter_mut().for_each(|value| *value = y.restore(*value));
            self.edges[usize::from(excess > 0.0)].extend(quantiles, excess);
        }
    }
}

/// How to go on beyond the `output` at one `side`, given the lines of all rows and of the outer ones.
///
/// The slope starts as that of a right model, and moves to each line's in turn as far as that
/// differs far beyond chance, since it may be carried a long way.
fn edge(frame: &Frame, (output, side): (f64, f64), unit: f64, lines: [Line; 2]) -> Edge {
    let (mut slope, mut variance) = (unit, 0.0);
    for line in lines.iter().filter(|line| line.is_fitted()) {
        let kept = (1.0 - EVIDENCE.powi(2) * line.variance / (line.slope - slope).powi(2)).max(0.0);
        slope += kept * (line.slope - slope);
        variance += kept * (line.variance - variance).max(0.0);
    }
    let variance = variance.max(EDGE_VARIANCE * lines[0].variance);
    let ([x, y], scale) = (frame.axes, frame.scale);
    let per_output = |rate: f64| (rate / x.unit).min(f64::MAX);
    let (mut growth, mut power) = (scale.growth(output, side), scale.power);
    // Counts and amounts spread at least as the root of their size, whether or not few rows show it.
    let height = frame.floor.map(|floor| lines[1].at(output) - floor + scale.at(output) / 4.0);
    if let Some(height) = height.filter(|&height| side > 0.0 && height > 0.0 && power <= 0.5) {
        (growth, power) = (slope / height, 0.5);
    }
    Edge {
        slope: (slope * (y.unit / x.unit)).min(f64::MAX),
        growth: per_output(growth),
        power,
        slope_error: per_output(variance.sqrt() / scale.at(output)),
    }
}
