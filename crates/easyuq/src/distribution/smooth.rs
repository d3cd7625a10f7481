//! Atoms dressed with a kernel.

use rand::Rng;

use super::proxies::{ProxyTree, Sources};
use super::{Discrete, Predictive, quadrature};
use crate::{Kernel, Result, check};

/// A [`Discrete`] distribution convolved with a [`Kernel`]: a Smooth EasyUQ forecast, or a
/// kernel-dressed ensemble.
///
/// # Formula
/// The density at y is Σⱼ wⱼ κ((y − yⱼ) / h) / h, over the atoms yⱼ with masses wⱼ.
#[derive(Debug, Clone, PartialEq)]
pub struct Smooth {
    atoms: Discrete,
    masses: Vec<f64>,
    kernel: Kernel,
}

impl Smooth {
    pub(super) fn new(atoms: Discrete, kernel: Kernel) -> Self {
        Self { masses: atoms.masses(), atoms, kernel }
    }

    /// The distribution before smoothing.
    pub fn discrete(&self) -> &Discrete {
        &self.atoms
    }

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    fn tail(&self, at: f64, side: f64) -> f64 {
        self.kernel.tail(self.atoms.values(), &self.masses, at, side)
    }

    fn log_density_at(&self, at: f64) -> f64 {
        self.kernel.log_density(self.atoms.values(), &self.masses, at)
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
            if step.abs() < 1e-9 * bandwidth {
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

    fn variance(&self) -> f64 {
        self.atoms.variance() + self.kernel.variance()
    }

    fn breakpoints(&self) -> Vec<f64> {
        quadrature::kernel_breakpoints(self.atoms.values(), self.kernel.bandwidth())
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        // In bandwidths from the outcome, neither the unit nor the origin costs precision.
        let outcome = outcome.clamp(lower, upper);
        let bandwidth = self.kernel.bandwidth();
        let standardise = |value: f64| (value - outcome) / bandwidth;
        let values: Vec<f64> =
            self.atoms.values().iter().map(|&value| standardise(value)).collect();
        let (first, last) = (values[0].min(0.0), values[values.len() - 1].max(0.0));
        if last - first > 1e100 {
            return self.atoms.threshold_weighted_crps(outcome, lower, upper);
        }
        let kernel = Kernel::new(self.kernel.degrees_of_freedom(), 1.0)?;
        // Beyond this the squared tail of the heaviest kernel integrates to 1e-10.
        let reach = if kernel.degrees_of_freedom() < 5.0 { 729.0 } else { 27.0 };
        let (lower, upper) =
            (standardise(lower).max(first - reach), standardise(upper).min(last + reach));
        let points = quadrature::kernel_breakpoints(&values, 1.0);
        let tree = ProxyTree::new(&values, &self.masses);
        let mut sources = Sources::default();
        let mut total = 0.0;
        for (from, to) in quadrature::panels(points, 0.0, lower, upper) {
            tree.gather(from, to, &mut sources);
            let side = if to <= 0.0 { 1.0 } else { -1.0 };
            for (z, weight) in quadrature::nodes(from, to) {
                total +=
                    weight * kernel.rough_tail(&sources.values, &sources.masses, z, side).powi(2);
            }
        }
        Ok(total * bandwidth)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.atoms.draw(rng) + self.kernel.draw(rng)
    }
}
