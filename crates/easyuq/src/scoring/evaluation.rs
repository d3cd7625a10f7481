//! Per-case scores, and the summaries that follow from them.

use rand::RngExt;
use serde::Serialize;

use crate::base::parallel::for_each_case;
use crate::base::{Error, Result, check, seeded_rng};
use crate::distribution::{Interval, Predictive};

/// How one forecast fared.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CaseScore {
    /// What happened.
    pub outcome: f64,
    /// The forecast's mean.
    pub mean: f64,
    /// The CRPS.
    pub crps: f64,
    /// The logarithmic score, if the forecast has a density.
    pub log_score: Option<f64>,
    /// The forecast probability of less than the outcome.
    pub cdf_below: f64,
    /// The forecast probability of at most the outcome.
    pub cdf: f64,
    /// The central prediction interval.
    pub interval: Interval,
}

impl CaseScore {
    /// Scores one forecast, with an interval of the given `coverage`.
    ///
    /// # Errors
    /// The outcome is not finite, or `coverage` is outside [0, 1].
    pub fn new(forecast: &impl Predictive, outcome: f64, coverage: f64) -> Result<Self> {
        let log_score = forecast.log_score(outcome)?;
        let cdf = forecast.cdf(outcome)?;
        Ok(Self {
            outcome,
            mean: forecast.mean(),
            crps: forecast.crps(outcome)?,
            log_score,
            cdf_below: if log_score.is_some() { cdf } else { forecast.cdf_below(outcome)? },
            cdf,
            interval: forecast.interval(coverage)?,
        })
    }
}

/// How often intervals held the outcome, and how wide they were.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The number of cases.
    pub cases: usize,
    /// The share of outcomes inside their interval, bounds included.
    pub share: f64,
    /// The mean width of the intervals.
    pub width: f64,
}

impl Coverage {
    fn of<'a>(cases: impl ExactSizeIterator<Item = &'a CaseScore>) -> Self {
        let count = cases.len();
        let (mut inside, mut width) = (0.0, 0.0);
        for case in cases {
            inside += f64::from(case.interval.contains(case.outcome));
            width += case.interval.width() / count as f64;
        }
        Self { cases: count, share: inside / count as f64, width }
    }
}

/// Coverage among the cases in one range of model output.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RangeCoverage {
    /// From the smallest to the largest output of those cases.
    pub outputs: Interval,
    /// Their coverage.
    pub coverage: Coverage,
}

/// How often outcomes fell below one forecast quantile.
///
/// A reliable forecast has `below` ≤ `level` ≤ `at_or_below`; the two differ only at atoms.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reliability {
    /// The level of the quantile.
    pub level: f64,
    /// The share of outcomes strictly below it.
    pub below: f64,
    /// The share of outcomes at or below it.
    pub at_or_below: f64,
}

/// The scores of one or more test cases; see [`Forecaster::evaluate`](crate::Forecaster::evaluate).
#[derive(Debug, Clone, PartialEq)]
pub struct Evaluation {
    cases: Vec<CaseScore>,
}

impl Evaluation {
    /// Scores `forecast(i)` against `outcomes[i]`, in parallel, with intervals of that `coverage`.
    ///
    /// # Errors
    /// No outcomes or one that is not finite, `coverage` outside [0, 1], or an error of `forecast`.
    pub fn new<Y: Copy + Into<f64> + Sync, D: Predictive>(
        outcomes: &[Y],
        coverage: f64,
        forecast: impl Fn(usize) -> Result<D> + Sync,
    ) -> Result<Self> {
        check::values("outcomes", outcomes)?;
        check::probability("coverage", coverage)?;
        let score = |index| CaseScore::new(&forecast(index)?, outcomes[index].into(), coverage);
        Self::from_cases(for_each_case(outcomes.len(), score)?)
    }

    /// Collects cases that are already scored.
    ///
    /// # Errors
    /// There are none.
    pub fn from_cases(cases: Vec<CaseScore>) -> Result<Self> {
        if cases.is_empty() { Err(Error::Empty { name: "cases" }) } else { Ok(Self { cases }) }
    }

    /// Each case, in the order given.
    pub fn cases(&self) -> &[CaseScore] {
        &self.cases
    }

    fn mean(&self, of: impl Fn(&CaseScore) -> f64) -> f64 {
        let count = self.cases.len() as f64;
        match self.cases.iter().map(&of).sum::<f64>() {
            sum if sum.is_finite() => sum / count,
            _ => self.cases.iter().map(|case| of(case) / count).sum(),
        }
    }

    /// The mean CRPS.
    pub fn crps(&self) -> f64 {
        self.mean(|case| case.crps)
    }

    /// The mean logarithmic score, or `None` if any forecast has atoms.
    pub fn log_score(&self) -> Option<f64> {
        let have_densities = self.cases.iter().all(|case| case.log_score.is_some());
        have_densities.then(|| self.mean(|case| case.log_score.unwrap_or_default()))
    }

    /// The root mean squared error of the forecast means.
    pub fn rmse(&self) -> f64 {
        let error = |case: &CaseScore| (case.mean - case.outcome).abs();
        let unit =
            self.cases.iter().map(error).fold(0.0, f64::max).clamp(f64::MIN_POSITIVE, f64::MAX);
        unit * self.mean(|case| (error(case) / unit).powi(2)).sqrt()
    }

    /// Coverage and width over all cases.
    pub fn coverage(&self) -> Coverage {
        Coverage::of(self.cases.iter())
    }

    /// Coverage and width in up to `ranges` ranges of `outputs` with about equally many cases.
    ///
    /// Tied outputs stay together.
    ///
    /// # Errors
    /// Not one finite output per case, or `ranges` is 0.
    pub fn coverage_by_output<X: Copy + Into<f64>>(
        &self,
        outputs: &[X],
        ranges: usize,
    ) -> Result<Vec<RangeCoverage>> {
        check::length("outputs", outputs.len(), self.cases.len())?;
        check::values("outputs", outputs)?;
        check::that("number of ranges", ranges as f64, ranges > 0, "at least 1")?;
        let mut sorted: Vec<(f64, &CaseScore)> =
            outputs.iter().map(|&output| output.into()).zip(&self.cases).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut rest, mut found) = (sorted.as_slice(), Vec::new());
        while !rest.is_empty() {
            let upper = rest[rest.len().div_ceil(ranges - found.len()) - 1].0;
            let (range, later) = rest.split_at(rest.partition_point(|case| case.0 <= upper));
            found.push(RangeCoverage {
                outputs: Interval { lower: range[0].0, upper },
                coverage: Coverage::of(range.iter().map(|case| case.1)),
            });
            rest = later;
        }
        Ok(found)
    }

    /// The probability integral transform of each case, uniform if the forecasts are calibrated.
    ///
    /// It is randomised, from `seed`, only where the CDF jumps at the outcome.
    pub fn pit(&self, seed: u64) -> Vec<f64> {
        let mut rng = seeded_rng(seed);
        let pit =
            |case: &CaseScore| case.cdf_below + rng.random::<f64>() * (case.cdf - case.cdf_below);
        self.cases.iter().map(pit).collect()
    }

    /// The share of [`Self::pit`] values in each of `bins` equal parts of the unit interval.
    ///
    /// # Errors
    /// `bins` is not between 1 and a million.
    pub fn pit_histogram(&self, bins: usize, seed: u64) -> Result<Vec<f64>> {
        let is_sane = (1..=1_000_000).contains(&bins);
        check::that("number of bins", bins as f64, is_sane, "between 1 and 1000000")?;
        let mut counts = vec![0.0; bins];
        for pit in self.pit(seed) {
            counts[((pit * bins as f64) as usize).min(bins - 1)] += 1.0;
        }
        Ok(counts.into_iter().map(|count| count / self.cases.len() as f64).collect())
    }

    /// How often outcomes fell below the forecast quantile at `level`.
    ///
    /// # Errors
    /// `level` is outside [0, 1].
    pub fn quantile_reliability(&self, level: f64) -> Result<Reliability> {
        let reached = check::probability("level", level)?.max(f64::MIN_POSITIVE);
        Ok(Reliability {
            level,
            below: self.mean(|case| f64::from(case.cdf < reached)),
            at_or_below: self.mean(|case| f64::from(case.cdf_below < reached)),
        })
    }
}
