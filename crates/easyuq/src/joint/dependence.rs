//! How the errors of a scenario's parts move together, and the samples and totals that follow.

use std::collections::{BTreeMap, VecDeque};

use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::base::{Result, check, derive_seed, seeded_rng};
use crate::distribution::{Discrete, Predictive};

/// A total is made of so many draws, which place its 90% interval within about 3% of its width.
const DRAWS: usize = 2000;
/// A smooth part's quantiles are interpolated between normal scores this far apart, up to this.
const SCORES: (f64, f64) = (0.2, 3.8);

/// Where one part's outcomes fell in their forecasts, in the latest scenarios. It promises nothing to other code.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct History(VecDeque<(u64, f32)>);

impl History {
    /// So many scenarios tell the width of a total to 4%.
    pub const MOST: usize = 365;

    /// Adds a scenario, with the level of its outcome.
    pub fn push(&mut self, scenario: u64, level: f64) {
        self.0.push_back((
            scenario,
            Normal::standard().inverse_cdf(level.clamp(1e-3, 1.0 - 1e-3)) as f32,
        ));
        self.0.drain(..self.0.len().saturating_sub(Self::MOST));
    }

    /// The scenarios that it has.
    pub fn scenarios(&self) -> impl ExactSizeIterator<Item = u64> + '_ {
        self.0.iter().map(|each| each.0)
    }
}

/// A normal copula with the correlations that past scenarios had. It promises nothing to other code.
#[derive(Debug, Clone)]
pub struct Dependence {
    /// For each part, a unit vector. Its product with independent normal numbers is that part's normal score.
    loadings: Vec<Vec<f64>>,
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn normal(rng: &mut impl Rng) -> f64 {
    let (radius, turn): (f64, f64) = (rng.sample(rand::distr::Open01), rng.random());
    (-2.0 * libm::log(radius)).sqrt() * libm::cos(std::f64::consts::TAU * turn)
}

/// Each part's normal scores in all scenarios. Where a part is absent, it follows the mean of those present as far
/// as it does elsewhere, and is otherwise noise. Zeros there would understate the dependence.
fn scores(parts: &[&History]) -> Vec<Vec<f64>> {
    // Each scenario's place, and the sum and the number of its scores.
    let mut all = BTreeMap::<u64, (usize, f64, f64)>::new();
    for &(scenario, score) in parts.iter().flat_map(|part| &part.0) {
        let own = all.entry(scenario).or_default();
        (own.1, own.2) = (own.1 + f64::from(score), own.2 + 1.0);
    }
    all.values_mut().enumerate().for_each(|(place, own)| own.0 = place);
    let part = |(at, part): (usize, &&History)| {
        let others = |&(scenario, score): &(u64, f32)| {
            let (_, sum, count) = all[&scenario];
            (count > 1.0).then(|| [f64::from(score), (sum - f64::from(score)) / (count - 1.0)])
        };
        let [product, squares, count] =
            part.0.iter().filter_map(others).fold([0.0; 3], |sums, [own, rest]| {
                [sums[0] + own * rest, sums[1] + rest * rest, sums[2] + 1.0]
            });
        // A part with little history is taken to move with the others, which is the cautious side.
        let slope = (product + 1.0) / (squares + 1.0);
        let (noise, mut rng) = (
            (1.0 - slope * (product + 1.0) / (count + 1.0)).max(0.0).sqrt(),
            seeded_rng(at as u64),
        );
        let mut own: Vec<f64> = all.values().map(|(_, sum, count)| slope * sum / count).collect();
        if part.0.len() < own.len() {
            own.iter_mut().for_each(|score| *score += noise * normal(&mut rng));
        }
        part.0.iter().for_each(|(scenario, score)| own[all[scenario].0] = f64::from(*score));
        own
    };
    parts.iter().enumerate().map(part).collect()
}

impl Dependence {
    /// Among parts with these histories.
    pub fn new(parts: &[&History]) -> Self {
        let mut loadings = scores(parts);
        for own in &mut loadings {
            let length = dot(own, own).sqrt();
            *own = if length > 0.0 {
                own.iter().map(|score| score / length).collect()
            } else {
                vec![1.0]
            };
        }
        // Parts without any history are taken to move as one.
        // Fewer parts than scenarios need only as many independent numbers: those of Cholesky's factor.
        if loadings.iter().any(|own| own.len() > parts.len()) {
            let mut factor: Vec<Vec<f64>> = Vec::new();
            for own in &loadings {
                let mut row = Vec::new();
                for (other, earlier) in loadings.iter().zip(&factor) {
                    let pivot = earlier[row.len()];
                    row.push(if pivot > 1e-6 {
                        (dot(own, other) - dot(&row, earlier)) / pivot
                    } else {
                        0.0
                    });
                }
                row.push((1.0 - dot(&row, &row)).max(0.0).sqrt());
                factor.push(row);
            }
            loadings = factor;
        }
        Self { loadings }
    }

    /// `count` outcomes of a `part` with this forecast. Those of one `scenario` and `seed` belong together, draw by draw.
    ///
    /// # Errors
    /// There is no such part.
    pub fn samples(
        &self,
        part: usize,
        forecast: &impl Predictive,
        scenario: u64,
        count: usize,
        seed: u64,
    ) -> Result<Vec<f64>> {
        check::that(
            "the part",
            part as f64,
            part < self.loadings.len(),
            "one of the scenarios' parts",
        )?;
        let draw = |draw: usize| {
            let mut rng = seeded_rng(derive_seed(derive_seed(seed, scenario), draw as u64));
            let score: f64 = self.loadings[part].iter().map(|share| share * normal(&mut rng)).sum();
            forecast.drawn_at(Normal::standard().cdf(score).clamp(1e-9, 1.0 - 1e-9))
        };
        (0..count).map(draw).collect()
    }

    /// The distribution of the sum of all parts, from the forecast of each.
    ///
    /// # Errors
    /// Another number of forecasts, or the sum is not finite.
    pub fn total<D: Predictive>(&self, forecasts: &[&D]) -> Result<Discrete> {
        check::length("forecasts", forecasts.len(), self.loadings.len())?;
        let size = self.loadings.iter().map(Vec::len).max().unwrap_or(0);
        let (rng, mut sums) = (&mut seeded_rng(0), vec![0.0; DRAWS]);
        // Each draw also serves with the opposite signs.
        let draws: Vec<Vec<f64>> =
            (0..DRAWS / 2).map(|_| (0..size).map(|_| normal(rng)).collect()).collect();
        let (nodes, level) = ((2.0 * SCORES.1 / SCORES.0).round() as usize, |score: f64| {
            Normal::standard().cdf(score)
        });
        for (loadings, forecast) in self.loadings.iter().zip(forecasts) {
            let is_smooth = forecast.mass(forecast.drawn_at(0.5)?)? == 0.0;
            let node = |at: usize| forecast.drawn_at(level(SCORES.0 * at as f64 - SCORES.1));
            let values =
                (0..=nodes).filter(|_| is_smooth).map(node).collect::<Result<Vec<f64>>>()?;
            let value = |score: f64| {
                let place = ((score + SCORES.1) / SCORES.0).clamp(0.0, nodes as f64 - 1e-9);
                match values.get(place as usize..place as usize + 2) {
                    Some(&[from, to]) => Ok(from + place.fract() * (to - from)),
                    _ => forecast.drawn_at(level(score).clamp(1e-9, 1.0 - 1e-9)),
                }
            };
            for (pair, draw) in sums.chunks_mut(2).zip(&draws) {
                let score = dot(loadings, draw);
                (pair[0], pair[1]) = (pair[0] + value(score)?, pair[1] + value(-score)?);
            }
        }
        Discrete::ensemble(&sums)
    }
}
