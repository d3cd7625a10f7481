//! The fixed levels at which a distribution's quantiles stand for it.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

/// How many quantiles stand for a distribution.
pub(crate) const SIZE: usize = 32;
/// A forecast has so many atoms for each of them.
const ATOMS_PER_LEVEL: usize = 4;
pub(super) const ATOMS: usize = SIZE * ATOMS_PER_LEVEL;

/// Ascending quantiles at [`LEVELS`].
pub(crate) type Quantiles = [f64; SIZE];

/// From 0.0006 to 0.9994.
pub(crate) static LEVELS: LazyLock<Cells<SIZE>> = LazyLock::new(Cells::new);
pub(super) static ATOM_LEVELS: LazyLock<Cells<ATOMS>> = LazyLock::new(Cells::new);

/// A division of the unit interval into cells that narrow towards both ends, as sin² does.
pub(crate) struct Cells<const N: usize> {
    /// The level within each cell at which its quantile is taken.
    pub middles: [f64; N],
    pub ends: [f64; N],
    pub masses: [f64; N],
}

impl<const N: usize> Cells<N> {
    fn new() -> Self {
        let level = |cell: usize, share: f64| {
            libm::sin(FRAC_PI_2 * (cell as f64 + share) / N as f64).powi(2)
        };
        Self {
            middles: std::array::from_fn(|cell| level(cell, 0.5)),
            ends: std::array::from_fn(|cell| level(cell, 1.0)),
            masses: std::array::from_fn(|cell| level(cell, 1.0) - level(cell, 0.0)),
        }
    }
}

pub(crate) fn median(quantiles: &Quantiles) -> f64 {
    quantiles[SIZE / 2 - 1].midpoint(quantiles[SIZE / 2])
}

/// A spread that heavy tails do not inflate: for a normal distribution, 0.56 standard deviations.
///
/// It is a share of the range from level 0.2 to 0.8, or if that is next to nothing, of a wider one.
pub(in crate::blend) fn inner_spread(quantiles: &Quantiles) -> f64 {
    let range = |end: usize| quantiles[SIZE - 1 - end] - quantiles[end];
    (0.335 * range(9)).max(0.01 * range(4)).max(1e-6 * range(0))
}

/// The quantiles at the atoms' levels, linear from cell to cell and beyond the outermost.
pub(super) fn atoms(quantiles: &Quantiles) -> [f64; ATOMS] {
    const HALF: usize = ATOMS_PER_LEVEL / 2;
    const STEP: f64 = 1.0 / ATOMS_PER_LEVEL as f64;
    let mut atoms = [0.0; ATOMS];
    let mut write = |left: usize, first: usize, count: usize, share: f64| {
        let (from, rise) = (quantiles[left], quantiles[left + 1] - quantiles[left]);
        (0..count).for_each(|at| atoms[first + at] = from + (share + at as f64 * STEP) * rise);
    };
    write(0, 0, HALF, STEP / 2.0 - 0.5);
    (0..SIZE - 1)
        .for_each(|left| write(left, HALF + left * ATOMS_PER_LEVEL, ATOMS_PER_LEVEL, STEP / 2.0));
    write(SIZE - 2, ATOMS - HALF, HALF, 1.0 + STEP / 2.0);
    // Interpolated quantiles ascend only up to rounding.
    if !atoms.is_sorted() {
        atoms.sort_by(f64::total_cmp);
    }
    atoms
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn the_atoms_of_a_normal_distribution_are_at_their_levels() {
        let normal = Normal::standard();
        let quantiles = LEVELS.middles.map(|level| normal.inverse_cdf(level));
        for (atom, level) in atoms(&quantiles).into_iter().zip(ATOM_LEVELS.middles) {
            assert!((normal.cdf(atom) - level).abs() < 1e-3, "{level}");
        }
        assert!((inner_spread(&quantiles) - 0.56).abs() < 0.01);
    }
}
