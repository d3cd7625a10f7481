//! The weights of the parts' quantiles that have the lowest CRPS.

use super::constants::*;
use crate::blend::table::{Grid, LEVELS, Quantiles, SIZE, Support, Validation};

const COUNT: usize = PARTS.len();

/// The share of its weight that a part keeps if its CRPS is so far `behind` the best, as a share of that.
fn kept(behind: f64) -> f64 {
    Some(libm::exp(-INTOLERANCE * behind)).filter(|&kept| kept > 1e-3).unwrap_or(0.0)
}

impl Validation {
    /// The weights in a pool of the blends with these `scores`: those of each column, and last that of the
    /// columns' mean, which starts with as much as all of them together.
    #[doc(hidden)]
    pub fn pool_weights(scores: &[Self]) -> Vec<f64> {
        let best =
            scores.iter().map(|score| score.crps).fold(f64::MAX, f64::min).max(f64::MIN_POSITIVE);
        let weight = |(part, score): (usize, &Self)| {
            let behind =
                (score.crps / best - 1.0).max(0.0) * (score.cases as f64 / POOL_CASES).sqrt();
            kept(behind) * if part + 1 == scores.len() { part as f64 } else { 1.0 }
        };
        let weights: Vec<f64> = scores.iter().enumerate().map(weight).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}

/// The summed CRPS of each part, on the diagonal, and below it that of each pair's equal average.
///
/// The CRPS of any weights is taken to be the quadratic that passes through these.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Scores([[f64; COUNT]; COUNT]);

impl Scores {
    /// Adds one held-out case, whose quantiles are first moved onto the `support`.
    pub fn add(&mut self, parts: &[Quantiles], outcome: f64, weight: f64, support: &Support) {
        pulp::Arch::new().dispatch(Case { sums: self, parts, outcome, weight, support });
    }

    pub fn merge(mut self, other: &Self) -> Self {
        let both = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        both.for_each(|(sum, more)| *sum += more);
        self
    }

    /// The best weights, given that the scores are from so many independent `cases`.
    ///
    /// Few cases cannot tell similar parts apart, so the weights are held near a prior, which is
    /// zero for parts that are clearly worse.
    pub fn minimise(&self, cases: f64) -> [f64; COUNT] {
        let best = (0..COUNT).map(|part| self.0[part][part]).fold(f64::MAX, f64::min).max(1e-12);
        let score = |a: usize, b: usize| {
            (self.0[a.max(b)][a.min(b)] / best).max(if a == b { 1.0 } else { 0.0 })
        };
        let cases = cases.max(1.0);
        let prior = std::array::from_fn(|part| {
            kept(score(part, part) - 1.0) * prior_share(PARTS[part], cases)
        });
        let prior = normalised(prior);
        let used: Vec<usize> = (0..COUNT).filter(|&part| prior[part] > 0.0).collect();
        // The CRPS is Σₐ wₐ score(a, a) − ½ Σₐ Σᵦ wₐ wᵦ gain[a][b].
        let gain: [[f64; COUNT]; COUNT] = std::array::from_fn(|a| {
            std::array::from_fn(|b| {
                (2.0 * (score(a, a) + score(b, b)) - 4.0 * score(a, b)).max(0.0)
            })
        });
        let stiffness = prior.map(|prior| PRIOR_CASES / cases / prior);
        let mut weights = prior;
        // Moving weight between two parts at a time solves the quadratic program.
        for _ in 0..100 {
            let mut moved = 0.0;
            for (index, &a) in used.iter().enumerate() {
                for &b in &used[..index] {
                    let slope = |part: usize| {
                        let gained: f64 = used.iter().map(|&to| weights[to] * gain[part][to]).sum();
                        score(part, part) - gained + stiffness[part] * (weights[part] - prior[part])
                    };
                    let step =
                        (slope(b) - slope(a)) / (2.0 * gain[a][b] + stiffness[a] + stiffness[b]);
                    let step = step.max(-weights[a]).min(weights[b]);
                    (weights[a], weights[b]) = (weights[a] + step, weights[b] - step);
                    moved += step.abs();
                }
            }
            if moved < 1e-8 {
                break;
            }
        }
        normalised(weights)
    }
}

/// The weighted average of the parts' quantiles.
pub(super) fn average(parts: &[Quantiles], weights: &[f64]) -> Quantiles {
    let mut sums = [0.0; SIZE];
    for (quantiles, &weight) in parts.iter().zip(weights).filter(|part| *part.1 > 0.0) {
        sums.iter_mut().zip(quantiles).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

/// The CRPS of the distribution with these quantiles, each passed through `map`.
#[inline(always)]
pub(super) fn crps(quantiles: &Quantiles, outcome: f64, map: impl Fn(f64) -> f64) -> f64 {
    const LANES: usize = 8;
    let (levels, mut terms) = (&*LEVELS, [0.0; SIZE]);
    for cell in 0..SIZE {
        let (miss, level) = (map(quantiles[cell]) - outcome, levels.middles[cell]);
        terms[cell] = levels.masses[cell] * miss * if miss > 0.0 { 1.0 - level } else { -level };
    }
    // The order of the additions is fixed, so every instruction set gives the same bits.
    let mut sums = [0.0; LANES];
    for chunk in terms.as_chunks::<LANES>().0 {
        (0..LANES).for_each(|lane| sums[lane] += chunk[lane]);
    }
    2.0 * (((sums[0] + sums[4]) + (sums[2] + sums[6]))
        + ((sums[1] + sums[5]) + (sums[3] + sums[7])))
}

/// The work of [`Scores::add`], compiled for each instruction set.
struct Case<'a> {
    sums: &'a mut Scores,
    parts: &'a [Quantiles],
    outcome: f64,
    weight: f64,
    support: &'a Support,
}

impl pulp::WithSimd for Case<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { sums, parts, outcome, weight, support } = self;
        let [lower, upper] = support.ends;
        for (a, first) in parts.iter().enumerate() {
            for (b, second) in parts[..=a].iter().enumerate() {
                let mut both = [0.0; SIZE];
                (0..SIZE).for_each(|cell| both[cell] = 0.5 * first[cell] + 0.5 * second[cell]);
                sums.0[a][b] += weight
                    * match support.grid {
                        Grid::Any => crps(&both, outcome, |value| value.max(lower).min(upper)),
                        _ => crps(&both, outcome, |value| support.nearest(value)),
                    };
            }
        }
    }
}

fn normalised(weights: [f64; COUNT]) -> [f64; COUNT] {
    let total: f64 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opposite_biases_are_balanced_and_a_wrong_part_gets_nothing() {
        let mut parts = [LEVELS.middles.map(|level| level + 9.0); COUNT];
        parts[..2]
            .copy_from_slice(&[0.05, -0.15].map(|bias| LEVELS.middles.map(|level| level + bias)));
        let mut scores = Scores::default();
        (0..1000)
            .for_each(|at| scores.add(&parts, (f64::from(at) + 0.5) / 1e3, 1.0, &Support::ANY));
        let weights = scores.minimise(1e9);
        assert!(
            (weights[0] - 0.75).abs() < 0.02 && weights[2..].iter().all(|&weight| weight == 0.0)
        );
        // The uniform distribution expects a CRPS of 1/6.
        let mut right = Scores::default();
        (0..1000).for_each(|at| {
            right.add(&[LEVELS.middles], (f64::from(at) + 0.5) / 1e3, 1e-3, &Support::ANY)
        });
        assert!((right.0[0][0] - 1.0 / 6.0).abs() < 1e-3);
    }
}
