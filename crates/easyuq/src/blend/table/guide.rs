//! How features move and widen a forecast.
//!
//! The output gives a centre and a unit of error. One forest shifts that centre by so many units,
//! and the table is read at the result. The other widens the quantiles about it.

use serde::{Deserialize, Serialize};

use super::curve::{ascends, between};
use super::levels::Quantiles;
use crate::base::{Result, check};
use crate::input::{Feature, narrowed};
use crate::trees::Forest;

/// No forecast is made wider or narrower than by e to this.
pub(super) const LARGEST_LOG_SCALE: f64 = 3.0;

/// How much one feature matters.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Effect {
    /// Its share of what the trees learned about the centre. The output has the share that no feature has.
    pub centre: f64,
    /// The same for the width.
    pub width: f64,
}

/// The centre and the unit of error along the oriented output: linear between some outputs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::blend) struct Baseline {
    pub outputs: Vec<f64>,
    pub centres: Vec<f64>,
    pub units: Vec<f64>,
    /// Of the centre, below the first output and above the last.
    pub slopes: [f64; 2],
}

impl Baseline {
    pub fn at(&self, output: f64) -> [f64; 2] {
        let (left, right, share) = between(&self.outputs, output);
        let at = |values: &[f64]| (1.0 - share) * values[left] + share * values[right];
        let excess = if left == right { output - self.outputs[left] } else { 0.0 };
        [at(&self.centres) + self.slopes[usize::from(excess > 0.0)] * excess, at(&self.units)]
    }
}

/// Spreads quantiles about a `centre`.
pub(in crate::blend) fn widen(quantiles: &mut Quantiles, centre: f64, scale: f64) {
    if scale != 1.0 {
        quantiles.iter_mut().for_each(|value| *value = centre + scale * (*value - centre));
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::blend) struct Guide {
    pub features: Vec<Feature>,
    pub effects: Vec<Effect>,
    /// The share of the CRPS that the features saved in cross-validation.
    pub gain: f64,
    pub baseline: Baseline,
    /// Both read the features and then the oriented output.
    pub shift: Forest,
    pub log_scale: Forest,
}

impl Guide {
    pub fn scale(log_scale: f64) -> f64 {
        libm::exp(log_scale.clamp(-LARGEST_LOG_SCALE, LARGEST_LOG_SCALE))
    }

    /// Where to read the table, and by what factor to widen.
    pub fn at<T: Copy + Into<f64>>(&self, output: f64, features: &[T]) -> Result<[f64; 2]> {
        if let (Some(first), []) = (self.features.first(), features) {
            return Err(first.missing());
        }
        check::length("a row of features", features.len(), self.features.len())?;
        let value =
            |column: usize| narrowed(features.get(column).map_or(output, |&value| value.into()));
        let [centre, unit] = self.baseline.at(output);
        Ok([centre + unit * self.shift.at(value), Self::scale(self.log_scale.at(value))])
    }

    /// Checks what a file could have got wrong.
    pub fn check(&self) -> Result<()> {
        let (Baseline { outputs, centres, units, slopes }, count) =
            (&self.baseline, self.features.len());
        let is_sound = ascends(outputs)
            && [centres.len(), units.len(), self.effects.len()]
                == [outputs.len(), outputs.len(), count]
            && centres.iter().chain(units).chain(slopes).all(|value| value.is_finite())
            && self.shift.is_sound(count + 1)
            && self.log_scale.is_sound(count + 1);
        let needed = "that of finite trees which read them";
        check::that("the number of features", count as f64, is_sound, needed).map(drop)
    }
}
