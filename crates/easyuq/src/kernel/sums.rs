//! Vectorised sums of a kernel over weighted atoms.
//!
//! The order of the additions is fixed, so every instruction set gives the same bits.

use std::f64::consts::FRAC_1_PI;
use std::marker::PhantomData;

use super::math;

/// A standardised kernel with closed forms.
trait Shape {
    /// The density over the density at 0.
    fn height(z: f64) -> f64;
    /// The probability above z ≥ 0, to about 1e-15 absolute.
    fn tail(z: f64) -> f64;

    #[inline(always)]
    fn cdf(z: f64) -> f64 {
        let tail = Self::tail(if z.abs() < 1e100 { z.abs() } else { 1e100 });
        if z < 0.0 { tail } else { 1.0 - tail }
    }
}

struct Normal;

impl Shape for Normal {
    #[inline(always)]
    fn height(z: f64) -> f64 {
        math::exp(-0.5 * z * z)
    }

    #[inline(always)]
    fn tail(z: f64) -> f64 {
        math::normal_tail(z)
    }
}

struct Student<const NU: i32>;

impl<const NU: i32> Shape for Student<NU> {
    #[inline(always)]
    fn height(z: f64) -> f64 {
        let base = f64::from(NU) / (f64::from(NU) + z * z);
        let whole = base.powi((NU + 1) / 2);
        if NU % 2 == 0 { whole * base.sqrt() } else { whole }
    }

    /// The finite series in cos² θ, with tan θ = z / √ν.
    #[inline(always)]
    fn tail(z: f64) -> f64 {
        let tangent = z * (1.0 / f64::from(NU).sqrt());
        let cosine_squared = 1.0 / (1.0 + tangent * tangent);
        let mut series = 1.0;
        let mut order = NU - 2;
        while order > 1 {
            series = 1.0 + series * cosine_squared * (f64::from(order - 1) / f64::from(order));
            order -= 2;
        }
        if NU % 2 == 0 {
            0.5 - 0.5 * tangent * cosine_squared.sqrt() * series
        } else {
            0.5 - FRAC_1_PI * (math::atan(tangent) + tangent * cosine_squared * series)
        }
    }
}

/// What to sum.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Height,
    Cdf,
}

/// Σ mass · term((at − value) · scale).
#[derive(Clone, Copy)]
pub(super) struct Sum<'a> {
    pub term: Term,
    pub values: &'a [f64],
    pub masses: &'a [f64],
    pub at: f64,
    pub scale: f64,
}

impl Sum<'_> {
    /// The sum, if ν is one of the paper's seven.
    pub fn closed_form(self, degrees_of_freedom: f64) -> Option<f64> {
        Some(match degrees_of_freedom {
            2.0 => self.dispatch::<Student<2>>(),
            3.0 => self.dispatch::<Student<3>>(),
            4.0 => self.dispatch::<Student<4>>(),
            5.0 => self.dispatch::<Student<5>>(),
            10.0 => self.dispatch::<Student<10>>(),
            20.0 => self.dispatch::<Student<20>>(),
            f64::INFINITY => self.dispatch::<Normal>(),
            _ => return None,
        })
    }

    fn dispatch<S: Shape>(self) -> f64 {
        pulp::Arch::new().dispatch(Shaped::<S>(self, PhantomData))
    }

    /// Evaluates a block of terms in a plain loop, which the compiler vectorises, then adds them.
    #[inline(always)]
    fn run<S: Shape, const IS_CDF: bool>(self) -> f64 {
        const BLOCK: usize = 64;
        const LANES: usize = 8;
        let mut totals = [0.0; LANES];
        let mut terms = [0.0; BLOCK];
        for (values, masses) in self.values.chunks(BLOCK).zip(self.masses.chunks(BLOCK)) {
            for ((slot, value), mass) in terms.iter_mut().zip(values).zip(masses) {
                let z = (self.at - value) * self.scale;
                *slot = mass * if IS_CDF { S::cdf(z) } else { S::height(z) };
            }
            let padded = values.len().next_multiple_of(LANES);
            terms[values.len()..padded].fill(0.0);
            for lanes in terms[..padded].as_chunks::<LANES>().0 {
                for lane in 0..LANES {
                    totals[lane] += lanes[lane];
                }
            }
        }
        totals.iter().sum()
    }
}

/// A sum to compile for each instruction set. A closure would not be inlined there.
struct Shaped<'a, S>(Sum<'a>, PhantomData<S>);

impl<S: Shape> pulp::WithSimd for Shaped<'_, S> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> f64 {
        match self.0.term {
            Term::Height => self.0.run::<S, false>(),
            Term::Cdf => self.0.run::<S, true>(),
        }
    }
}
