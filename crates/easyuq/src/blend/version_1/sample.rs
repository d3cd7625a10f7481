//! The blend's training rows, in a canonical order and without unit or origin.

use crate::base::sort_key::sort_key;

/// One training row, with its output oriented so that outcomes increase.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Row {
    pub output: f64,
    pub outcome: f64,
    /// Positive, and at most 1.
    pub weight: f64,
}

/// Sorts by output, then outcome, then weight.
pub(super) fn sort(rows: &mut [Row]) {
    rows.sort_unstable_by_key(|row| [row.output, row.outcome, row.weight].map(sort_key));
}

/// Kish's effective number of rows.
pub(super) fn effective_size(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let total: f64 = weights.clone().sum();
    weights.map(|weight| (weight / total).powi(2)).sum::<f64>().recip()
}

/// Maps one column onto about the unit interval, where squares neither overflow nor vanish.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    origin: f64,
    /// Half the range, which unlike the range is always finite.
    half: f64,
}

impl Axis {
    /// The axes of the outputs and of the outcomes. A constant column borrows the other's unit.
    pub fn of(rows: &[Row]) -> [Self; 2] {
        let axis = |column: fn(&Row) -> f64| {
            let extreme = |pick: fn(f64, f64) -> f64| rows.iter().map(column).fold(f64::NAN, pick);
            let half = extreme(f64::max) / 2.0 - extreme(f64::min) / 2.0;
            Self { origin: column(&rows[rows.len() / 2]), half }
        };
        let axes = [axis(|row| row.output), axis(|row| row.outcome)];
        let spare = axes.iter().map(|axis| axis.half).find(|half| half.is_normal()).unwrap_or(1.0);
        axes.map(|axis| if axis.half.is_normal() { axis } else { Self { half: spare, ..axis } })
    }

    pub fn standardise(&self, value: f64) -> f64 {
        (value / 2.0 - self.origin / 2.0) / self.half
    }

    pub fn restore(&self, value: f64) -> f64 {
        2.0 * (self.origin / 2.0 + value * self.half)
    }

    /// What a slope of 1 from this axis to `other` is once both are standardised.
    pub fn unit_slope(&self, other: &Self) -> f64 {
        (self.half / other.half).min(1e50)
    }
}
