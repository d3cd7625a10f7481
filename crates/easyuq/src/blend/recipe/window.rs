//! The distribution of the outcomes near one output: a line, and the errors' quantiles.

use std::sync::LazyLock;

use super::constants::*;
use super::sample::size_in_tails;
use super::scale::Point;
use crate::blend::table::{LEVELS, Quantiles, SIZE};

/// How outcomes are moved from their own output to a new one.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slope {
    /// By a slope that is known.
    Given(f64),
    /// By robust least squares, drawn towards the slope of all rows if that is given.
    Fitted { overall: Option<f64> },
}

/// What all windows of one fit have in common.
#[derive(Debug, Clone, Copy)]
pub(super) struct Setting {
    /// How many rows are worth one independent row.
    pub rows_per_case: f64,
    /// The scale of the tails if the errors have none, as on an exact line.
    pub spare_scale: f64,
}

/// A line through weighted points.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    /// The weighted means of output and outcome.
    centre: (f64, f64),
    pub slope: f64,
    /// The variance of the slope.
    pub variance: f64,
    /// A point's leverage, for each unit of its weight and of its squared distance from the centre.
    leverage: f64,
}

impl Point {
    fn weight_in_line(&self) -> f64 {
        self.weight * self.trust * self.precision * self.precision
    }
}

impl Line {
    pub fn fit(points: &[Point], rule: Slope, rows_per_case: f64) -> Self {
        let (mut total, mut x, mut y) = (0.0, 0.0, 0.0);
        for point in points {
            let weight = point.weight_in_line();
            total += weight;
            x += weight * (point.output - points[0].output);
            y += weight * point.outcome;
        }
        let centre = (points[0].output + x / total, y / total);
        let known = |slope| Self { centre, slope, variance: 0.0, leverage: 0.0 };
        let overall = match rule {
            Slope::Given(slope) => return known(slope),
            Slope::Fitted { overall } => overall,
        };
        let [mut scatter, mut product, mut outcomes, mut noisy, mut mass, mut squares] = [0.0; 6];
        for point in points {
            let (dx, dy) = (point.output - centre.0, point.outcome - centre.1);
            let weight = point.weight_in_line();
            scatter += weight * dx * dx;
            product += weight * dx * dy;
            outcomes += weight * dy * dy;
            noisy += point.weight * weight * dx * dx;
            (mass, squares) = (mass + point.weight, squares + point.weight * point.weight);
        }
        if scatter < 1e-100 * total {
            return known(overall.unwrap_or(0.0));
        }
        let (own, size) = (product / scatter, mass * mass / squares);
        let misfit = (outcomes - own * product).max(0.0) / mass * size / (size - 2.0).max(0.5);
        let variance = rows_per_case * misfit * (noisy / scatter) / scatter;
        let freedom = overall.map_or(1.0, |overall| {
            let prior = ((own - overall).powi(2) - variance).max(0.0);
            if variance > 0.0 { prior / (prior + variance) } else { 1.0 }
        });
        let slope = (freedom * own + (1.0 - freedom) * overall.unwrap_or(0.0)).max(0.0);
        Self { centre, slope, variance: freedom * variance, leverage: freedom / scatter }
    }

    /// Whether the points had a say in its slope.
    pub fn is_fitted(&self) -> bool {
        self.leverage > 0.0
    }

    pub fn at(&self, output: f64) -> f64 {
        self.centre.1 + self.slope * (output - self.centre.0)
    }

    /// A point's scaled error, enlarged by about as much as fitting the slope to it has shrunk it.
    pub fn error(&self, point: &Point) -> f64 {
        let leverage =
            self.leverage * point.weight_in_line() * (point.output - self.centre.0).powi(2);
        let leverage = if leverage < 0.9 { leverage } else { 0.9 };
        (point.outcome - self.at(point.output))
            * point.precision
            * (1.0 + leverage * (0.5 + leverage))
    }
}

/// A fitted window.
#[derive(Debug, Clone)]
pub(super) struct Window {
    pub line: Line,
    errors: Quantiles,
}

impl Window {
    /// Fits to ascending points with positive weights.
    pub fn fit(points: &[Point], rule: Slope, setting: Setting) -> Self {
        let line = Line::fit(points, rule, setting.rows_per_case);
        let entry = |point: &Point| Entry::new(line.error(point), point.weight);
        let mut entries: Vec<Entry> = points.iter().map(entry).collect();
        entries.sort_unstable();
        let spare = setting.spare_scale * points[points.len() / 2].precision;
        Self { line, errors: quantiles(&entries, setting.rows_per_case, spare) }
    }

    /// Adds `share` times the quantiles for `output`, where errors have this `scale`, to `sums`.
    pub fn add_quantiles(&self, (output, scale): (f64, f64), share: f64, sums: &mut Quantiles) {
        let tilt = self.line.variance * (output - self.line.centre.0).powi(2);
        let width = (scale * scale + tilt).sqrt();
        let (middle, width) = (share * self.line.at(output), share * width);
        sums.iter_mut().zip(&self.errors).for_each(|(sum, error)| *sum += middle + width * error);
    }
}

/// An error and its weight in single precision, as one integer that sorts fast and by the error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(i64);

impl Entry {
    /// Makes the bits of a float sort as it does, and undoes that.
    fn flipped(bits: i32) -> i32 {
        bits ^ ((bits >> 31) & i32::MAX)
    }

    fn new(error: f64, weight: f64) -> Self {
        let error = Self::flipped((error.clamp(-1e30, 1e30) as f32).to_bits() as i32);
        Self(i64::from(error) << 32 | i64::from((weight as f32).max(1e-37).to_bits()))
    }

    fn error(self) -> f64 {
        f32::from_bits(Self::flipped((self.0 >> 32) as i32) as u32).into()
    }

    fn weight(self) -> f64 {
        f32::from_bits(self.0 as u32).into()
    }
}

/// How many of some ascending probabilities are below each of the [`LEVELS`].
///
/// It looks each up in a table instead of merging both, whose branches no processor could predict.
pub(super) fn places(probabilities: &[f64]) -> [usize; SIZE] {
    /// No bucket holds two levels.
    const BUCKETS: usize = 256;
    // For each bucket, how many levels are before it, and the next one.
    static TABLE: LazyLock<[(usize, f64); BUCKETS]> = LazyLock::new(|| {
        std::array::from_fn(|bucket| {
            let before =
                LEVELS.middles.partition_point(|&level| level < bucket as f64 / BUCKETS as f64);
            (before, LEVELS.middles.get(before).copied().unwrap_or(2.0))
        })
    });
    let (table, mut counts) = (&*TABLE, [0; 2 * SIZE]);
    for (at, &probability) in probabilities.iter().enumerate() {
        let (before, next) = table[usize::from((probability * BUCKETS as f64) as u8)];
        counts[(before + usize::from(next <= probability)) % (2 * SIZE)] = at + 1;
    }
    let (mut places, mut most) = ([0; SIZE], 0);
    for (place, count) in places.iter_mut().zip(counts) {
        most = count.max(most);
        *place = most;
    }
    places
}

/// The quantiles of the next error, given the past ones in order.
///
/// A new error is as likely to fall in any of the n + 1 gaps between n independent ones. So the
/// k-th stands at level k / (n + 1), and Pareto tails cover the two outer gaps.
fn quantiles(entries: &[Entry], rows_per_case: f64, spare_scale: f64) -> Quantiles {
    static LOGS: LazyLock<Quantiles> = LazyLock::new(|| LEVELS.middles.map(libm::log));
    // The weight below the middle of each entry.
    let (mut total, mut squares) = (0.0, 0.0);
    let middle = |entry: &Entry| {
        (total, squares) = (total + entry.weight(), squares + entry.weight().powi(2));
        total - entry.weight() / 2.0
    };
    let mut levels: Vec<f64> = entries.iter().map(middle).collect();
    let size = size_in_tails(total * total / squares, rows_per_case);
    let (pace, lag) = (size / (size + 1.0) / total, 0.5 / (size + 1.0));
    levels.iter_mut().for_each(|below| *below = pace * *below + lag);
    let (mut quantiles, last) = (LEVELS.middles, entries.len() - 1);
    for (wanted, next) in quantiles.iter_mut().zip(places(&levels)) {
        let (left, right) = (next.saturating_sub(1), next.min(last));
        let (from, step) = (entries[left].error(), levels[right] - levels[left] + 1e-100);
        *wanted = from + (*wanted - levels[left]) / step * (entries[right].error() - from);
    }
    // Each tail's scale comes from quantiles that a stray error does not move far.
    let inner = |cell: usize| [quantiles[cell], quantiles[SIZE - 1 - cell]];
    let ([low, high], outer) = (inner(SIZE / 3), inner(TAIL_CELL));
    let (excesses, typical) =
        ([low - outer[0], outer[1] - high], (outer[1] - outer[0]) * TAIL_SHARES[1]);
    // The Pareto shape of Student's t.
    let shape = 1.0 / (size + 1.0);
    for (side, (end, sign)) in
        [(levels[0], -1.0), (1.0 - levels[last], 1.0)].into_iter().enumerate()
    {
        let scale = (TAIL_SHARES[0] * size * excesses[side] + 10.0 * typical) / (size + 10.0);
        let scale = if scale > 1e-6 * spare_scale { scale } else { spare_scale };
        let outermost = libm::log(end);
        for (cell, log) in LOGS.iter().take_while(|&&log| log < outermost).enumerate() {
            // The first terms of (exp(shape · depth) − 1) / shape.
            let depth = outermost - log;
            let reach = depth * (1.0 + shape * depth * (0.5 + shape * depth / 6.0));
            quantiles[if side == 0 { cell } else { SIZE - 1 - cell }] += sign * scale * reach;
        }
    }
    quantiles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kth_of_n_errors_stands_at_k_over_n_plus_one() {
        let entries: Vec<Entry> = (-49..50).map(|error| Entry::new(error.into(), 0.3)).collect();
        assert!(entries.is_sorted());
        for (found, level) in quantiles(&entries, 1.0, 1.0).into_iter().zip(LEVELS.middles) {
            let is_inner = (0.01..0.99).contains(&level);
            let expected = 100.0 * level - 50.0;
            assert!(if is_inner { (found - expected).abs() < 1e-4 } else { found.abs() > 49.0 });
        }
    }

    #[test]
    fn a_line_is_that_of_least_squares() {
        let point =
            |(output, outcome)| Point { output, outcome, weight: 1.0, precision: 1.0, trust: 1.0 };
        let points = [(0.0, 1.0), (1.0, 1.0), (2.0, 4.0), (3.0, 4.0)].map(point);
        let line = Line::fit(&points, Slope::Fitted { overall: None }, 1.0);
        // The errors are ±0.3 and ±0.9, and the outputs' scatter is 5.
        let expected = [(line.slope, 1.2), (line.at(0.0), 0.7), (line.variance, 1.8 / 2.0 / 5.0)];
        assert!(expected.iter().all(|(found, right)| (found - right).abs() < 1e-12));
    }
}
