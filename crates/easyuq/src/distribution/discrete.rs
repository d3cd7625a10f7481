//! Distributions on finitely many values.

use rand::Rng;

use super::{Predictive, Smooth, random_level};
use crate::{Error, Kernel, Result, check};

/// A distribution on finitely many values: a basic EasyUQ forecast, or a raw ensemble.
///
/// ```
/// use easyuq::{Discrete, Predictive};
///
/// let ensemble = Discrete::ensemble(&[2.0, 0.0, 0.0, 5.0])?;
/// assert_eq!(ensemble.mass(0.0)?, 0.5);
/// assert_eq!(Discrete::point(3.0)?.crps(7.5)?, 4.5);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Discrete {
    values: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Discrete {
    /// Mass in proportion to `weights` at `values`, in any order.
    ///
    /// # Errors
    /// Unequal lengths, no values, a number that is not finite, or a negative weight.
    pub fn new(values: &[f64], weights: &[f64]) -> Result<Self> {
        check::values("values", values)?;
        check::weights(weights, values.len())?;
        let largest = weights.iter().fold(0.0, |a: f64, &b| a.max(b));
        let unit = libm::scalbn(1.0, libm::ilogb(largest));
        let mut atoms: Vec<(f64, f64)> =
            values.iter().zip(weights).map(|(&value, weight)| (value, weight / unit)).collect();
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self::from_sorted(atoms.into_iter()))
    }

    /// Equal mass at each member of an ensemble.
    ///
    /// # Errors
    /// No members, or one that is not finite.
    pub fn ensemble<T: Copy + Into<f64>>(members: &[T]) -> Result<Self> {
        check::values("members", members)?;
        let mut values: Vec<f64> = members.iter().map(|&member| member.into()).collect();
        values.sort_unstable_by(f64::total_cmp);
        Ok(Self::from_sorted(values.into_iter().map(|value| (value, 1.0))))
    }

    /// All mass at one value. Its CRPS is the absolute error.
    ///
    /// # Errors
    /// The value is not finite.
    pub fn point(value: f64) -> Result<Self> {
        Ok(Self::from_cdf(vec![check::finite("value", value)?], vec![1.0]))
    }

    /// The equal mixture of `parts`, which is again discrete.
    ///
    /// # Errors
    /// There are no parts.
    pub fn average(parts: &[Self]) -> Result<Self> {
        if parts.is_empty() {
            return Err(Error::Empty { name: "distributions to average" });
        }
        let mut atoms: Vec<(f64, f64)> = parts.iter().flat_map(Self::atoms).collect();
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self::from_sorted(atoms.into_iter()))
    }

    /// From ascending values with weights that are not all zero.
    pub(crate) fn from_sorted(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut total = 0.0;
        let mut distribution = Self::from_running_totals(atoms.map(|(value, weight)| {
            total += weight;
            (value, total)
        }));
        distribution.cumulative.iter_mut().for_each(|sum| *sum /= total);
        distribution
    }

    /// Joins equal values and leaves out those that add no mass.
    fn from_running_totals(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        let capacity = atoms.size_hint().0;
        let (mut values, mut cumulative) =
            (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        let mut last = 0.0;
        for (value, total) in atoms {
            if total > last {
                if values.last() == Some(&value) {
                    cumulative.pop();
                } else {
                    values.push(value + 0.0);
                }
                cumulative.push(total);
                last = total;
            }
        }
        Self { values, cumulative }
    }

    /// From strictly ascending values and CDF values that end in 1.
    pub(crate) fn from_cdf(values: Vec<f64>, cumulative: Vec<f64>) -> Self {
        Self { values, cumulative }
    }

    /// The values with positive mass, ascending.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The CDF at each of [`Self::values`]. The last is exactly 1.
    pub fn cumulative(&self) -> &[f64] {
        &self.cumulative
    }

    /// Each value with its mass.
    pub fn atoms(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + Clone + '_ {
        let atoms = self.values.iter().zip(&self.cumulative).enumerate();
        atoms.map(|(index, (&value, total))| (value, total - self.mass_of_first(index)))
    }

    pub(crate) fn masses(&self) -> Vec<f64> {
        self.atoms().map(|(_, mass)| mass).collect()
    }

    /// The distribution of the outcome plus `offset`.
    ///
    /// # Errors
    /// A shifted value is not finite.
    pub fn shifted(&self, offset: f64) -> Result<Self> {
        self.mapped(|value| value + offset)
    }

    /// Applies a map that does not decrease.
    pub(crate) fn mapped(&self, map: impl Fn(f64) -> f64) -> Result<Self> {
        for end in [0, self.values.len() - 1] {
            check::finite("a moved value of the distribution", map(self.values[end]))?;
        }
        let atoms = self.values.iter().zip(&self.cumulative);
        Ok(Self::from_running_totals(atoms.map(|(&value, &total)| (map(value), total))))
    }

    /// Dresses each atom with `kernel`.
    pub fn smooth(self, kernel: Kernel) -> Smooth {
        Smooth::new(self, kernel)
    }

    fn mass_of_first(&self, atoms: usize) -> f64 {
        atoms.checked_sub(1).map_or(0.0, |last| self.cumulative[last])
    }

    pub(crate) fn value_at(&self, level: f64) -> f64 {
        self.values[self.cumulative.partition_point(|&total| total < level)]
    }
}

impl Predictive for Discrete {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        check::threshold(threshold)?;
        Ok(self.mass_of_first(self.values.partition_point(|&value| value <= threshold)))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        check::threshold(threshold)?;
        Ok(self.mass_of_first(self.values.partition_point(|&value| value < threshold)))
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        Ok(1.0 - self.cdf(threshold)?)
    }

    fn log_density(&self, outcome: f64) -> Result<Option<f64>> {
        check::finite("outcome", outcome).map(|_| None)
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        Ok(self.value_at(check::probability("level", level)?))
    }

    fn mean(&self) -> f64 {
        let mean: f64 = self.atoms().map(|(value, mass)| value * mass).sum();
        mean.clamp(self.values[0], self.values[self.values.len() - 1])
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        self.atoms().map(|(value, mass)| mass * (value - mean) * (value - mean)).sum()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.values.clone()
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        // Each atom adds its quantile score, integrated over the levels that it spans.
        let outcome = outcome.clamp(lower, upper);
        let (mut half, mut before) = (0.0, 0.0);
        for (value, &after) in self.values.iter().zip(&self.cumulative) {
            let half_miss = value.clamp(lower, upper) / 2.0 - outcome / 2.0;
            let slope = 2.0 * f64::from(half_miss > 0.0) - before - after;
            half += (after - before) * slope * half_miss;
            before = after;
        }
        Ok(2.0 * half)
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.value_at(random_level(rng))
    }
}
