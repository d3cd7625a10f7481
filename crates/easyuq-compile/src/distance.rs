//! Measuring a table against the fits that it was made from.

use std::fmt::{self, Display, Formatter};

use easyuq::features::Feature;
use easyuq::{Predictive, derive_seed};
use easyuq_runtime::Forecast;
use easyuq_runtime::format::Table;
use easyuq_runtime::formulas::Query;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::fit::Fit;

/// Outputs per fit, and outcomes for each.
const OUTPUTS: usize = 1024;
const OUTCOMES: usize = 4;
const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// How far a compiled head is from the exact one, for the group in which it is farthest.
///
/// It is measured in `f64`, from the head as it will run, on new outputs spread as the training outputs were, with features drawn evenly from their
/// ranges, and outcomes that follow the exact forecasts. In each, 0.001 is a tenth of a percent.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Distance {
    /// The mean difference of five quantiles from 0.05 to 0.95, as a share of the mean width of the 90% interval.
    pub quantiles: f64,
    /// The relative difference in mean CRPS.
    pub crps: f64,
    /// The difference in the share of outcomes in the 90% interval.
    pub coverage: f64,
}

impl Display for Distance {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let [quantiles, crps, coverage] =
            [self.quantiles, self.crps, self.coverage].map(|share| 100.0 * share);
        write!(
            out,
            "distance from the exact model: quantiles {quantiles:.3}% of the 90% interval's width, CRPS {crps:.3}%, coverage {coverage:.2} points"
        )
    }
}

fn uniform(stream: usize, at: usize) -> f64 {
    (derive_seed(derive_seed(0, stream as u64), at as u64) as f64 / u64::MAX as f64)
        .clamp(1e-6, 1.0 - 1e-6)
}

/// A random value of a feature, as a fit has it and as the head does.
fn drawn((own, all): (&Feature, &Feature), share: f64) -> (f32, f32) {
    match (&own.categories, &all.categories, own.range) {
        (Some(own), Some(all), _) if !own.is_empty() => {
            let at = (share * own.len() as f64) as usize;
            (at as f32, all.binary_search(&own[at]).map_or(f32::NAN, |at| at as f32))
        }
        (.., Some([low, high])) => {
            [(f64::from(low) * (1.0 - share) + f64::from(high) * share) as f32; 2].into()
        }
        _ => (f32::NAN, f32::NAN),
    }
}

impl Distance {
    /// What the user must know, if it is so far that forecasts suffer.
    #[doc(hidden)]
    pub fn warning(self) -> Option<String> {
        (self.quantiles > 0.02 || self.coverage > 0.01).then(|| format!(
            "the compiled head is far from the model: its quantiles by {:.1}% of the 90% interval's width, and its coverage by {:.1} points. \
             It computes in f32, which has seven digits; if outcomes are large beside their errors, subtract an offset from forecasts and outcomes before the fit",
            100.0 * self.quantiles,
            100.0 * self.coverage
        ))
    }

    /// Refuses a head that is off by half of its intervals' width, or misses three times as often.
    pub(crate) fn check(self) -> Result<()> {
        let is_useless = self.quantiles > 0.5 || self.coverage > 0.2;
        self.warning().filter(|_| is_useless).map_or(Ok(()), |cause| Err(Error::TooFar(cause)))
    }

    /// The larger of two of them, in units of what Burn's heads aim for: 0.2% and 0.3 points.
    pub(crate) fn shortfall(self) -> f64 {
        (self.crps / 0.002).max(self.coverage / 0.003)
    }

    /// Through the same formulas that will serve the forecasts.
    pub(crate) fn measure(fits: &[Fit], features: &[Feature], bytes: &[u8]) -> Result<Self> {
        let table = Table::new(bytes).map_err(|_| Error::BeyondF32)?;
        let each: Vec<Result<Self>> = fits
            .par_iter()
            .enumerate()
            .map(|(at, fit)| Self::of(fit, at as u32, features, &table))
            .collect();
        each.into_iter().try_fold(Self::default(), |most, own| {
            let Self { quantiles, crps, coverage } = own?;
            let most = Self {
                quantiles: quantiles.max(most.quantiles),
                crps: crps.max(most.crps),
                coverage: coverage.max(most.coverage),
            };
            (quantiles + crps + coverage).is_finite().then_some(most).ok_or(Error::BeyondF32)
        })
    }

    fn of(fit: &Fit, place: u32, features: &[Feature], table: &Table) -> Result<Self> {
        // Each case gives its miss in the quantiles, its width, both CRPS, and its excess of coverage.
        let case = |case: usize| {
            let rank =
                (case as f64 + uniform(0, case)) / OUTPUTS as f64 * (fit.outputs.len() - 1) as f64;
            let [from, to] = [rank.floor(), rank.ceil()].map(|at| fit.outputs[at as usize]);
            let output = (from + rank.fract() * (to - from)).clamp(-1e37, 1e37);
            let pairs = fit.features().iter().zip(features).enumerate();
            let (own, all): (Vec<f32>, Vec<f32>) =
                pairs.map(|(at, pair)| drawn(pair, uniform(2 + at, case))).unzip();
            let row = fit.row(output, 2.0 * uniform(usize::MAX, case));
            let narrowed: Vec<f32> = row.iter().map(|&output| output as f32).collect();
            let (exact, compiled) =
                (fit.predict_from(&row, &own)?, Forecast::new(table, place, &narrowed, &all));
            let (mut sums, found) =
                ([0.0; 5], LEVELS.map(|level| compiled.answer(Query::Quantile, level as f32)));
            for (level, found) in LEVELS.into_iter().zip(found) {
                // Under a guarantee both may be infinite.
                let [found, right] = [f64::from(found), exact.quantile(level)?];
                sums[0] +=
                    if found == right { 0.0 } else { (found - right).abs() / LEVELS.len() as f64 };
            }
            for at in 0..OUTCOMES {
                let outcome = exact.drawn_at((at as f64 + uniform(1, case)) / OUTCOMES as f64)?;
                sums[2] += exact.crps(outcome)?;
                sums[3] += f64::from(compiled.answer(Query::Crps, outcome as f32));
            }
            let own = exact.interval(0.9)?;
            if own.width().is_infinite() {
                sums[1] = exact.drawn_at(0.95)? - exact.drawn_at(0.05)?;
                return Ok(sums);
            }
            if !found.iter().all(|end| end.is_finite()) {
                return Err(Error::BeyondF32);
            }
            // A decimal such as 0.3 lies on a bound that is 0.3 in `f32`, as long as that is near beside the width.
            let ends = [[found[0], found[0].next_down()], [found[4], found[4].next_up()]];
            let most = if own.width() > 0.0 { own.width() / 1000.0 } else { f64::MAX };
            let [lower, upper] = ends.map(|[end, beyond]| {
                f64::from(end) + (f64::from(beyond - end) / 2.0).clamp(-most, most)
            });
            sums[1] = own.width();
            sums[4] = exact.cdf(upper)? - exact.cdf(own.upper)? - exact.cdf_below(lower)?
                + exact.cdf_below(own.lower)?;
            Ok(sums)
        };
        let cases = (0..OUTPUTS).into_par_iter().map(case).collect::<Result<Vec<[f64; 5]>>>()?;
        let [miss, width, expected, found, excess] =
            std::array::from_fn(|at| cases.iter().map(|sums| sums[at]).sum::<f64>());
        let share =
            |part: f64, whole: f64| if whole > 0.0 { part.abs() / whole } else { part.abs() };
        Ok(Self {
            quantiles: share(miss, width),
            crps: share(found - expected, expected),
            coverage: share(excess, OUTPUTS as f64),
        })
    }
}
