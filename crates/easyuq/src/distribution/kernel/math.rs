//! Elementary functions without branches or calls, so that loops over them vectorise.

use std::f64::consts::{FRAC_PI_4, LOG2_E};

/// Evaluates a polynomial, highest power first, as two interleaved chains to halve the latency.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (0.0, 0.0);
    let mut index = 0;
    while index < N {
        let chain = if (N - 1 - index).is_multiple_of(2) { &mut even } else { &mut odd };
        *chain =
            if index < 2 { coefficients[index] } else { *chain * square + coefficients[index] };
        index += 1;
    }
    even + odd * x
}

/// eˣ for x ≤ 0, to about 1e-15 relative, and 0 below -700.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    // Adding 1.5 · 2⁵² leaves the nearest integer in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut power = 1;
        while power < 13 {
            terms[12 - power] = terms[13 - power] / power as f64;
            power += 1;
        }
        terms
    };
    let bounded = if x > -700.0 { x } else { -700.0 };
    let rounded = bounded * LOG2_E + ROUND;
    let halvings = rounded - ROUND;
    let rest = bounded - halvings * LN_2_HIGH - halvings * LN_2_LOW;
    let scale = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let value = polynomial(&TAYLOR, rest) * scale;
    if x > -700.0 { value } else { 0.0 }
}

/// The arc tangent of a finite x ≥ 0, to about 1e-15 absolute.
#[inline(always)]
pub(super) fn atan(x: f64) -> f64 {
    // A Chebyshev fit of atan(t) / t as a polynomial in t², for |t| ≤ 1.
    const FIT: [f64; 19] = [
        2.969635660165779e-05,
        -0.00031420077366807334,
        0.0015739493241755762,
        -0.0050003664537326496,
        0.011430023675054508,
        -0.02033087003302746,
        0.02992405293802711,
        -0.03852606834610674,
        0.045668724719449945,
        -0.052025829246698206,
        0.05867776001706719,
        -0.06664007607654046,
        0.07691950418796795,
        -0.09090875100099982,
        0.11111108947215684,
        -0.14285714201153485,
        0.19999999998244405,
        -0.333333333333188,
        0.9999999999999998,
    ];
    let t = (x - 1.0) / (x + 1.0);
    FRAC_PI_4 + t * polynomial(&FIT, t * t)
}

/// The standard normal probability above a finite z ≥ 0, to about 1e-15 absolute.
#[inline(always)]
pub(super) fn normal_tail(z: f64) -> f64 {
    // A Chebyshev fit of tail · exp(z² / 2) · (z + 4) in t = (z - 4) / (z + 4), for z ≤ 9.
    const FIT: [f64; 18] = [
        7.802898544192903e-08,
        5.260230349262594e-07,
        1.122001561375058e-06,
        -6.797425653301512e-07,
        -5.98627541085137e-06,
        7.016884517823257e-07,
        3.5154187691176046e-05,
        -1.9030770877833327e-06,
        -0.00023109509068886948,
        0.0001333437558193972,
        0.0016308183957342874,
        -0.003479692342033022,
        -0.007540188962114338,
        0.06039657489051615,
        -0.1865218579597641,
        0.3871374007422149,
        -0.6078966419718915,
        0.7552851304157515,
    ];
    let inverse = 1.0 / (z + 4.0);
    exp(-0.5 * z * z) * polynomial(&FIT, (z - 4.0) * inverse) * inverse
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn approximations_match_the_math_library() {
        for step in 0..40_000 {
            let x = f64::from(step) * 0.001;
            assert!((exp(-17.0 * x) / (-17.0 * x).exp() - 1.0).abs() < 2e-15, "exp {x}");
            assert!((atan(x * x) - (x * x).atan()).abs() < 2e-15, "atan {x}");
            let tail = 0.5 * libm::erfc(x / std::f64::consts::SQRT_2);
            assert!((normal_tail(x) - tail).abs() < 2e-15, "tail {x}");
        }
        assert_eq!(exp(f64::NEG_INFINITY), 0.0);
    }
}
