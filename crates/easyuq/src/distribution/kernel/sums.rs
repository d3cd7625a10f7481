//! Vectorised sums of a kernel over weighted atoms.
//!
//! The order of the additions is fixed, so every instruction set gives the same bits.

use super::shapes::{Job, Shape};

/// What to sum.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Height,
    Cdf,
    Excess,
}

/// Weighted atoms, seen from `at`: each has z = (at − value) · scale.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub values: &'a [f64],
    pub masses: &'a [f64],
    pub at: f64,
    pub scale: f64,
}

/// Σ mass · `$terms(z)` for each of `$count` terms. Each block is evaluated in a plain loop, which the
/// compiler vectorises, and then added. A closure would not be inlined.
macro_rules! sums {
    ($view:expr, $count:literal, |$z:ident| $terms:expr) => {{
        const BLOCK: usize = 64;
        const LANES: usize = 8;
        let View { values, masses, at, scale } = $view;
        let (mut totals, mut terms) = ([[0.0; LANES]; $count], [[0.0; BLOCK]; $count]);
        for (values, masses) in values.chunks(BLOCK).zip(masses.chunks(BLOCK)) {
            let length = values.len().min(masses.len()).min(BLOCK);
            for atom in 0..length {
                let $z = (at - values[atom]) * scale;
                let each: [f64; $count] = $terms;
                for term in 0..$count {
                    terms[term][atom] = masses[atom] * each[term];
                }
            }
            let padded = length.next_multiple_of(LANES);
            for term in 0..$count {
                terms[term][length..padded].fill(0.0);
                for lanes in terms[term][..padded].as_chunks::<LANES>().0 {
                    for lane in 0..LANES {
                        totals[term][lane] += lanes[lane];
                    }
                }
            }
        }
        totals.map(|lanes| lanes.iter().sum::<f64>())
    }};
}

/// Σ mass · term(z).
pub(super) struct Sum<'a>(pub Term, pub View<'a>);

impl Job for Sum<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Shape>(self) -> f64 {
        let [sum] = match self.0 {
            Term::Height => sums!(self.1, 1, |z| [S::height(z)]),
            Term::Cdf => sums!(self.1, 1, |z| [S::cdf(z)]),
            Term::Excess => sums!(self.1, 1, |z| [S::excess(z.abs())]),
        };
        sum
    }
}

/// The sum of the heights relative to that at the given least z², and its two derivatives by log h.
pub(super) struct Slopes<'a>(pub f64, pub View<'a>);

impl Slopes<'_> {
    /// Keeps the powers of z² finite.
    pub const LARGEST_SQUARE: f64 = 1e120;
}

impl Job for Slopes<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<S: Shape>(self) -> [f64; 3] {
        sums!(self.1, 3, |z| {
            let square = if z * z < Self::LARGEST_SQUARE { z * z } else { Self::LARGEST_SQUARE };
            let [height, slope, bend] = S::slopes(square, self.0);
            [height, height * slope, height * bend]
        })
    }
}
