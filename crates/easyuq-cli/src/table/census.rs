//! Noticing codes for missing values that were read as numbers.

use super::row::Schema;
use easyuq_console::note;
use easyuq_table::text::{exact, quoted};

/// Sizes that stand for "missing" in station data, surveys and exports of binary formats.
const CODES: [f64; 26] = [
    9.0,
    99.0,
    999.0,
    9999.0,
    99_999.0,
    999_999.0,
    9_999_999.0,
    99_999_999.0,
    9.99,
    99.9,
    99.99,
    999.9,
    999.99,
    9999.9,
    9999.99,
    777.0,
    7777.0,
    888.0,
    8888.0,
    32_767.0,
    32_768.0,
    65_535.0,
    2_147_483_647.0,
    2_147_483_648.0,
    1e20,
    1e30,
];

fn is_code(value: f64) -> bool {
    // Around 1e37 lie the fill values of netCDF and the largest `f32`, rounded in many ways.
    !(0.0..99.0).contains(&value)
        && (CODES.contains(&value.abs()) || (9e35..3.5e38).contains(&value.abs()))
}

/// One column's range without the usual codes, and those of them that occur outside it.
#[derive(Debug, Clone)]
pub struct Census {
    lowest: f64,
    highest: f64,
    codes: Vec<f64>,
}

impl Default for Census {
    fn default() -> Self {
        Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, codes: Vec::new() }
    }
}

impl Census {
    #[inline]
    pub fn add(&mut self, value: f64) {
        if self.lowest <= value && value <= self.highest {
            return;
        }
        if !is_code(value) {
            (self.lowest, self.highest) = (self.lowest.min(value), self.highest.max(value));
        } else if !self.codes.contains(&value) && self.codes.len() < 2 * CODES.len() {
            self.codes.push(value);
        }
    }

    pub fn merge(&mut self, other: Self) {
        let ends = [other.lowest, other.highest].into_iter().filter(|end| end.is_finite());
        ends.chain(other.codes).for_each(|value| self.add(value));
    }

    /// The codes that lie far outside the other values, or are the only negative ones.
    fn suspects(&self) -> impl Iterator<Item = f64> {
        self.codes.iter().copied().filter(|&code| {
            let gap = (self.lowest - code).max(code - self.highest);
            let is_far = gap > 2.0 * (self.highest - self.lowest) && gap > 0.5 * code.abs();
            gap.is_finite() && (is_far || (code <= -99.0 && self.lowest >= 0.0))
        })
    }

    /// Warns of suspects in the `wanted`-th column of numbers.
    pub fn warn(&self, schema: &Schema, wanted: usize) {
        let Some(codes) = self.suspects().map(exact).reduce(|all, code| all + "," + &code) else {
            return;
        };
        note(format_args!(
            "warning: {}: column {} has {codes}, far outside its other values ({} to {}); \
             if that stands for a missing value, pass --missing={codes}",
            schema.file,
            quoted(&schema.wanted_names()[wanted]),
            exact(self.lowest),
            exact(self.highest),
        ));
    }
}
