//! Fixed sets of quantile levels that stand in for whole distributions.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use crate::distribution::Discrete;

/// How many quantiles stand for one part of the blend.
pub(super) const PART_SIZE: usize = 64;

pub(super) static COARSE: LazyLock<Levels> = LazyLock::new(|| Levels::new(PART_SIZE));
/// For a whole forecast. None of its levels is the end of a coarse cell, where rounding would decide.
pub(super) static FINE: LazyLock<Levels> = LazyLock::new(|| Levels::new(2 * PART_SIZE));

/// A division of the unit interval into cells that narrow towards both ends, as sin² does.
pub(super) struct Levels {
    /// The level within each cell at which its quantile is taken.
    pub middles: Vec<f64>,
    pub masses: Vec<f64>,
}

impl Levels {
    fn new(count: usize) -> Self {
        let level = |place: f64| libm::sin(FRAC_PI_2 * place / count as f64).powi(2);
        let cells = || (0..count).map(|cell| cell as f64);
        Self {
            middles: cells().map(|cell| level(cell + 0.5)).collect(),
            masses: cells().map(|cell| level(cell + 1.0) - level(cell)).collect(),
        }
    }

    /// The quantile and the mass of each cell.
    pub fn atoms<'a>(&'a self, of: &'a Discrete) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.of_totals(of.cumulative()).map(|(at, mass)| (of.values()[at], mass))
    }

    /// The same for atoms with these running totals of weight, each quantile as its atom's index.
    pub fn of_totals<'a>(&'a self, totals: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
        let (mut at, all) = (0, totals[totals.len() - 1]);
        self.middles.iter().zip(&self.masses).map(move |(&level, &mass)| {
            at += totals[at..].iter().take_while(|&&total| total < level * all).count();
            (at, mass)
        })
    }
}
