//! A head as a table of CDFs over segments of the output, and its stored form.

use std::f64::consts::FRAC_PI_2;

use easyuq::{FileError, Stored};
use serde::{Deserialize, Serialize};

use crate::frozen::Packed;
use crate::layout::Layout;
use crate::precision::Precision;

/// How far a compiled head is from the exact one, for the fit in which it is farthest.
///
/// It is measured on new outputs spread as the training outputs were, with outcomes that follow the
/// exact forecasts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distance {
    /// The relative difference in mean CRPS; 0.001 is a tenth of a percent.
    pub crps: f64,
    /// The difference in the share of outcomes in the 90% interval; 0.001 is a tenth of a point.
    pub coverage: f64,
}

impl Distance {
    /// The larger of both in units of what default settings aim for: 0.2% and 0.3 points.
    pub(super) fn shortfall(self) -> f64 {
        (self.crps / 0.002).max(self.coverage / 0.003)
    }
}

/// The forecasts from one knot of the output to the next.
///
/// At the share w of the way, the CDF is (1 − w) times the first of each entry's two probabilities
/// plus w times the second, and its values have moved by `slope` times the distance from `start`.
/// Basic EasyUQ interpolates just so, with no slope.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Segment {
    pub start: f32,
    pub end: f32,
    pub slope: f32,
    /// Ascending values, each with the CDF there at both knots. The first has 0 and the last 1.
    pub entries: Vec<Entry>,
}

/// A value and two probabilities. These are kept as 16-bit angles, which are finest in the tails.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Entry(f32, [[u8; 2]; 2]);

impl Entry {
    const ANGLE: f64 = FRAC_PI_2 / u16::MAX as f64;

    /// Probabilities are rounded up, so that a CDF that reaches a level exactly still does.
    pub fn new([value, first, second]: [f64; 3]) -> Self {
        let steps = |cdf: f64| (cdf.clamp(0.0, 1.0).sqrt().asin() / Self::ANGLE).ceil() as u16;
        Self(value as f32, [first, second].map(|cdf| steps(cdf).to_le_bytes()))
    }

    pub fn numbers(self) -> [f32; 3] {
        let cdf = |steps| (f64::from(u16::from_le_bytes(steps)) * Self::ANGLE).sin().powi(2) as f32;
        [self.0, cdf(self.1[0]), cdf(self.1[1])]
    }
}

impl Segment {
    /// What one with so many entries takes when stored.
    pub const fn bytes(entries: usize) -> usize {
        13 + 8 * entries
    }
}

/// One fit.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Column {
    /// Whether the CDF is linear between entries. Otherwise it is constant.
    pub is_smooth: bool,
    pub bounds: [f32; 2],
    pub segments: Vec<Segment>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Table {
    pub layout: Layout,
    pub precision: Precision,
    pub columns: Vec<Column>,
    pub distance: Distance,
}

impl Table {
    /// Whether every search stays inside the table, and every result is a number.
    pub fn is_sound(&self) -> bool {
        let is_sound = |Segment { start, end, slope, entries }: &Segment| {
            let entries: Vec<[f32; 3]> = entries.iter().map(|entry| entry.numbers()).collect();
            entries
                .as_flattened()
                .iter()
                .chain([start, end, slope])
                .all(|number| number.is_finite())
                && start < end
                && entries.len() >= 2
                && (0..3).all(|field| entries.is_sorted_by_key(|entry| entry[field]))
        };
        self.columns.len() == self.layout.fits()
            && !self.columns.is_empty()
            && self.columns.iter().all(|Column { bounds, segments, .. }| {
                bounds[0] <= bounds[1] && !segments.is_empty() && segments.iter().all(is_sound)
            })
    }
}

impl Stored for Table {
    const KIND: &'static str = "compiled head";
    const VERSION: u32 = 1;
}

impl Packed for Table {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.to_bytes()
    }

    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        let table = Some(Self::from_bytes(bytes)?).filter(Self::is_sound);
        table.ok_or(FileError::Damaged("its table is not one of distributions".into()))
    }
}
