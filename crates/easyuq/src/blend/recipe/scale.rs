//! A first look at the errors: how their size changes along the output, and which are large.

use super::constants::*;
use super::sample::{Axis, Row, order_statistic};

/// A row on the axes, as the parts see it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub output: f64,
    pub outcome: f64,
    pub weight: f64,
    /// One over the [`Scale`] at its output.
    pub precision: f64,
    /// Huber's factor on its weight in a line: 1, or less for a large error.
    pub trust: f64,
}

/// The usual size of an error: a power of the distance from a pole beyond one end of the outputs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    /// The end at which errors are smallest, and the size there.
    end: f64,
    size: f64,
    /// One over the distance from the pole to `end`; negative if errors shrink as outputs grow.
    rate: f64,
    pub power: f64,
}

/// The median slope between each of `count` ascending points and the one half of them further on.
pub(super) fn robust_slope(count: usize, point: impl Fn(usize) -> (f64, f64)) -> f64 {
    let slope = |at: usize| {
        let (from, to) = (point(at), point(at + count.div_ceil(2)));
        Some((to.1 - from.1) / (to.0 - from.0)).filter(|slope| slope.abs() < 1e100)
    };
    let mut slopes: Vec<f64> =
        (0..count / 2).step_by(count.div_ceil(1000)).filter_map(slope).collect();
    if slopes.is_empty() { 0.0 } else { order_statistic(&mut slopes, 0.5) }
}

/// Each point's distance from the median of its four neighbours, which a curve hardly enters.
fn local_errors(points: &[Point]) -> Vec<f64> {
    let slope = robust_slope(points.len(), |at| (points[at].output, points[at].outcome));
    let error = |at: usize| points[at].outcome - slope * points[at].output;
    let local = |at: usize| {
        let first = at.saturating_sub(2).min(points.len() - 5);
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|step| error(first + step + usize::from(first + step >= at)));
        (error(at) - (a.min(b).max(c.min(d)) + a.max(b).min(c.max(d))) / 2.0).abs()
    };
    (0..points.len()).map(local).collect()
}

fn points(rows: &[Row], [x, y]: &[Axis; 2]) -> Vec<Point> {
    let point = |row: &Row| {
        let (output, outcome) = (x.standardise(row.output), y.standardise(row.unscaled()));
        Point { output, outcome, weight: row.weight, precision: 1.0, trust: 1.0 }
    };
    rows.iter().map(point).collect()
}

/// About the standard deviation of the errors of five or more sorted rows, from a straight line.
pub(super) fn usual_error(rows: &[Row]) -> f64 {
    let axes = Axis::of(rows);
    let points = points(rows, &axes);
    let slope = robust_slope(points.len(), |at| (points[at].output, points[at].outcome));
    let mut errors: Vec<f64> =
        points.iter().map(|point| point.outcome - slope * point.output).collect();
    axes[1].unit * (order_statistic(&mut errors, 0.84) - order_statistic(&mut errors, 0.16)) / 2.0
}

impl Scale {
    /// The scale of five or more sorted rows, and their points. No error counts as less than `least`.
    pub fn fit(rows: &[Row], axes: &[Axis; 2], least: f64) -> (Self, Vec<Point>) {
        let mut points = points(rows, axes);
        let mut errors = local_errors(&points);
        errors.iter_mut().for_each(|error| *error += (least / axes[1].unit).max(1e-12));
        let mut scale = Self::trend(&points, &errors);
        for (point, error) in points.iter_mut().zip(&mut errors) {
            point.precision = scale.at(point.output).recip();
            *error *= point.precision;
        }
        let mut some: Vec<f64> =
            errors.iter().copied().step_by(errors.len().div_ceil(1000)).collect();
        // Two thirds of normal errors are within a standard deviation. Where most are exactly
        // zero, the others must set the size.
        let (inner, outer) = (order_statistic(&mut some, 0.68), order_statistic(&mut some, 0.97));
        scale.size = inner.max(outer / 30.0);
        for (point, error) in points.iter_mut().zip(errors) {
            point.precision /= scale.size;
            point.trust = (HUBER_LIMIT * scale.size / error).min(1.0);
        }
        (scale, points)
    }

    /// The pole and the power that best explain the logarithm of the mean error in bins, drawn
    /// towards an even scale as far as chance could explain them.
    fn trend(points: &[Point], errors: &[f64]) -> Self {
        let even = Self { end: 0.0, size: 1.0, rate: 0.0, power: 0.0 };
        let count = (points.len() / SCALE_BIN_ROWS).min(BINS);
        let ends = [points[0].output, points[points.len() - 1].output];
        if count < 4 || ends[0] == ends[1] {
            return even;
        }
        let bin = |bin: usize| {
            let rows = bin * points.len() / count..(bin + 1) * points.len() / count;
            let size = rows.len() as f64;
            let output = points[rows.clone()].iter().map(|point| point.output).sum::<f64>() / size;
            (output, libm::log(errors[rows].iter().sum::<f64>() / size))
        };
        let (outputs, logs): (Vec<f64>, Vec<f64>) = (0..count).map(bin).unzip();
        let centre = logs.iter().sum::<f64>() / count as f64;
        let total: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
        let lean: f64 = logs.iter().zip(0..).map(|(log, at)| (log - centre) * f64::from(at)).sum();
        let (end, nearest) =
            if lean > 0.0 { (ends[0], outputs[0]) } else { (ends[1], outputs[count - 1]) };
        let (mut best, mut distance) = ((total, even), 2.0 * (ends[1] - ends[0]));
        while distance > (nearest - end).abs().max(1e-12) / 2.0 {
            let rate = lean.signum() / distance;
            let (mut sum, mut squares, mut product) = (0.0, 0.0, 0.0);
            for (output, log) in outputs.iter().zip(&logs) {
                let term = libm::log(1.0 + (rate * (output - end)).max(0.0));
                (sum, squares) = (sum + term, squares + term * term);
                product += term * (log - centre);
            }
            for power in [1.0, 0.5] {
                let scatter = squares - sum * sum / count as f64;
                let misfit = total - 2.0 * power * product + power * power * scatter;
                if misfit < best.0 - 1e-9 * total {
                    best = (misfit, Self { end, size: 1.0, rate, power });
                }
            }
            distance /= 2.0;
        }
        let (misfit, scale) = best;
        let by_chance = EVIDENCE * misfit.max(0.0) / (count - 2) as f64;
        match 1.0 - by_chance / (total - misfit) {
            kept @ 0.0..=1.0 => Self { power: kept * scale.power, ..scale },
            _ => even,
        }
    }

    pub fn at(&self, output: f64) -> f64 {
        let base = 1.0 + (self.rate * (output - self.end)).max(0.0);
        if self.power == 0.0 {
            self.size
        } else {
            self.size * libm::exp(self.power * libm::log(base))
        }
    }

    /// How fast the distance from the pole grows beyond `output`, as a share of itself. `side` is
    /// -1 below the outputs and 1 above them.
    pub fn growth(&self, output: f64, side: f64) -> f64 {
        (side * self.rate).max(0.0) / (1.0 + (self.rate * (output - self.end)).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;

    /// The scale at the second output over that at the first.
    fn ratio(rows: &[Row], outputs: [f64; 2]) -> f64 {
        let axes = Axis::of(rows);
        let [low, high] =
            outputs.map(|at| Scale::fit(rows, &axes, 0.0).0.at(axes[0].standardise(at)));
        high / low
    }

    #[test]
    fn it_follows_errors_over_decades_and_ignores_a_curve() {
        let decades = noisy(400).map(|(x, y)| (x.exp(), x.exp() * (1.0 + (y - x) / 4.0)));
        assert!((500.0..2000.0).contains(&ratio(&rows_of(decades), [20.0, 20_000.0])));
        let curved = noisy(400).map(|(x, y)| (x, y + x * x / 4.0));
        assert!((0.7..1.4).contains(&ratio(&rows_of(curved), [1.0, 9.0])));
    }
}
