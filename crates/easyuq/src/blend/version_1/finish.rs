//! From the mixture to the forecast: its width, its kernel and its bounds.

use serde::{Deserialize, Serialize};

use crate::base::{Result, check};
use crate::distribution::{Discrete, Forecast, Interval, Kernel};

/// The blend's own kernel has tails heavy enough for any outlier, and a finite variance.
pub(super) const DEGREES_OF_FREEDOM: f64 = 4.0;

/// What smooths the mixture. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Dressing {
    None,
    Fixed(Kernel),
    /// The bandwidth is `share` times the sum of `floor` and the forecast's [`spread`].
    Relative {
        share: f64,
        floor: f64,
    },
}

/// Half the mean distance between two draws: the CRPS that the forecast expects of itself.
pub(super) fn spread(forecast: &Discrete) -> f64 {
    let steps = forecast.values().windows(2).zip(forecast.cumulative());
    steps.map(|(pair, cdf)| (pair[1] - pair[0]) * cdf * (1.0 - cdf)).sum()
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Finish {
    /// The factor on every distance from the median.
    pub stretch: f64,
    pub dressing: Dressing,
    pub bounds: Interval,
}

/// Halfway between the quantiles on either side of ½, which is the end of a cell.
pub(super) fn median(forecast: &Discrete) -> f64 {
    forecast.value_at(0.495).midpoint(forecast.value_at(0.505))
}

impl Finish {
    pub fn check(&self) -> Result<()> {
        check::positive("stretch", self.stretch)?;
        if let Dressing::Relative { share, floor } = self.dressing {
            check::positive("relative bandwidth", share)?;
            check::that(
                "least spread",
                floor,
                (0.0..f64::INFINITY).contains(&floor),
                "at least 0",
            )?;
        }
        check::bounds(self.bounds.lower, self.bounds.upper)
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.bounds.lower, self.bounds.upper)
    }

    pub fn stretched(&self, mixture: Discrete) -> Result<Discrete> {
        if self.stretch == 1.0 {
            return Ok(mixture);
        }
        let median = median(&mixture);
        mixture.mapped(|value| median + self.stretch * (value - median))
    }

    pub fn kernel(&self, atoms: &Discrete) -> Result<Option<Kernel>> {
        match self.dressing {
            Dressing::None => Ok(None),
            Dressing::Fixed(kernel) => Ok(Some(kernel)),
            Dressing::Relative { share, floor } => {
                // So far out that the atoms round to one number, its last digit is the spread.
                let least = (f64::EPSILON * atoms.values()[0].abs()).max(1e-290);
                Kernel::new(DEGREES_OF_FREEDOM, (share * (spread(atoms) + floor)).max(least))
                    .map(Some)
            }
        }
    }

    pub fn apply(&self, mixture: Discrete) -> Result<Forecast> {
        let atoms = self.stretched(mixture)?;
        let Interval { lower, upper } = self.bounds;
        let is_bounded = lower.is_finite() || upper.is_finite();
        Ok(match self.kernel(&atoms)? {
            None if is_bounded => Forecast::Discrete(atoms.mapped(|value| self.clamp(value))?),
            kernel => Forecast::new(atoms, kernel),
        })
    }
}
