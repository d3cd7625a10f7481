//! Atoms dressed with a kernel.

use std::sync::Arc;

use rand::Rng;

use super::points::Points;
use super::proxies::ProxyTree;
use super::{Discrete, Predictive, newton, quadrature};
use crate::base::{Result, check, gauss};
use crate::distribution::Kernel;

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

    /// The threshold-weighted CRPS of a mixture, for an outcome within the bounds, by quadrature.
    pub(super) fn integrated_crps(
        parts: &[(&Self, f64)],
        outcome: f64,
        lower: f64,
        upper: f64,
    ) -> Result<f64> {
        // In bandwidths from the outcome, neither the unit nor the origin costs precision.
        let unit = parts.iter().map(|part| part.0.kernel.bandwidth()).fold(f64::MAX, f64::min);
        let standardised = |part: &Self, unit: f64| -> Vec<f64> {
            part.points.values.iter().map(|value| (value + part.offset - outcome) / unit).collect()
        };
        let mut all: Vec<f64> = parts.iter().flat_map(|part| standardised(part.0, unit)).collect();
        all.sort_by(f64::total_cmp);
        let (first, last) = (all[0].min(0.0), all[all.len() - 1].max(0.0));
        if last - first > 1e100 {
            let (atoms, weights): (Vec<&Discrete>, Vec<f64>) =
                parts.iter().map(|part| (&part.0.atoms, part.1)).unzip();
            return Discrete::pool(&atoms, &weights).threshold_weighted_crps(outcome, lower, upper);
        }
        // Beyond this the squared tail of the heaviest kernel integrates to 1e-10.
        let reach = |kernel: Kernel| {
            kernel.bandwidth() / unit * if kernel.degrees_of_freedom() < 5.0 { 729.0 } else { 27.0 }
        };
        let reach = parts.iter().map(|part| reach(part.0.kernel)).fold(0.0, f64::max);
        let (lower, upper) = (
            ((lower - outcome) / unit).max(first - reach),
            ((upper - outcome) / unit).min(last + reach),
        );
        if (upper <= 0.0 && upper < all[0] - reach)
            || (lower >= 0.0 && lower > all[all.len() - 1] + reach)
        {
            return Ok(0.0);
        }
        let panels =
            quadrature::panels(quadrature::kernel_breakpoints(&all, 1.0), 0.0, lower, upper);
        let (mut tails, mut sources) = (vec![[0.0; 8]; panels.len()], Points::default());
        for (part, weight) in parts {
            let (values, scale) =
                (standardised(part, part.kernel.bandwidth()), unit / part.kernel.bandwidth());
            let (tree, kernel) = (
                ProxyTree::new(&values, &part.points.masses),
                Kernel::new(part.kernel.degrees_of_freedom(), 1.0)?,
            );
            for (&(from, to), tails) in panels.iter().zip(&mut tails) {
                tree.gather(scale * from, scale * to, &mut sources);
                let side = if to <= 0.0 { 1.0 } else { -1.0 };
                for ((z, _), tail) in gauss::nodes(from, to).zip(tails) {
                    *tail += weight
                        * kernel.rough_tail(&sources.values, &sources.masses, scale * z, side);
                }
            }
        }
        let nodes = panels.iter().flat_map(|&(from, to)| gauss::nodes(from, to));
        Ok(unit
            * nodes
                .zip(tails.as_flattened())
                .map(|((_, weight), tail)| weight * (tail * tail))
                .sum::<f64>())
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
            level => newton::quantile(
                level,
                self.atoms.value_at(level),
                self.kernel.bandwidth(),
                |at, side| Ok((self.tail(at, side), self.log_density_at(at))),
            )?,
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
            return Self::integrated_crps(&[(self, 1.0)], outcome, lower, upper);
        };
        if lower.is_finite() {
            crps -= Self::integrated_crps(&[(self, 1.0)], lower, f64::NEG_INFINITY, lower)?;
        }
        if upper.is_finite() {
            crps -= Self::integrated_crps(&[(self, 1.0)], upper, upper, f64::INFINITY)?;
        }
        Ok(crps)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.atoms.draw(rng) + self.kernel.draw(rng)
    }
}
