//! All that cross-validation decides.

use super::constants::PARTS;
use super::finish;
use super::held_out::{HeldOut, Study};
use super::sample::effective_size;
use crate::base::{Error, Result};
use crate::blend::BlendConfig;
use crate::blend::table::{Dressing, Part, Shape, Table, Validation};
use crate::input::{OutcomeKind, Smoothing};

pub(super) struct Choices {
    pub weights: Vec<(Part, f64)>,
    /// For each point mass, the weight of its sharp estimate.
    pub sharpness: Vec<f64>,
    pub shape: Shape,
    pub validation: Validation,
}

impl Choices {
    pub fn new(study: &Study, config: &BlendConfig) -> Result<Self> {
        let HeldOut { weights, sharpness, cases, rows_per_case } = study.cross_validate()?;
        let (points, kind) = (study.points, study.outcomes.kind);
        let is_continuous = kind == OutcomeKind::Continuous;
        let size = effective_size(points.iter().map(|point| point.weight))
            / study.frame.setting.rows_per_case;
        let dressing = match config.smoothing {
            Smoothing::Fixed(kernel) => Dressing::Fixed(kernel),
            Smoothing::On if kind == (OutcomeKind::Discrete { distinct: 1 }) => {
                return Err(Error::ConstantOutcome { value: study.rows[0].outcome });
            }
            Smoothing::On | Smoothing::Auto if is_continuous => {
                finish::dressing(&cases, size, 0.0)?
            }
            Smoothing::On => {
                // A forecast of one value has no spread, so half a usual error is added to each.
                let usual = study.frame.axes[1].unit / points[points.len() / 2].precision;
                finish::dressing(&cases, size, usual / 2.0)?
            }
            _ => Dressing::None,
        };
        let mut shape = Shape {
            stretch: if is_continuous {
                finish::stretch(&cases, dressing, size, rows_per_case)?
            } else {
                1.0
            },
            support: study.outcomes.support.clone(),
            surest: study.surest(),
            dressing,
            bounds: [config.bounds.lower, config.bounds.upper]
                .map(|bound| bound.is_finite().then_some(bound)),
        };
        let validation = finish::validate(&cases, &shape)?;
        shape.stretch *= if is_continuous { config.narrowing } else { 1.0 };
        Ok(Self { weights: PARTS.into_iter().zip(weights).collect(), sharpness, shape, validation })
    }

    /// Those of a table without point masses.
    pub fn kept_from(table: &Table) -> Self {
        let Table { weights, shape, validation, .. } = table;
        Self {
            weights: weights.clone(),
            sharpness: Vec::new(),
            shape: shape.clone(),
            validation: *validation,
        }
    }
}
