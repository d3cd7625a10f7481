//! One fit as CDFs over segments of the output. Burn's files hold these types.

use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};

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
pub struct Column {
    /// Whether the CDF is linear between entries. Otherwise it is constant.
    pub(super) is_smooth: bool,
    pub(super) bounds: [f32; 2],
    pub(super) segments: Vec<Segment>,
}

impl Column {
    /// Whether every search stays inside it, and every result is a number.
    pub(super) fn is_sound(&self) -> bool {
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
        self.bounds[0] <= self.bounds[1]
            && !self.segments.is_empty()
            && self.segments.iter().all(is_sound)
    }
}
