//! What a fit noticed in its rows.

use std::fmt::{Display, Formatter, Result};

/// Something in the rows that a blend has allowed for, and that its user should look into.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A row lies so far from all others that it was left out.
    WildRow {
        /// Its position among the given rows, from 0.
        row: usize,
        /// Its output.
        output: f64,
        /// Its outcome.
        outcome: f64,
    },
    /// A few rows hold nearly all the weight. The four heaviest were capped.
    FewEffectiveRows {
        /// How many equally weighted rows they were worth before that.
        effective: f64,
        /// How many distinct rows there are.
        rows: usize,
    },
    /// Rows that follow each other have similar errors, and there are no times or cases to say why.
    /// Intervals for later times or new cases may then be too narrow.
    SerialErrors,
    /// The features did not help beyond chance, so the blend does not use them.
    UnhelpfulFeatures,
    /// The errors jumped at some time and stayed there, so only the rows since then were learned from.
    Jump {
        /// How many distinct rows those are.
        rows: usize,
    },
}

impl Display for Warning {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match *self {
            Self::WildRow { row, output, outcome } => write!(
                out,
                "row {row} (output {output:?}, outcome {outcome:?}) is wild, and was left out"
            ),
            Self::FewEffectiveRows { effective, rows } => write!(
                out,
                "weights or copies leave only {effective:.1} effective rows of {rows}; the heaviest were capped"
            ),
            Self::UnhelpfulFeatures => out.write_str(
                "the features do not help beyond chance, so this is the plain blend",
            ),
            Self::Jump { rows } => write!(
                out,
                "the errors jumped, so the blend learned only from the {rows} rows since then"
            ),
            Self::SerialErrors => out.write_str(
                "neighbouring rows have similar errors, so intervals may be too narrow; give their times or cases",
            ),
        }
    }
}
