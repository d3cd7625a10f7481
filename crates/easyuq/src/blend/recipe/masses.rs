//! The probability of a point mass along the output.

use super::constants::*;
use super::parts::{centres, near, radius, ranks};
use super::sample::{Row, effective_size};
use crate::blend::table::Curve;

/// Two estimates: a sharp one, which can jump as solar power does at dawn, and a smooth one.
pub(super) struct Estimates {
    /// EasyUQ's probabilities of an outcome up to the mass, and below it.
    sharp: [Curve; 2],
    smooth: Curve,
}

impl Estimates {
    /// Fits to sorted rows.
    pub fn fit(rows: &[Row], mass: f64) -> Self {
        let ranks = ranks(rows, |row| row.output, |row| row.weight);
        let radius = radius(NARROW, effective_size(rows.iter().map(|row| row.weight)));
        let point = |centre: usize| {
            let (mut on, mut all) = (0.0, 0.0);
            for (row, height) in near(&ranks, centre, radius) {
                all += height * rows[row].weight;
                on += if rows[row].outcome == mass { height * rows[row].weight } else { 0.0 };
            }
            (rows[centre].output, on / all)
        };
        let (outputs, shares) = centres(&ranks, radius).into_iter().map(point).unzip();
        let sharp = [mass, mass.next_down()].map(|threshold| falling(rows, threshold));
        Self { sharp, smooth: Curve { outputs, shares } }
    }

    /// The sharp and the smooth probability.
    pub fn at(&self, output: f64) -> [f64; 2] {
        [(self.sharp[0].at(output) - self.sharp[1].at(output)).max(0.0), self.smooth.at(output)]
    }

    /// Their weighted mean, with this weight on the sharp one, and at most `surest`.
    pub fn curve(&self, sharpness: f64, surest: f64) -> Curve {
        let curves = self.sharp.iter().chain([&self.smooth]);
        let mut outputs: Vec<f64> = curves.flat_map(|curve| &curve.outputs).copied().collect();
        outputs.sort_by(f64::total_cmp);
        outputs.dedup();
        let shares =
            outputs.iter().map(|&output| mixed(self.at(output), sharpness, surest)).collect();
        Curve { outputs, shares }
    }
}

pub(super) fn mixed([sharp, smooth]: [f64; 2], sharpness: f64, surest: f64) -> f64 {
    (smooth + sharpness * (sharp - smooth)).clamp(0.0, surest)
}

/// The weight of the sharp estimate that has the lowest Brier score. Each held-out case is both
/// estimates, whether its outcome was on the mass, and its weight.
pub(super) fn sharpness(cases: impl Iterator<Item = ([f64; 2], bool, f64)>) -> f64 {
    let (mut product, mut squares) = (0.0, f64::MIN_POSITIVE);
    for ([sharp, smooth], is_on, weight) in cases {
        product += weight * (sharp - smooth) * (f64::from(is_on) - smooth);
        squares += weight * (sharp - smooth).powi(2);
    }
    (product / squares).clamp(0.0, 1.0)
}

/// The share of outcomes up to `threshold` by isotonic regression, which pools adjacent violators.
fn falling(rows: &[Row], threshold: f64) -> Curve {
    // Each block's first and last output, its weight up to the threshold, and its whole weight.
    let mut blocks: Vec<([f64; 2], f64, f64)> = Vec::new();
    for tied in rows.chunk_by(|a, b| a.output == b.output) {
        let below = tied.iter().filter(|row| row.outcome <= threshold).map(|row| row.weight).sum();
        let mut new = ([tied[0].output; 2], below, tied.iter().map(|row| row.weight).sum());
        while let Some(old) = blocks.pop_if(|old| old.1 * new.2 <= new.1 * old.2) {
            new = ([old.0[0], new.0[1]], old.1 + new.1, old.2 + new.2);
        }
        blocks.push(new);
    }
    let mut points: Vec<(f64, f64)> =
        blocks.iter().flat_map(|(ends, below, all)| ends.map(|end| (end, below / all))).collect();
    points.dedup();
    let (outputs, shares) = points.into_iter().unzip();
    Curve { outputs, shares }
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};
    use super::*;
    use crate::distribution::Predictive;
    use crate::paper::EasyUq;

    #[test]
    fn the_sharp_estimate_is_easyuqs() {
        let pairs = noisy(200).map(|(x, y)| (x, y.round()));
        let (outputs, outcomes): (Vec<f64>, Vec<f64>) = pairs.clone().unzip();
        let (found, fit) =
            (Estimates::fit(&rows_of(pairs), 4.0), EasyUq::fit(&outputs, &outcomes).unwrap());
        for output in (0..100).map(|step| f64::from(step) / 9.0) {
            let expected = fit.predict(output).unwrap().mass(4.0).unwrap();
            assert!((found.at(output)[0] - expected).abs() < 1e-12, "{output}");
        }
    }
}
