//! The distributions that are blended.

use super::levels::{COARSE, FINE, PART_SIZE};
use super::local::{Local, ranks};
use super::sample::{Axis, Row, effective_size};
use super::support::{Atom, snap};
use super::window::{Slope, Window};
use crate::base::{Result, check};
use crate::input::OutcomeKind;
use crate::paper::{EasyUq, EasyUqConfig};

/// How many parts there are.
pub(super) const PARTS: usize = 7;

/// In the order of the stored weights.
pub(super) const NAMES: [&str; PARTS] =
    ["EasyUQ", "conformal", "line", "wide conformal", "wide line", "narrow line", "narrow level"];
const NARROW_LINE: u8 = 5;
const NARROW_LEVEL: u8 = 6;

/// The radii of the windows in rank, times the cube root of the number of rows.
const WIDE: f64 = 2.6;
const NARROW: f64 = 1.05;
/// A window reaches at least so many rows to either side.
const LEAST_REACH: f64 = 8.0;

/// Every part, fitted to the same rows.
#[derive(Debug, Clone)]
pub(super) struct Parts {
    pub easyuq: EasyUq,
    axes: [Axis; 2],
    /// The others that are in use, each with its number.
    others: Vec<(u8, Local)>,
    /// How far the two parts without a slope move per unit of output below and above the rows.
    end_slopes: [f64; 2],
}

impl Parts {
    /// Fits the parts that `is_used` to sorted rows.
    pub fn fit(rows: &[Row], is_used: impl Fn(usize) -> bool) -> Result<Self> {
        let column = |of: fn(&Row) -> f64| rows.iter().map(of).collect::<Vec<f64>>();
        let weights = rows.iter().any(|row| row.weight != 1.0).then(|| column(|row| row.weight));
        let (outputs, outcomes) = (column(|row| row.output), column(|row| row.outcome));
        let easyuq = EasyUqConfig::new().fit_slices(&outputs, &outcomes, weights.as_deref())?;
        drop((outputs, outcomes, weights));

        let axes @ [x, y] = Axis::of(rows);
        let heaviest = rows.iter().map(|row| row.weight).fold(0.0, f64::max);
        let standardise = |row: &Row| Row {
            output: x.standardise(row.output),
            outcome: y.standardise(row.outcome),
            weight: (row.weight / heaviest).max(1e-30),
        };
        let rows: Vec<Row> = rows.iter().map(standardise).collect();
        let (ranks, size) = (ranks(&rows), effective_size(rows.iter().map(|row| row.weight)));
        let line = Window::fit(&rows, Slope::Fitted { overall: None }, true);
        let (unit, fitted) =
            (Slope::Given(x.unit_slope(&y)), Slope::Fitted { overall: Some(line.slope()) });
        let windows = |reach: f64, slope, is_scaled| {
            let radius = (reach / libm::cbrt(size)).max(LEAST_REACH / size);
            Local::fit(&rows, &ranks, radius, slope, is_scaled)
        };
        let narrow = windows(NARROW, fitted, true);
        // The less the outputs explain, the more is left on the chance that the trend ends.
        let explained = explained(&rows);
        let end_slopes = narrow.end_slopes().map(|slope| slope * explained);
        let part = |part: u8| match part {
            1 => Local::single(Window::fit(&rows, unit, false)),
            2 => Local::single(line.clone()),
            3 => windows(WIDE, unit, true),
            4 => windows(WIDE, fitted, true),
            NARROW_LINE => narrow.clone(),
            _ => windows(NARROW, Slope::Given(0.0), false),
        };
        let used = (1..PARTS as u8).filter(|&at| is_used(at.into()));
        Ok(Self { easyuq, axes, others: used.map(|at| (at, part(at))).collect(), end_slopes })
    }

    /// How far the parts without a slope move for an output beyond the rows.
    fn drift(&self, output: f64) -> f64 {
        let ([x, y], range) = (&self.axes, self.easyuq.output_range());
        let excess =
            x.standardise(output) - x.standardise(output.clamp(*range.start(), *range.end()));
        y.restore(self.end_slopes[usize::from(excess > 0.0)] * excess) - y.restore(0.0)
    }

    /// The atoms of all parts for an oriented output, ascending, on the values that `kind` allows.
    pub fn atoms(&self, output: f64, kind: OutcomeKind) -> Result<Vec<Atom>> {
        let drift = if kind == OutcomeKind::Continuous { self.drift(output) } else { 0.0 };
        let atom = |part: u8| {
            let drift = if part == 0 || part == NARROW_LEVEL { drift } else { 0.0 };
            move |(value, mass): (f64, f64)| Atom { value: value + drift, mass: mass as f32, part }
        };
        let ([x, y], basic) = (&self.axes, self.easyuq.predict(output)?);
        let mut atoms = Vec::with_capacity((PARTS + 3) * PART_SIZE);
        for (part, local) in &self.others {
            let values = local.quantiles(x.standardise(output)).map(|value| y.restore(value));
            atoms.extend(values.into_iter().zip(COARSE.masses.iter().copied()).map(atom(*part)));
        }
        if basic.values().len() > 2 * FINE.masses.len() {
            atoms.extend(FINE.atoms(&basic).map(atom(0)));
        } else {
            atoms.extend(basic.atoms().map(atom(0)));
        }
        // A stable sort merges the parts, each of which ascends already.
        atoms.sort_by(|a, b| a.value.total_cmp(&b.value));
        let is_finite = [0, atoms.len() - 1].iter().all(|&end| atoms[end].value.is_finite());
        check::that(
            "the size of the output",
            output.abs(),
            is_finite,
            "small enough for a finite forecast",
        )?;
        snap(&mut atoms, kind, &self.easyuq);
        Ok(atoms)
    }
}

/// The squared correlation of outputs and outcomes.
fn explained(rows: &[Row]) -> f64 {
    let sum =
        |term: &dyn Fn(&Row) -> f64| rows.iter().map(|row| row.weight * term(row)).sum::<f64>();
    let total = sum(&|_| 1.0);
    let (x, y) = (sum(&|row| row.output) / total, sum(&|row| row.outcome) / total);
    let product = sum(&|row| (row.output - x) * (row.outcome - y));
    let squares = sum(&|row| (row.output - x).powi(2)) * sum(&|row| (row.outcome - y).powi(2));
    if squares > 1e-200 { product * product / squares } else { 0.0 }
}
