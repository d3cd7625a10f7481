//! From the exact forecasts at two knots to the segment between them.

use std::f64::consts::{FRAC_PI_2, PI};

use easyuq::distribution::Discrete;
use easyuq::{Forecast, Predictive, Result};

use super::table::{Entry, Segment};

/// A knot of the output, with its exact forecast.
pub(super) struct Knot {
    pub output: f64,
    pub forecast: Forecast,
    median: f64,
    /// Whether it is tied to values that do not move with the output: past outcomes, or a bound.
    is_pinned: bool,
}

impl Knot {
    pub fn new(output: f64, forecast: Forecast, past: &[f64]) -> Result<Self> {
        let is_past = |value: &f64| past.binary_search_by(|past| past.total_cmp(value)).is_ok();
        let is_pinned = match &forecast {
            Forecast::Discrete(atoms) => {
                atoms.atoms().any(|(value, mass)| mass > 1e-3 && is_past(&value))
            }
            _ => {
                let ends = forecast.interval(1.0)?;
                forecast.mass(ends.lower)? + forecast.mass(ends.upper)? > 1e-3
            }
        };
        Ok(Self { output, median: forecast.quantile(0.5)?, forecast, is_pinned })
    }
}

/// Two neighbouring knots.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a>(pub &'a Knot, pub &'a Knot);

impl Pair<'_> {
    /// How far values move from the first knot to the second.
    fn shift(self) -> f64 {
        if self.0.is_pinned || self.1.is_pinned { 0.0 } else { self.1.median - self.0.median }
    }

    /// How far the segment's CDF is from that at a knot within it, and how far its ends are apart.
    pub fn gaps(self, probe: &Knot) -> Result<[f64; 2]> {
        let share = (probe.output - self.0.output) / (self.1.output - self.0.output);
        let mut gaps = [0.0; 2];
        for level in [0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97] {
            let at = probe.forecast.quantile(level)?;
            let first = self.0.forecast.cdf(at - share * self.shift())?;
            let second = self.1.forecast.cdf(at + (1.0 - share) * self.shift())?;
            let mixed = first + share * (second - first);
            let mixed_below = (1.0 - share)
                * self.0.forecast.cdf_below(at - share * self.shift())?
                + share * self.1.forecast.cdf_below(at + (1.0 - share) * self.shift())?;
            gaps[0] += (mixed - probe.forecast.cdf(at)?).abs()
                + (mixed_below - probe.forecast.cdf_below(at)?).abs();
            gaps[1] += (second - first).abs();
        }
        Ok(gaps)
    }

    /// The segment, with at most `size` entries.
    pub fn segment(self, size: usize) -> Result<Segment> {
        let mut entries = match (&self.0.forecast, &self.1.forecast) {
            (Forecast::Discrete(first), Forecast::Discrete(second)) => {
                steps(first, &second.shifted(-self.shift())?, size)?
            }
            _ => self.ramps(size)?,
        };
        // Sums of kernels are monotone only up to rounding.
        for at in 1..entries.len() {
            entries[at] =
                std::array::from_fn(|field| entries[at][field].max(entries[at - 1][field]));
        }
        let entries = entries.into_iter().map(Entry::new).collect();
        let slope = (self.shift() / (self.1.output - self.0.output)) as f32;
        Ok(Segment { start: self.0.output as f32, end: self.1.output as f32, slope, entries })
    }

    /// Quantiles of both forecasts, closer together towards the tails, out to one in a million.
    fn ramps(self, size: usize) -> Result<Vec<[f64; 3]>> {
        let (far, shift) = (size / 9, self.shift());
        let cells = size - 2 * far - 1;
        let body = (1..cells).map(|cell| (FRAC_PI_2 * cell as f64 / cells as f64).sin().powi(2));
        let inner = (FRAC_PI_2 / cells as f64).sin().powi(2);
        let tail = (1..=far).map(|step| inner * (1e-6 / inner).powf(step as f64 / far as f64));
        let mut values = Vec::new();
        for level in tail.clone().chain(body).chain(tail.map(|level| 1.0 - level)) {
            values.extend([
                self.0.forecast.quantile(level)?,
                self.1.forecast.quantile(level)? - shift,
            ]);
        }
        values.sort_by(f64::total_cmp);
        let middle = values.len() / 4;
        let outermost =
            |(at, pair): (usize, &[f64])| f64::from(pair[usize::from(at >= middle)] as f32);
        let mut values: Vec<f64> = values.chunks(2).enumerate().map(outermost).collect();
        values.dedup();
        let mut entries = vec![[values[0], 0.0, 0.0]];
        for &value in &values {
            entries.push([value, self.0.forecast.cdf(value)?, self.1.forecast.cdf(value + shift)?]);
        }
        entries.push([values[values.len() - 1], 1.0, 1.0]);
        // A bound that `f32` cannot hold has been rounded to either side of its mass.
        for (side, forecast, shift) in [(1, &self.0.forecast, 0.0), (2, &self.1.forecast, shift)] {
            let (ends, last) = (forecast.interval(1.0)?, entries.len() - 2);
            if (ends.lower - shift) as f32 == values[0] as f32 {
                entries[1][side] = forecast.cdf(ends.lower)?;
            }
            if (ends.upper - shift) as f32 == values[values.len() - 1] as f32 {
                entries[last][side] = forecast.cdf_below(ends.upper)?;
            }
        }
        Ok(entries)
    }
}

/// The atoms of both forecasts. If they are too many, light neighbours stand as their median.
fn steps(first: &Discrete, second: &Discrete, size: usize) -> Result<Vec<[f64; 3]>> {
    let both = Discrete::average(&[first.clone(), second.clone()])?;
    let (values, cumulative) = (both.values(), both.cumulative());
    let before = |atom: usize| atom.checked_sub(1).map_or(0.0, |last| cumulative[last]);
    let angles: Vec<f64> = (0..=values.len()).map(|atom| before(atom).sqrt().asin()).collect();
    let ends_for = |width: f64| {
        let next = |&start: &usize| {
            let fitting =
                angles[start + 1..].iter().take_while(|&&angle| angle - angles[start] <= width);
            (start < values.len()).then(|| start + fitting.count().max(1))
        };
        std::iter::successors(Some(0), next).collect::<Vec<usize>>()
    };
    let widths = std::iter::successors(Some(PI / 8.0 / size as f64), |width| Some(1.1 * width));
    let ends = std::iter::once(0.0)
        .chain(widths)
        .map(ends_for)
        .find(|ends| ends.len() <= size)
        .unwrap_or_default();
    let mut entries = vec![[values[0], 0.0, 0.0]];
    for pair in ends.windows(2) {
        let (level, last) = (before(pair[0]).midpoint(before(pair[1])), values[pair[1] - 1]);
        entries.push([
            both.quantile(level)?.clamp(values[pair[0]], last),
            first.cdf(last)?,
            second.cdf(last)?,
        ]);
    }
    Ok(entries)
}
