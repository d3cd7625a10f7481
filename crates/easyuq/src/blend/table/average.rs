//! Averaging the quantiles of forecasts, which unlike averaging their CDFs does not widen them.

use super::levels::{ATOM_LEVELS, ATOMS};
use crate::base::{Result, check};
use crate::distribution::{Discrete, Forecast, Kernel, List};

/// The variance of the parts' medians, times this, is added to that of their average. A mixture
/// would add it once; parts that disagree tend to err together, too.
const DISAGREEMENT: f64 = 2.0;

impl Forecast {
    /// Its atoms and its kernel, if it is made of those.
    fn dressed(&self) -> Option<(&Discrete, Option<Kernel>)> {
        match self {
            Self::Discrete(atoms) => Some((atoms, None)),
            Self::Smooth(smooth) => Some((smooth.discrete(), Some(smooth.kernel()))),
            _ => None,
        }
    }

    /// The weighted mean of the quantiles of `parts`, widened where their medians disagree, with
    /// distances from the median times `stretch`.
    ///
    /// It is for blends of a continuous outcome, whose atoms have the same levels. Other parts are
    /// [pooled](Self::pool), and not stretched. Stored pools depend on all of this.
    ///
    /// # Errors
    /// As [`Self::pool`], for weights that sum to 1.
    #[doc(hidden)]
    pub fn average(parts: Vec<Self>, weights: &[f64], stretch: f64) -> Result<Self> {
        check::weights(weights, parts.len())?;
        let dressed: Vec<_> = parts.iter().map_while(Self::dressed).collect();
        let levels = &ATOM_LEVELS.ends;
        let is_alike = |part: &(&Discrete, Option<Kernel>)| {
            part.0.cumulative() == levels && part.1.is_some() == dressed[0].1.is_some()
        };
        if dressed.len() < parts.len() || !dressed.iter().all(is_alike) {
            return Self::pool(parts, weights);
        }
        let (mut values, mut bandwidth) = (vec![0.0; levels.len()], 0.0);
        for ((atoms, kernel), weight) in dressed.iter().zip(weights) {
            values.iter_mut().zip(atoms.values()).for_each(|(sum, value)| *sum += weight * value);
            bandwidth += weight * kernel.map_or(0.0, |kernel| kernel.bandwidth());
        }
        let middle = |values: &[f64]| values[ATOMS / 2 - 1].midpoint(values[ATOMS / 2]);
        // The quantiles at levels 0.16 and 0.84 are two standard deviations apart, if normal.
        let (median, deviation) = (middle(&values), (values[ATOMS - 34] - values[33]) / 2.0);
        let apart = |(part, weight): (&(&Discrete, _), &f64)| {
            weight * ((middle(part.0.values()) - median) / deviation).powi(2)
        };
        let stretch = stretch
            * (1.0 + DISAGREEMENT * dressed.iter().zip(weights).map(apart).sum::<f64>().min(1e6))
                .sqrt();
        let values = values.into_iter().map(|value| median + stretch * (value - median));
        let atoms =
            Discrete::from_list(List::from_running_totals(values.zip(levels.iter().copied())));
        let kernel =
            dressed[0].1.map(|first| Kernel::new(first.degrees_of_freedom(), stretch * bandwidth));
        Ok(Self::new(atoms, kernel.transpose()?))
    }
}
