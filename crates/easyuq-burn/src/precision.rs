//! The type that targets had, and the type that results get.

use burn::tensor::{DType, bf16, f16};
use easyuq::Predictive;
use serde::{Deserialize, Serialize};

/// How targets were rounded. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Precision {
    Exact,
    F32,
    F16,
    Bf16,
}

impl Precision {
    pub fn of(dtype: DType) -> Self {
        match dtype {
            DType::F32 | DType::Flex32 => Self::F32,
            DType::F16 => Self::F16,
            DType::BF16 => Self::Bf16,
            _ => Self::Exact,
        }
    }

    /// For targets that did not come as tensors: `f32` if they all could have been.
    pub fn judging_by<'a>(mut targets: impl Iterator<Item = &'a f64>) -> Self {
        if targets.all(|&target| Self::F32.round(target) == target) {
            Self::F32
        } else {
            Self::Exact
        }
    }

    /// What `value` would have been as a target.
    pub fn round(self, value: f64) -> f64 {
        match self {
            Self::Exact => value,
            Self::F32 => (value as f32).into(),
            Self::F16 => f16::from_f64(value).into(),
            Self::Bf16 => bf16::from_f64(value).into(),
        }
    }

    /// The CDF, with the mass of targets that were `threshold` before they were rounded up.
    pub fn cdf(self, forecast: &impl Predictive, threshold: f64) -> easyuq::Result<f64> {
        let rounded = self.round(threshold);
        let is_atom = rounded > threshold && rounded.is_finite() && forecast.mass(rounded)? > 0.0;
        forecast.cdf(if is_atom { rounded } else { threshold })
    }
}

/// Half precision would round bounds enough to change coverage, and `f16` ends at 65,504.
pub(crate) fn result_type(outputs: DType) -> DType {
    if outputs == DType::F64 { DType::F64 } else { DType::F32 }
}
