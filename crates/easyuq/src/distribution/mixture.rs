//! Weighted mixtures of distributions.

use rand::Rng;

use super::{Discrete, Predictive};
use crate::base::sort_key::{from_sort_key, sort_key};
use crate::base::{Error, Result};

/// A weighted mixture. Components of different types can be boxed as `Box<dyn Predictive>`.
///
/// [`Discrete::average`] is faster for discrete components, or smooth ones with a common kernel.
///
/// ```
/// use easyuq::distribution::{Gaussian, Mixture};
/// use easyuq::Predictive;
///
/// let modes = vec![Gaussian::new(0.0, 1.0)?, Gaussian::new(8.0, 2.0)?];
/// assert_eq!(Mixture::new(modes, &[3.0, 1.0])?.mean(), 2.0);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Mixture<D> {
    components: Vec<D>,
    /// A distribution on the components' indices.
    choice: Discrete,
}

impl<D: Predictive> Mixture<D> {
    /// Mixes `components` in proportion to `weights`.
    ///
    /// # Errors
    /// No components, unequal lengths, or weights that are negative, not finite or all zero.
    pub fn new(components: Vec<D>, weights: &[f64]) -> Result<Self> {
        if components.is_empty() {
            return Err(Error::Empty { name: "components" });
        }
        let indices: Vec<f64> = (0..components.len()).map(|index| index as f64).collect();
        Ok(Self { choice: Discrete::new(&indices, weights)?, components })
    }

    /// Mixes `components` with equal weights.
    ///
    /// # Errors
    /// No components.
    pub fn equal(components: Vec<D>) -> Result<Self> {
        let weights = vec![1.0; components.len()];
        Self::new(components, &weights)
    }

    /// Each component that has a positive weight, with that weight.
    pub fn components(&self) -> impl Iterator<Item = (&D, f64)> {
        self.choice.atoms().map(|(index, weight)| (&self.components[index as usize], weight))
    }

    pub(super) fn into_components(self) -> Vec<(D, f64)> {
        let mut weights = vec![0.0; self.components.len()];
        self.choice.atoms().for_each(|(index, weight)| weights[index as usize] = weight);
        self.components.into_iter().zip(weights).filter(|part| part.1 > 0.0).collect()
    }

    fn average(&self, of: impl Fn(&D) -> Result<f64>) -> Result<f64> {
        let (mut sum, mut total) = (0.0, 0.0);
        for (component, weight) in self.components() {
            sum += weight * of(component)?;
            total += weight;
        }
        Ok(sum / total)
    }
}

impl<D: Predictive> Predictive for Mixture<D> {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        self.average(|component| component.cdf(threshold))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        self.average(|component| component.cdf_below(threshold))
    }

    fn survival(&self, threshold: f64) -> Result<f64> {
        self.average(|component| component.survival(threshold))
    }

    fn log_density(&self, outcome: f64) -> Result<Option<f64>> {
        let mut terms = Vec::new();
        for (component, weight) in self.components() {
            let Some(log_density) = component.log_density(outcome)? else { return Ok(None) };
            terms.push(weight.ln() + log_density);
        }
        let largest = terms.iter().copied().fold(f64::MIN, f64::max);
        Ok(Some(largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()))
    }

    fn quantile(&self, level: f64) -> Result<f64> {
        let (mut low, mut high) = (u64::MAX, 0);
        for (component, _) in self.components() {
            let key = sort_key(component.quantile(level)?);
            (low, high) = (low.min(key), high.max(key));
        }
        // Bisecting the floating-point numbers themselves lands exactly on an atom.
        while low < high && level < 1.0 {
            let middle = low.midpoint(high);
            if self.cdf(from_sort_key(middle))? >= level {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Ok(from_sort_key(high) + 0.0)
    }

    fn mean(&self) -> f64 {
        self.components().map(|(component, weight)| weight * component.mean()).sum()
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Result<f64> {
        Ok(self.average(|component| component.mean_within(lower, upper))?.clamp(lower, upper))
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        self.components()
            .map(|(part, weight)| weight * (part.variance() + (part.mean() - mean).powi(2)))
            .sum()
    }

    fn breakpoints(&self) -> Vec<f64> {
        let mut points: Vec<f64> =
            self.components().flat_map(|(component, _)| component.breakpoints()).collect();
        points.sort_by(f64::total_cmp);
        points.dedup();
        points
    }

    fn draw(&self, rng: &mut dyn Rng) -> f64 {
        self.components[self.choice.draw(rng) as usize].draw(rng)
    }
}
