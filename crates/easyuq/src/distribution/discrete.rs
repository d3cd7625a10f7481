//! Distributions on finitely many values.

use std::sync::{Arc, OnceLock};

use rand::Rng;

use super::indexed::Indexed;
use super::list::List;
use super::members::Members;
use super::source::Source;
use super::{Predictive, Smooth, random_level};
use crate::base::{Error, Result, check};
use crate::distribution::Kernel;

/// A distribution on finitely many values: a basic EasyUQ forecast, or a raw ensemble.
///
/// The forecasts of large fits list their atoms only when something needs them all.
///
/// ```
/// use easyuq::distribution::Discrete;
/// use easyuq::Predictive;
///
/// let ensemble = Discrete::ensemble(&[2.0, 0.0, 0.0, 5.0])?;
/// assert_eq!(ensemble.mass(0.0)?, 0.5);
/// assert_eq!(Discrete::point(3.0)?.crps(7.5)?, 4.5);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Clone)]
pub struct Discrete {
    /// Filled from the start unless there is a source.
    list: OnceLock<List>,
    pub(super) source: Option<Arc<dyn Source>>,
}

impl PartialEq for Discrete {
    fn eq(&self, other: &Self) -> bool {
        self.list() == other.list()
    }
}

impl std::fmt::Debug for Discrete {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let List { values, cumulative } = self.list();
        formatter
            .debug_struct("Discrete")
            .field("values", values)
            .field("cumulative", cumulative)
            .finish()
    }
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
        Ok(match Members::new(members.iter().map(|&member| member.into()).collect()) {
            Ok(members) => Self::from_source(Arc::new(members)),
            Err(members) => Self::from_list(List::from_members(members)),
        })
    }

    /// The distribution whose CDF at each of `values` is in `cumulative`, to the bit.
    ///
    /// # Errors
    /// Unequal lengths, no values, either not finite or descending, or a CDF that is negative or
    /// does not end in 1.
    pub fn from_cdf(values: &[f64], cumulative: &[f64]) -> Result<Self> {
        check::values("values", values)?;
        check::length("the CDF", cumulative.len(), values.len())?;
        let last = cumulative[values.len() - 1];
        let is_sound =
            values.is_sorted() && cumulative.is_sorted() && cumulative[0] >= 0.0 && last == 1.0;
        check::that(
            "the end of the CDF",
            last,
            is_sound,
            "1, after values and probabilities that ascend",
        )?;
        Ok(Self::from_list(List::from_running_totals(
            values.iter().copied().zip(cumulative.iter().copied()),
        )))
    }

    /// All mass at one value. Its CRPS is the absolute error.
    ///
    /// # Errors
    /// The value is not finite.
    pub fn point(value: f64) -> Result<Self> {
        Ok(Self::from_list(List {
            values: vec![check::finite("value", value)?],
            cumulative: vec![1.0],
        }))
    }

    /// The equal mixture of `parts`, which is again discrete.
    ///
    /// # Errors
    /// There are no parts.
    pub fn average(parts: &[Self]) -> Result<Self> {
        if parts.is_empty() {
            return Err(Error::Empty { name: "distributions to average" });
        }
        Ok(Self::pool(&parts.iter().collect::<Vec<_>>(), &vec![1.0; parts.len()]))
    }

    /// The weighted mixture of one or more `parts`.
    pub(super) fn pool(parts: &[&Self], weights: &[f64]) -> Self {
        let atoms = parts
            .iter()
            .zip(weights)
            .flat_map(|(part, weight)| part.atoms().map(move |atom| (atom.0, weight * atom.1)));
        let mut atoms: Vec<(f64, f64)> = atoms.collect();
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A CDF that reaches a level such as 0.3 exactly must not miss it through rounding.
        let exact = |cdf: f64| {
            let level = (cdf * 1e4).round() / 1e4;
            if (cdf - level).abs() < 1e-13 && 0.0 < level && level < 1.0 { level } else { cdf }
        };
        let List { values, cumulative } = List::from_sorted(atoms.into_iter());
        Self::from_list(List::from_running_totals(
            values.into_iter().zip(cumulative.into_iter().map(exact)),
        ))
    }

    /// From ascending values with weights that are not all zero.
    pub(crate) fn from_sorted(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        Self::from_list(List::from_sorted(atoms))
    }

    pub(crate) fn from_list(list: List) -> Self {
        Self { list: list.into(), source: None }
    }

    pub(crate) fn from_source(source: Arc<dyn Source>) -> Self {
        Self { list: OnceLock::new(), source: Some(source) }
    }

    pub(crate) fn list(&self) -> &List {
        self.list
            .get_or_init(|| self.source.as_ref().expect("without a list there is a source").list())
    }

    /// The same distribution, prepared for many queries.
    ///
    /// [`Self::shifted`] then takes constant time, and the mean and the CRPS logarithmic time.
    pub fn indexed(&self) -> Self {
        Self::from_source(Arc::new(Indexed::new(self.list().clone())))
    }

    /// The values with positive mass, ascending.
    pub fn values(&self) -> &[f64] {
        &self.list().values
    }

    /// The CDF at each of [`Self::values`]. The last is exactly 1.
    pub fn cumulative(&self) -> &[f64] {
        &self.list().cumulative
    }

    /// Each value with its mass.
    pub fn atoms(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + Clone + '_ {
        self.list().atoms()
    }

    pub(crate) fn masses(&self) -> Vec<f64> {
        self.list().masses()
    }

    /// The distribution of the outcome plus `offset`.
    ///
    /// # Errors
    /// A shifted value is not finite.
    pub fn shifted(&self, offset: f64) -> Result<Self> {
        self.check_moved(|value| value + offset)?;
        Ok(match self.source.as_ref().and_then(|source| source.shifted(offset)) {
            Some(source) => Self::from_source(source),
            None => Self::from_list(self.list().mapped(|value| value + offset)),
        })
    }

    fn check_moved(&self, map: impl Fn(f64) -> f64) -> Result<()> {
        let check =
            |level| check::finite("a moved value of the distribution", map(self.value_at(level)));
        check(0.0).and(check(1.0)).map(drop)
    }

    /// Applies a map that does not decrease.
    pub(crate) fn mapped(&self, map: impl Fn(f64) -> f64) -> Result<Self> {
        self.check_moved(&map)?;
        Ok(Self::from_list(self.list().mapped(map)))
    }

    /// Dresses each atom with `kernel`.
    pub fn smooth(self, kernel: Kernel) -> Smooth {
        Smooth::new(self, kernel)
    }

    pub(crate) fn value_at(&self, level: f64) -> f64 {
        self.source
            .as_ref()
            .map_or_else(|| self.list().quantile(level), |source| source.quantile(level))
    }

    fn clamped_mean(&self, lower: f64, upper: f64) -> f64 {
        let quick = self.source.as_ref().and_then(|source| source.mean_within(lower, upper));
        quick.unwrap_or_else(|| self.list().mean_within(lower, upper))
    }
}

impl Predictive for Discrete {
    fn cdf(&self, threshold: f64) -> Result<f64> {
        check::threshold(threshold)?;
        Ok(self
            .source
            .as_ref()
            .map_or_else(|| self.list().cdf(threshold), |source| source.cdf(threshold)))
    }

    fn cdf_below(&self, threshold: f64) -> Result<f64> {
        self.cdf(threshold.next_down())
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
        self.clamped_mean(f64::NEG_INFINITY, f64::INFINITY)
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Result<f64> {
        check::bounds(lower, upper)?;
        Ok(self.clamped_mean(lower, upper))
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        self.atoms().map(|(value, mass)| mass * (value - mean) * (value - mean)).sum()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.values().to_vec()
    }

    fn threshold_weighted_crps(&self, outcome: f64, lower: f64, upper: f64) -> Result<f64> {
        check::finite("outcome", outcome)?;
        check::bounds(lower, upper)?;
        let outcome = outcome.clamp(lower, upper);
        if let Some(crps) =
            self.source.as_ref().and_then(|source| source.crps(outcome, lower, upper))
        {
            return Ok(crps);
        }
        // Each atom adds its quantile score, integrated over the levels that it spans.
        let (mut half, mut before) = (0.0, 0.0);
        for (value, &after) in self.values().iter().zip(self.cumulative()) {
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
