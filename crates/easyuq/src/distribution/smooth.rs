//! Atoms dressed with a kernel.

use std::sync::Arc;

use rand::Rng;

use super::points::Points;
use super::proxies::ProxyTree;
use super::{Discrete, Predictive, quadrature};
use crate::{Kernel, Result, check, gauss};

/// A [`Discrete`] distribution convolved with a [`Kernel`]: a Smooth EasyUQ forecast, or a
/// kernel-dressed ensemble.
///
/// # Formula
/// The density at y is Σⱼ wⱼ κ((y − yⱼ) / h) / h, over the atoms yⱼ with masses wⱼ.
#[derive(Debug, Clone)]
pub struct Smooth {
    atoms: Discrete,
    kernel: Kernel,
    /// The atoms less `offset`, or fewer points that stand in for them.
    points: Arc<Points>,
    offset: f64,
    is_condensed: bool,
}

impl PartialEq for Smooth {
    fn eq(&self, other: &Self) -> bool {
        (&self.atoms, self.kernel) == (&other.atoms, other.kernel)
    }
}

/// Below this probability, or this density per bandwidth, only the atoms themselves are precise.
const FAR_OUT: f64 = 1e-7;

impl Smooth {
    pub(super) fn new(atoms: Discrete, kernel: Kernel) -> Self {
        let condensed =
            atoms.source.as_ref().and_then(|source| source.condensed(kernel.bandwidth()));
        let is_condensed = condensed.is_some();
        let (points, offset) = condensed.unwrap_or_else(|| {
            (Arc::new(Points { values: atoms.values().to_vec(), masses: atoms.masses() }), 0.0)
        });
        Self { atoms, kernel, points, offset, is_condensed }
    }

    /// The distribution before smoothing.
    pub fn discrete(&self) -> &Discrete {
        &self.atoms
    }

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Whether the points may be too coarse for so small a probability. Student tails are flat.
    fn needs_atoms(&self, probability: f64) -> bool {
        self.is_condensed && self.kernel.degrees_of_freedom() > 5.0 && probability < FAR_OUT
    }

    fn tail(&self, at: f64, side: f64) -> f64 {
        match self.kernel.tail(&self.points.values, &self.points.masses, at - self.offset, side) {
            tail if self.needs_atoms(tail) => {
                self.kernel.tail(self.atoms.values(), &self.atoms.masses(), at, side)
            }
            tail => tail,
        }
    }

    fn log_density_at(&self, at: f64) -> f64 {
        match self.kernel.log_density(&self.points.values, &self.points.masses, at - self.offset) {
            log if self.is_condensed && self.needs_atoms(log.exp() * self.kernel.bandwidth()) => {
                self.kernel.log_density(self.atoms.values(), &self.atoms.masses(), at)
            }
            log => log,
        }
    }

    /// By how much the kernel raises the expected excess over `at`.
    fn excess(&self, at: f64) -> Option<f64> {
        if at.is_infinite() {
            return Some(0.0);
        }
        self.kernel.excess(&self.points.values, &self.points.masses, at - self.offset)
    }

    /// E|X − y| − ½ E|X − X′|, if the kernel has closed forms and the atoms are not too far apart.
    fn whole_crps(&self, outcome: f64) -> Option<f64> {
        let Points { values, masses } = &*self.points;
        let spread = self.kernel.spread(values, masses)?;
        let miss: f64 = values
            .iter()
            .zip(masses)
            .map(|(value, mass)| mass * (outcome - self.offset - value).abs())
            .sum();
        Some(miss + 2.0 * self.excess(outcome)? - spread).filter(|crps| crps.is_finite())
    }

    /// The threshold-weighted CRPS of an outcome within the bounds, by quadrature.
    fn integrated_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        // In bandwidths from the outcome, neither the unit nor the origin costs precision.
        let bandwidth = self.kernel.bandwidth();
        let standardise = |value: f64| (value - outcome) / bandwidth;
        let values: Vec<f64> =
            self.points.values.iter().map(|&value| standardise(value + self.offset)).collect();
        let (first, last) = (values[0].min(0.0), values[values.len() - 1].max(0.0));
        if last - first > 1e100 {
            return self.atoms.threshold_weighted_crps(outcome, lower, upper);
        }
        let kernel = Kernel::new(self.kernel.degrees_of_freedom(), 1.0)?;
        // Beyond this the squared tail of the heaviest kernel integrates to 1e-10.
        let reach = if kernel.degrees_of_freedom() < 5.0 { 729.0 } else { 27.0 };
        let (lower, upper) =
            (standardise(lower).max(first - reach), standardise(upper).min(last + reach));
        // Squared, the tail so far from every atom integrates to nothing either.
        if (upper <= 0.0 && upper < values[0] - reach)
            || (lower >= 0.0 && lower > values[values.len() - 1] + reach)
        {
            return Ok(0.0);
        }
        let points = quadrature::kernel_breakpoints(&values, 1.0);
        let tree = ProxyTree::new(&values, &self.points.masses);
        let mut sources = Points::default();
        let mut total = 0.0;
        for (from, to) in quadrature::panels(points, 0.0, lower, upper) {
            tree.gather(from, to, &mut sources);
            let side = if to <= 0.0 { 1.0 } else { -1.0 };
            for (z, weight) in gauss::nodes(from, to) {
                total +=
                    weight * kernel.rough_tail(&sources.values, &sources.masses, z, side).powi(2);
            }
        }
        Ok(total * bandwidth)
    }

    /// Newton's method on the logarithm of the nearer tail, kept inside a bracket.
    fn solve(&self, level: f64) -> f64 {
        let (side, target) = if level <= 0.5 { (1.0, level) } else { (-1.0, 1.0 - level) };
        let bandwidth = self.kernel.bandwidth();
        let (mut low, mut high) = (f64::MIN, f64::MAX);
        let (mut at, mut reach) = (self.atoms.value_at(level), bandwidth);
        for _ in 0..4000 {
            let tail = self.tail(at, side);
            let excess = side * (tail / target).ln();
            if excess.abs() < 1e-14 {
                break;
            }
            *(if excess > 0.0 { &mut high } else { &mut low }) = at;
            let step = -excess * (tail.ln() - self.log_density_at(at)).exp();
            if step.abs() < 1e-7 * bandwidth {
                return at + step;
            }
            reach *= 4.0;
            let newton = at + step;
            let next = if low < newton && newton < high && step.abs() <= reach {
                newton
            } else {
                low.max(at - reach).midpoint(high.min(at + reach))
            };
            if high <= low.next_up() {
                return high;
            }
            at = next;
        }
        at
    }
}

impl Predictive for Smooth {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        Ok(self.tail(check::threshold(threshold)?, 1.0))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        self.cdf(threshold)
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        Ok(self.tail(check::threshold(threshold)?, -1.0))
    }

    fn log_density(&self, outcome: f64) -> Result<Option<f64>> {
        Ok(Some(self.log_density_at(check::finite("outcome", outcome)?)))
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        Ok(match check::probability("level", level)? {
            0.0 => f64::NEG_INFINITY,
            1.0 => f64::INFINITY,
            level => self.solve(level),
        })
    }

    fn mean(&self) -> f64 {
        self.atoms.mean()
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Result<f64> {
        let mean = self.atoms.mean_within(lower, upper)?;
        match self.excess(lower).zip(self.excess(upper)) {
            Some((raised, lowered)) => Ok((mean + raised - lowered).clamp(lower, upper)),
            None => quadrature::mean_within(self, lower, upper),
        }
    }

    fn variance(&self) -> f64 {
        self.atoms.variance() + self.kernel.variance()
    }

    fn breakpoints(&self) -> Vec<f64> {
        quadrature::kernel_breakpoints(self.atoms.values(), self.kernel.bandwidth())
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        let outcome = outcome.clamp(lower, upper);
        // Bounds that cut off only the tails leave less to integrate outside them than inside.
        let holds_middle = lower < self.atoms.value_at(0.25) && self.atoms.value_at(0.75) < upper;
        let is_wide = holds_middle && upper - lower > self.kernel.bandwidth();
        let Some(mut crps) = is_wide.then(|| self.whole_crps(outcome)).flatten() else {
            return self.integrated_crps(outcome, lower, upper);
        };
        if lower.is_finite() {
            crps -= self.integrated_crps(lower, f64::NEG_INFINITY, lower)?;
        }
        if upper.is_finite() {
            crps -= self.integrated_crps(upper, upper, f64::INFINITY)?;
        }
        Ok(crps)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.atoms.draw(rng) + self.kernel.draw(rng)
    }
}
