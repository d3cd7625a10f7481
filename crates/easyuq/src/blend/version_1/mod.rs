//! The reader of version 1, whose files hold rows and choices but no table.
//!
//! Its parts are fitted again on loading, so this recipe is a file format. Never change it, and
//! use none of it elsewhere.

mod finish;
mod levels;
mod local;
mod parts;
mod sample;
mod support;
mod window;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::table::Validation;
use crate::base::{Result, check};
use crate::distribution::Forecast;
use crate::input::{OutcomeKind, Rows};
use crate::paper::fit::Ranked;
use finish::Finish;
use parts::{NAMES, PARTS, Parts};
use sample::Row;

/// What the cross-validation chose.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Choices {
    pub kind: OutcomeKind,
    weights: [f64; PARTS],
    finish: Finish,
    pub validation: Validation,
}

#[derive(Debug)]
pub(super) struct Blend {
    parts: Parts,
    pub choices: Choices,
}

impl Blend {
    /// From oriented rows.
    pub fn refit(rows: &Rows, choices: Choices) -> Result<Self> {
        check::weights(&choices.weights, PARTS)?;
        choices.weights.iter().try_for_each(|&w| check::probability("weight", w).map(drop))?;
        choices.finish.check()?;
        let weight = |row: usize| rows.weight(row);
        let kept = (0..rows.outputs.len()).filter(|&row| weight(row) > 0.0);
        let heaviest = kept.clone().map(weight).fold(0.0, f64::max);
        let row = |row: usize| Row {
            output: rows.outputs[row],
            outcome: rows.outcomes[row],
            weight: (weight(row) / heaviest).max(1e-100),
        };
        let mut rows: Vec<Row> = kept.map(row).collect();
        sample::sort(&mut rows);
        Ok(Self { parts: Parts::fit(&rows, |part| choices.weights[part] > 0.0)?, choices })
    }

    pub fn rows(&self) -> Arc<Ranked> {
        self.parts.easyuq.rows.clone()
    }

    pub fn weights(&self) -> impl Iterator<Item = (&'static str, f64)> {
        NAMES.into_iter().zip(self.choices.weights)
    }

    pub fn bounds(&self) -> [f64; 2] {
        [self.choices.finish.bounds.lower, self.choices.finish.bounds.upper]
    }

    /// The forecast for an oriented output. A smooth one is still to be censored.
    pub fn predict(&self, output: f64) -> Result<Forecast> {
        let Choices { kind, weights, finish, .. } = &self.choices;
        let atoms = self.parts.atoms(output, *kind)?;
        finish.apply(support::mix(&atoms, weights, *kind, &self.parts.easyuq))
    }
}
