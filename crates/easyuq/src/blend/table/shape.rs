//! From quantiles to a forecast: its width, its values, its kernel and its bounds.

use serde::{Deserialize, Serialize};

use super::levels::{ATOM_LEVELS, Quantiles, atoms, inner_spread, median};
use super::support::Support;
use crate::base::Result;
use crate::distribution::{Discrete, Forecast, Kernel, List};

/// The blend's own kernel has tails heavy enough for any outlier, and a finite variance.
pub(in crate::blend) const DEGREES_OF_FREEDOM: f64 = 4.0;

/// What smooths the atoms.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::blend) enum Dressing {
    None,
    Fixed(Kernel),
    /// The bandwidth is `share` times the sum of `floor` and the quantiles' [`inner_spread`].
    Relative {
        share: f64,
        floor: f64,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::blend) struct Shape {
    /// The factor on every quantile's distance from the median.
    pub stretch: f64,
    pub support: Support,
    /// No value of the support's grid gets more probability than this.
    pub surest: f64,
    pub dressing: Dressing,
    /// The user's lower and upper bound.
    pub bounds: [Option<f64>; 2],
}

impl Shape {
    /// The forecast with these quantiles, beside point masses that are each a value and its probability.
    ///
    /// A smooth one is still to be censored.
    pub fn forecast(
        &self,
        quantiles: &Quantiles,
        masses: impl ExactSizeIterator<Item = (f64, f64)>,
    ) -> Result<Forecast> {
        let stretched = self.stretched(quantiles);
        let (atoms, [lower, upper]) = (self.atoms(&stretched, masses), self.bounds());
        let is_bounded = self.bounds != [None; 2];
        Ok(match self.kernel(&stretched)? {
            None if is_bounded => Forecast::Discrete(atoms.mapped(|at| at.clamp(lower, upper))?),
            kernel => Forecast::new(atoms, kernel),
        })
    }

    pub fn bounds(&self) -> [f64; 2] {
        [self.bounds[0].unwrap_or(f64::NEG_INFINITY), self.bounds[1].unwrap_or(f64::INFINITY)]
    }

    pub fn stretched(&self, quantiles: &Quantiles) -> Quantiles {
        let centre = median(quantiles);
        quantiles.map(|value| centre + self.stretch * (value - centre))
    }

    /// The kernel for stretched quantiles.
    pub fn kernel(&self, quantiles: &Quantiles) -> Result<Option<Kernel>> {
        match self.dressing {
            Dressing::None => Ok(None),
            Dressing::Fixed(kernel) => Ok(Some(kernel)),
            Dressing::Relative { share, floor } => {
                // So far out that the quantiles round to one number, its last digit is the spread.
                let least = (f64::EPSILON * quantiles[0].abs()).max(1e-290);
                let bandwidth = (share * (inner_spread(quantiles) + floor)).max(least);
                Kernel::new(DEGREES_OF_FREEDOM, bandwidth).map(Some)
            }
        }
    }

    /// The distribution before smoothing and censoring, for stretched quantiles.
    pub fn atoms(
        &self,
        quantiles: &Quantiles,
        masses: impl ExactSizeIterator<Item = (f64, f64)>,
    ) -> Discrete {
        let (values, support) = (atoms(quantiles), &self.support);
        if *support == Support::ANY && masses.len() == 0 {
            let totals = values.into_iter().zip(ATOM_LEVELS.ends);
            return Discrete::from_list(List::from_running_totals(totals));
        }
        let masses: Vec<(f64, f64)> = masses.collect();
        let rest = (1.0 - masses.iter().map(|mass| mass.1).sum::<f64>()).max(1.0 - self.surest);
        let mut all: Vec<(f64, f64)> = Vec::with_capacity(values.len() + masses.len());
        for (value, mass) in values.into_iter().zip(ATOM_LEVELS.masses) {
            match (support.nearest(value), all.last_mut()) {
                (value, Some(last)) if last.0 == value => last.1 += rest * mass,
                (value, _) => all.push((value, rest * mass)),
            }
        }
        all.iter_mut().for_each(|atom| atom.0 = support.spelled(atom.0));
        if let Some(sure) = all.iter_mut().find(|atom| atom.1 > self.surest) {
            let (beside, excess) = (support.beside(sure.0), sure.1 - self.surest);
            let share = excess / beside.clone().count() as f64;
            sure.1 = self.surest;
            all.extend(beside.map(|value| (value, share)));
        }
        all.extend(masses);
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        Discrete::from_sorted(all.into_iter())
    }

    pub(super) fn is_sound(&self) -> bool {
        let is_positive = |number: f64| number.is_normal() && number > 0.0;
        let [lower, upper] = self.bounds();
        is_positive(self.stretch)
            && (0.5..1.0).contains(&self.surest)
            && crate::base::check::bounds(lower, upper).is_ok()
            && self.support.is_sound()
            && match self.dressing {
                Dressing::Relative { share, floor } => is_positive(share) && floor >= 0.0,
                _ => true,
            }
    }
}
