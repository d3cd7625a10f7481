//! The mixing weights with the lowest CRPS.

use super::parts::PARTS;
use super::support::Atom;

/// A part's prior weight falls by a factor of e for each quarter by which its CRPS exceeds the best.
const INTOLERANCE: f64 = 4.0;
/// The prior counts for about so many cases.
const PRIOR_CASES: f64 = 2.0;

/// The mean CRPS of a mixture, Σₐ wₐ E|Xₐ − y| − ½ Σₐ Σᵦ wₐ wᵦ E|Xₐ − Xᵦ|, as a function of w.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Risk {
    errors: [f64; PARTS],
    /// E(Xₐ − Xᵦ)⁺.
    excesses: [[f64; PARTS]; PARTS],
}

impl Risk {
    /// The CRPS of one case, from ascending atoms whose values are first passed through `map`.
    pub fn of(atoms: &[Atom], outcome: f64, map: impl Fn(f64) -> f64) -> Self {
        pulp::Arch::new().dispatch(Case { atoms, outcome, map })
    }

    pub fn add(&mut self, share: f64, case: &Self) {
        for part in 0..PARTS {
            self.errors[part] += share * case.errors[part];
            for other in 0..PARTS {
                self.excesses[part][other] += share * case.excesses[part][other];
            }
        }
    }

    /// The best weights, given that the risk is a mean over so many `cases`.
    ///
    /// Few cases cannot tell similar parts apart, so the weights are held near a prior that is
    /// equal among those, and zero for parts that are clearly worse.
    pub fn minimise(&self, cases: f64) -> [f64; PARTS] {
        let alone: [f64; PARTS] =
            std::array::from_fn(|part| (self.errors[part] - self.excesses[part][part]).max(0.0));
        let best = alone.iter().copied().fold(f64::MAX, f64::min).max(f64::MIN_POSITIVE);
        let prior = alone.map(|crps| libm::exp(-INTOLERANCE * (crps / best - 1.0).max(0.0)));
        let prior = normalised(prior.map(|weight| if weight > 1e-3 { weight } else { 0.0 }));
        let used: Vec<usize> = (0..PARTS).filter(|&part| prior[part] > 0.0).collect();
        let distance = |a: usize, b: usize| (self.excesses[a][b] + self.excesses[b][a]) / best;
        let stiffness = prior.map(|prior| PRIOR_CASES / cases / prior);
        let mut weights = prior;
        // Moving weight between two parts at a time solves the quadratic program.
        for _ in 0..200 {
            let mut moved = 0.0;
            for (index, &a) in used.iter().enumerate() {
                for &b in &used[..index] {
                    let slope = |part: usize| {
                        let near: f64 =
                            used.iter().map(|&to| weights[to] * distance(part, to)).sum();
                        self.errors[part] / best - near
                            + stiffness[part] * (weights[part] - prior[part])
                    };
                    let apart = (2.0 * distance(a, b) - distance(a, a) - distance(b, b)).max(0.0);
                    let step = (slope(b) - slope(a)) / (apart + stiffness[a] + stiffness[b]);
                    let step = step.max(-weights[a]).min(weights[b]);
                    (weights[a], weights[b]) = (weights[a] + step, weights[b] - step);
                    moved += step.abs();
                }
            }
            if moved < 1e-10 {
                break;
            }
        }
        normalised(weights)
    }
}

/// The work of [`Risk::of`], compiled for each instruction set.
struct Case<'a, F> {
    atoms: &'a [Atom],
    outcome: f64,
    map: F,
}

impl<F: Fn(f64) -> f64> pulp::WithSimd for Case<'_, F> {
    type Output = Risk;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Risk {
        // Padded to whole vectors, with one part's lane picked by a factor instead of an index.
        const LANES: usize = 8;
        const UNITS: [f64; 2 * LANES] =
            [0., 0., 0., 0., 0., 0., 0., 0., 1., 0., 0., 0., 0., 0., 0., 0.];
        let ([mut errors, mut masses, mut moments], mut excesses) =
            ([[0.0; LANES]; 3], [[0.0; LANES]; PARTS]);
        for atom in self.atoms {
            let (value, mass, part) = (
                (self.map)(atom.value) - self.outcome,
                f64::from(atom.mass),
                usize::from(atom.part),
            );
            let (excesses, unit) = (&mut excesses[part], &UNITS[LANES - part..][..LANES]);
            for lane in 0..LANES {
                excesses[lane] += mass * (value * masses[lane] - moments[lane]);
                errors[lane] += unit[lane] * (mass * value.abs());
                masses[lane] += unit[lane] * mass;
                moments[lane] += unit[lane] * (mass * value);
            }
        }
        let unpadded = |lanes: [f64; LANES]| std::array::from_fn(|part| lanes[part]);
        Risk { errors: unpadded(errors), excesses: excesses.map(unpadded) }
    }
}

fn normalised(weights: [f64; PARTS]) -> [f64; PARTS] {
    let total: f64 = weights.iter().sum();
    weights.map(|weight| weight / total)
}
