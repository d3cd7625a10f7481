//! The distribution of the outcomes near one output: a line, a spread, and the errors' quantiles.

use super::levels::{COARSE, PART_SIZE};
use super::sample::{Row, effective_size};

/// A window's slope is expected to differ from that of all rows by at least this share of it.
const SLOPE_DEVIATION: f64 = 0.3;
/// Errors beyond so many mean absolute errors count less in a line.
const HUBER_LIMIT: f64 = 2.0;
/// The least spread within a window, as a share of its mean.
const LEAST_SPREAD: f64 = 0.25;

/// How outcomes are moved from their own output to a new one.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slope {
    /// By a slope that is known.
    Given(f64),
    /// By robust least squares, drawn towards the slope of all rows if that is given.
    Fitted { overall: Option<f64> },
}

/// A line through weighted rows.
#[derive(Debug, Clone, Copy)]
struct Line {
    /// The weighted means of output and outcome.
    centre: (f64, f64),
    slope: f64,
    /// The weighted sum of squared distances of the outputs from their mean.
    scatter: f64,
    /// How much of the slope comes from these rows, from 0 to 1.
    freedom: f64,
    /// The variance of the slope.
    variance: f64,
}

impl Line {
    fn fit(rows: &[Row], weights: &[f64], rule: Slope) -> Self {
        let (mut total, mut x, mut y) = (0.0, 0.0, 0.0);
        for (row, weight) in rows.iter().zip(weights) {
            total += weight;
            x += weight * (row.output - rows[0].output);
            y += weight * row.outcome;
        }
        let centre = (rows[0].output + x / total, y / total);
        let known = |slope| Self { centre, slope, scatter: 1.0, freedom: 0.0, variance: 0.0 };
        let overall = match rule {
            Slope::Given(slope) => return known(slope),
            Slope::Fitted { overall } => overall,
        };
        let [mut scatter, mut product, mut outcomes, mut noisy, mut squares] = [0.0; 5];
        for (row, weight) in rows.iter().zip(weights) {
            let (dx, dy) = (row.output - centre.0, row.outcome - centre.1);
            scatter += weight * dx * dx;
            product += weight * dx * dy;
            outcomes += weight * dy * dy;
            noisy += (weight * dx).powi(2);
            squares += weight * weight;
        }
        if scatter < 1e-100 {
            return known(overall.unwrap_or(0.0));
        }
        let own = product / scatter;
        let size = total * total / squares;
        let misfit = (outcomes - own * product).max(0.0);
        let variance = misfit / total * size / (size - 2.0).max(0.5) * noisy / scatter / scatter;
        let freedom = overall.map_or(1.0, |overall| {
            let prior =
                ((own - overall).powi(2) - variance).max((SLOPE_DEVIATION * overall).powi(2));
            if variance > 0.0 { prior / (prior + variance) } else { 1.0 }
        });
        let slope = freedom * own + (1.0 - freedom) * overall.unwrap_or(0.0);
        Self { centre, slope: slope.max(0.0), scatter, freedom, variance: freedom * variance }
    }

    fn at(&self, output: f64) -> f64 {
        self.centre.1 + self.slope * (output - self.centre.0)
    }

    /// A row's error, enlarged by as much as fitting the slope to that row has shrunk it.
    fn error(&self, row: &Row, weight: f64) -> f64 {
        let leverage = self.freedom * weight * (row.output - self.centre.0).powi(2) / self.scatter;
        (row.outcome - self.at(row.output)) / (1.0 - leverage.min(0.9)).sqrt()
    }
}

/// The size of the errors relative to their mean size: linear in the output, above a floor.
#[derive(Debug, Clone, Copy)]
struct Spread {
    centre: f64,
    growth: f64,
    floor: f64,
}

impl Spread {
    const EVEN: Self = Self { centre: 0.0, growth: 0.0, floor: 1.0 };

    /// Regresses the sizes on the output, and keeps as much of the trend as stands out from noise.
    fn fit(rows: &[Row], weights: &[f64], sizes: &[f64]) -> Self {
        let terms =
            || rows.iter().zip(weights).zip(sizes).map(|((row, &w), &s)| (row.output, w, s));
        let total: f64 = weights.iter().sum();
        let centre = terms().map(|(x, weight, _)| weight * x).sum::<f64>() / total;
        let mean = terms().map(|(_, weight, size)| weight * size).sum::<f64>() / total;
        let (mut scatter, mut product, mut noise) = (0.0, 0.0, 0.0);
        for (x, weight, size) in terms() {
            let term = weight * (x - centre) * (size - mean);
            scatter += weight * (x - centre).powi(2);
            (product, noise) = (product + term, noise + term * term);
        }
        let growth = product / scatter / mean * (1.0 - noise / (product * product)).max(0.0);
        if scatter < 1e-100 || !growth.is_finite() {
            return Self::EVEN;
        }
        let ends = [rows[0], rows[rows.len() - 1]].map(|row| 1.0 + growth * (row.output - centre));
        Self { centre, growth, floor: ends[0].min(ends[1]).max(LEAST_SPREAD) }
    }

    fn at(&self, output: f64) -> f64 {
        (1.0 + self.growth * (output - self.centre)).max(self.floor)
    }
}

/// A fitted window.
#[derive(Debug, Clone)]
pub(super) struct Window {
    line: Line,
    spread: Spread,
    /// The variance of the slope over that of the errors.
    doubt: f64,
    errors: [f64; PART_SIZE],
}

impl Window {
    /// Fits to ascending rows with positive weights. With `is_scaled` the spread may vary too.
    pub fn fit(rows: &[Row], rule: Slope, is_scaled: bool) -> Self {
        let mut weights: Vec<f64> = rows.iter().map(|row| row.weight).collect();
        let (mut line, mut spread) = (Line::fit(rows, &weights, rule), Spread::EVEN);
        let total: f64 = weights.iter().sum();
        if is_scaled || line.freedom > 0.0 {
            let sizes: Vec<f64> =
                rows.iter().map(|row| line.error(row, row.weight).abs()).collect();
            if is_scaled {
                spread = Spread::fit(rows, &weights, &sizes);
            }
            // One step of Huber's reweighting keeps a wild outcome from tilting the line.
            let limit =
                HUBER_LIMIT * sizes.iter().zip(&weights).map(|(s, w)| s * w).sum::<f64>() / total;
            for ((weight, row), size) in weights.iter_mut().zip(rows).zip(sizes) {
                let scale = spread.at(row.output);
                *weight *= (limit * scale / size).min(1.0) / (scale * scale);
            }
            line = Line::fit(rows, &weights, rule);
        }
        let mut errors: Vec<(f64, f64)> = (rows.iter().zip(weights))
            .map(|(row, weight)| {
                (line.error(row, weight) / spread.at(row.output), row.weight / total)
            })
            .collect();
        errors.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let variance: f64 = errors.iter().map(|(error, mass)| mass * error * error).sum();
        let doubt = if variance > 1e-200 { line.variance / variance } else { 0.0 };
        Self { line, spread, doubt, errors: quantiles(&errors) }
    }

    pub fn slope(&self) -> f64 {
        self.line.slope
    }

    /// Adds `share` times the quantiles for `output` to `sums`.
    pub fn add_quantiles(&self, output: f64, share: f64, sums: &mut [f64; PART_SIZE]) {
        let tilt = self.doubt.sqrt() * (output - self.line.centre.0);
        let (middle, scale) = (self.line.at(output), self.spread.at(output).hypot(tilt));
        for (sum, error) in sums.iter_mut().zip(&self.errors) {
            *sum += share * (middle + scale * error);
        }
    }
}

/// The coarse quantiles of the next error, given ascending errors whose masses sum to 1.
///
/// The k-th of n equal errors stands at level k / (n + 1), as exchangeability says it should. What
/// lies beyond the outermost goes into Pareto tails, which are the heavier the fewer the rows.
fn quantiles(errors: &[(f64, f64)]) -> [f64; PART_SIZE] {
    let size = effective_size(errors.iter().map(|error| error.1));
    let level = |below: f64, mass: f64| (size * (below + mass / 2.0) + 0.5) / (size + 1.0);
    let (first, last) = (errors[0], errors[errors.len() - 1]);
    let (mut at, mut below) = (0, 0.0);
    let mut quantiles: [f64; PART_SIZE] = std::array::from_fn(|cell| {
        let wanted = COARSE.middles[cell];
        while let Some(next) = errors.get(at + 1) {
            let (from, to) = (level(below, errors[at].1), level(below + errors[at].1, next.1));
            if wanted < to {
                let share = ((wanted - from) / (to - from)).max(0.0);
                return errors[at].0 + share * (next.0 - errors[at].0);
            }
            (at, below) = (at + 1, below + errors[at].1);
        }
        last.0
    });
    let quartiles = [PART_SIZE / 3, PART_SIZE - 1 - PART_SIZE / 3].map(|cell| quantiles[cell]);
    let (mut excesses, mut typical) = ([0.0; 2], 0.0);
    for (error, mass) in errors {
        excesses[0] += 4.0 * mass * (quartiles[0] - error).max(0.0);
        excesses[1] += 4.0 * mass * (error - quartiles[1]).max(0.0);
        typical += mass * (error - quartiles[0].midpoint(quartiles[1])).abs();
    }
    let shape = 0.05 + 1.0 / (size + 1.0);
    for (side, (end, sign)) in [(first, -1.0), (last, 1.0)].into_iter().enumerate() {
        // The mean excess over that side's quartile, and in few rows the errors' overall size.
        let scale = (0.8 * size * excesses[side] + 10.0 * typical) / (size + 10.0);
        let outer = level(0.0, end.1);
        for (cell, wanted) in
            COARSE.middles.iter().take_while(|&&wanted| wanted < outer).enumerate()
        {
            let reach = scale * (libm::pow(outer / wanted, shape) - 1.0) / shape;
            quantiles[if side == 0 { cell } else { PART_SIZE - 1 - cell }] += sign * reach;
        }
    }
    quantiles
}
