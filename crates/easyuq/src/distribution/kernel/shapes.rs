//! The paper's seven kernels in closed form, without branches.

use std::f64::consts::{FRAC_1_PI, TAU};

use super::math;

/// A standardised kernel with closed forms.
pub(super) trait Shape {
    /// The density over the density at 0.
    fn height(z: f64) -> f64;
    /// The probability above z ≥ 0, to about 1e-15 absolute.
    fn tail(z: f64) -> f64;
    /// The integral of the density times the distance from 0, above z.
    fn moment(z: f64) -> f64;
    /// For z², and the least z² of some atoms: the height relative to that of the least, the
    /// derivative of its logarithm by log h, and the height's second derivative over itself.
    fn slopes(square: f64, least: f64) -> [f64; 3];

    /// The expected excess over z ≥ 0.
    #[inline(always)]
    fn excess(z: f64) -> f64 {
        // Further out rounding would swamp it, and at most a multiple of 1 / z is left.
        const FAR: f64 = 1e6;
        let (near, far) = if z < FAR { (z, FAR) } else { (FAR, z) };
        (Self::moment(near) - near * Self::tail(near)) * (FAR / far)
    }

    #[inline(always)]
    fn cdf(z: f64) -> f64 {
        let tail = Self::tail(if z.abs() < 1e100 { z.abs() } else { 1e100 });
        if z < 0.0 { tail } else { 1.0 - tail }
    }
}

pub(super) struct Normal;

impl Shape for Normal {
    #[inline(always)]
    fn height(z: f64) -> f64 {
        math::exp(-0.5 * z * z)
    }

    #[inline(always)]
    fn tail(z: f64) -> f64 {
        math::normal_tail(z)
    }

    #[inline(always)]
    fn moment(z: f64) -> f64 {
        Self::height(z) * TAU.sqrt().recip()
    }

    #[inline(always)]
    fn slopes(square: f64, least: f64) -> [f64; 3] {
        let further = if square > least { square - least } else { 0.0 };
        [math::exp(-0.5 * further), square, square * (square - 2.0)]
    }
}

pub(super) struct Student<const NU: i32>;

impl<const NU: i32> Student<NU> {
    /// To the power of (ν + 1) / 2.
    #[inline(always)]
    fn power(base: f64) -> f64 {
        let whole = base.powi((NU + 1) / 2);
        if NU % 2 == 0 { whole * base.sqrt() } else { whole }
    }
}

impl<const NU: i32> Shape for Student<NU> {
    #[inline(always)]
    fn height(z: f64) -> f64 {
        Self::power(f64::from(NU) / (f64::from(NU) + z * z))
    }

    #[inline(always)]
    fn moment(z: f64) -> f64 {
        // Γ((ν + 1) / 2) / (Γ(ν / 2) √π), by its recurrence.
        let ratio = const {
            let (mut ratio, mut order) = if NU % 2 == 0 { (0.5, 2) } else { (FRAC_1_PI, 1) };
            while order < NU {
                (ratio, order) = (ratio * (order + 1) as f64 / order as f64, order + 2);
            }
            ratio
        };
        let nu = f64::from(NU);
        ratio / nu.sqrt() / (nu - 1.0) * (nu + z * z) * Self::height(z)
    }

    #[inline(always)]
    fn slopes(square: f64, least: f64) -> [f64; 3] {
        let nu = f64::from(NU);
        let inverse = 1.0 / (nu + square);
        let (base, share) = ((nu + least) * inverse, square * inverse);
        let slope = (nu + 1.0) * share;
        [
            Self::power(if base < 1.0 { base } else { 1.0 }),
            slope,
            slope * ((nu + 3.0) * share - 2.0),
        ]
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

/// Work that is compiled for each kernel and each instruction set.
pub(super) trait Job: Sized {
    type Output;

    fn run<S: Shape>(self) -> Self::Output;

    /// The result, if ν is one of the paper's seven.
    fn closed_form(self, degrees_of_freedom: f64) -> Option<Self::Output> {
        fn dispatch<S: Shape, J: Job>(job: J) -> J::Output {
            pulp::Arch::new().dispatch(Shaped::<S, J>(job, std::marker::PhantomData))
        }
        Some(match degrees_of_freedom {
            2.0 => dispatch::<Student<2>, _>(self),
            3.0 => dispatch::<Student<3>, _>(self),
            4.0 => dispatch::<Student<4>, _>(self),
            5.0 => dispatch::<Student<5>, _>(self),
            10.0 => dispatch::<Student<10>, _>(self),
            20.0 => dispatch::<Student<20>, _>(self),
            f64::INFINITY => dispatch::<Normal, _>(self),
            _ => return None,
        })
    }
}

/// A closure would not be inlined into each instruction set's code.
struct Shaped<S, J>(J, std::marker::PhantomData<S>);

impl<S: Shape, J: Job> pulp::WithSimd for Shaped<S, J> {
    type Output = J::Output;

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> J::Output {
        self.0.run::<S>()
    }
}
