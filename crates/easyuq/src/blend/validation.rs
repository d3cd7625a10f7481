//! Choosing the weights, the kernel and the width by cross-validation.

use serde::{Deserialize, Serialize};

use super::finish::{Dressing, Finish, median, spread};
use super::mixing::Risk;
use super::parts::{PARTS, Parts};
use super::sample::{Row, effective_size};
use super::support::mix;
use crate::parallel::for_each_case;
use crate::{
    Dealing, Discrete, Error, Forecast, Interval, OutcomeKind, Predictive, Result, Smoothing,
};

/// More held-out cases would hardly change the choices.
const MOST_CASES: usize = 1000;
const COVERAGE: f64 = 0.9;

/// How a blend scored on rows that its parts were not fitted to.
///
/// The few numbers that the blend learns were chosen on the same cases, which flatters a little.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Validation {
    /// The number of held-out cases: every row, or about 1,000 evenly spaced ones.
    pub cases: usize,
    /// The mean CRPS before smoothing.
    pub crps: f64,
    /// The share of outcomes in the central 90% interval, bounds included.
    pub coverage: f64,
    /// The mean LogS before any censoring, if the blend is smooth.
    pub log_score: Option<f64>,
}

/// All that a blend learns besides its parts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Choices {
    pub kind: OutcomeKind,
    pub weights: [f64; PARTS],
    pub finish: Finish,
    pub validation: Validation,
}

/// A held-out row with its mixture. The weights of all cases sum to 1.
struct Case {
    mixture: Discrete,
    outcome: f64,
    weight: f64,
}

fn mean(cases: &[Case], of: impl Fn(usize, &Case) -> Result<f64> + Sync) -> Result<f64> {
    let terms = for_each_case(cases.len(), |at| Ok(cases[at].weight * of(at, &cases[at])?))?;
    Ok(terms.iter().sum())
}

impl Choices {
    /// Cross-validates on sorted rows.
    pub fn new(rows: &[Row], smoothing: Smoothing, bounds: Interval) -> Result<Self> {
        let kind = OutcomeKind::of(&rows.iter().map(|row| row.outcome).collect::<Vec<_>>())?;
        let mut finish = Finish { stretch: 1.0, dressing: Dressing::None, bounds };
        let (weights, cases) = held_out_mixtures(rows, kind, &finish)?;
        let is_continuous = kind == OutcomeKind::Continuous;
        let size = effective_size(rows.iter().map(|row| row.weight));
        finish.dressing = match smoothing {
            Smoothing::Fixed(kernel) => Dressing::Fixed(kernel),
            Smoothing::On if kind == (OutcomeKind::Discrete { distinct: 1 }) => {
                return Err(Error::ConstantOutcome { value: rows[0].outcome });
            }
            Smoothing::On => choose_dressing(&cases, finish, size, is_continuous)?,
            Smoothing::Auto if is_continuous => choose_dressing(&cases, finish, size, true)?,
            _ => Dressing::None,
        };
        if is_continuous {
            finish.stretch = choose_stretch(&cases, finish, size)?;
        }
        Ok(Self { kind, weights, finish, validation: validate(&cases, finish)? })
    }
}

/// The best weights, and each held-out case under them.
fn held_out_mixtures(
    rows: &[Row],
    kind: OutcomeKind,
    finish: &Finish,
) -> Result<([f64; PARTS], Vec<Case>)> {
    let dealing = Dealing::new(rows.len(), MOST_CASES)?;
    let fit = |fold: usize| {
        Parts::fit(&dealing.training(fold).map(|row| rows[row]).collect::<Vec<_>>(), |_| true)
    };
    let (fits, picks) = (for_each_case(dealing.folds(), fit)?, dealing.cases());
    let forecasts = for_each_case(picks.len(), |case| {
        let (fold, row) = picks[case];
        let atoms = fits[fold].atoms(rows[row].output, kind)?;
        Ok((Risk::of(&atoms, rows[row].outcome, |value| finish.clamp(value)), atoms))
    })?;
    let total: f64 = picks.iter().map(|&(_, row)| rows[row].weight).sum();
    let share = |case: usize| rows[picks[case].1].weight / total;
    let mut risk = Risk::default();
    forecasts.iter().enumerate().for_each(|(case, forecast)| risk.add(share(case), &forecast.0));
    let weights = risk.minimise(effective_size((0..picks.len()).map(share)));
    let cases = for_each_case(picks.len(), |case| {
        let (fold, row) = picks[case];
        let mixture = mix(&forecasts[case].1, &weights, kind, &fits[fold].easyuq);
        Ok(Case { mixture, outcome: rows[row].outcome, weight: share(case) })
    })?;
    Ok((weights, cases))
}

fn log_score(case: &Case, atoms: &Discrete, finish: &Finish) -> Result<Option<f64>> {
    let kernel = finish.kernel(atoms)?;
    Ok(kernel.map(|kernel| -kernel.log_density(atoms.values(), &atoms.masses(), case.outcome)))
}

/// The best of a few bandwidths by LogS. Their range is bounded, so ties cannot drive it to zero.
fn choose_dressing(
    cases: &[Case],
    finish: Finish,
    size: f64,
    is_continuous: bool,
) -> Result<Dressing> {
    let floor = if is_continuous { 0.0 } else { mean(cases, |_, case| Ok(spread(&case.mixture)))? };
    let widest = 1.2 * libm::pow(size, -0.2);
    let mut best = (f64::INFINITY, Dressing::Relative { share: widest, floor });
    for halvings in 0..4 {
        let dressing = Dressing::Relative { share: libm::scalbn(widest, -halvings), floor };
        let finish = Finish { dressing, ..finish };
        let score =
            mean(cases, |_, case| Ok(log_score(case, &case.mixture, &finish)?.unwrap_or(0.0)))?;
        if score >= best.0 {
            break;
        }
        best = (score, dressing);
    }
    Ok(best.1)
}

/// Moves the width towards the one at which held-out 90% intervals would just have covered.
fn choose_stretch(cases: &[Case], finish: Finish, size: f64) -> Result<f64> {
    let mut needed = for_each_case(cases.len(), |at| {
        let Case { mixture, outcome, weight } = &cases[at];
        let (centre, side) = (median(mixture), (outcome - median(mixture)).signum());
        let forecast = Forecast::new(mixture.clone(), finish.kernel(mixture)?);
        let reach = side * (forecast.quantile(0.5 + side * COVERAGE / 2.0)? - centre);
        let ratio = (outcome - centre).abs() / reach.max(f64::MIN_POSITIVE);
        Ok((ratio.clamp(0.25, 4.0).ln(), *weight))
    })?;
    needed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = effective_size(cases.iter().map(|case| case.weight));
    // The mean over a band of levels is steadier than one order statistic.
    let level = (COVERAGE * (count + 1.0) - 0.5) / count;
    let (from, to) = ((level - 0.04).min(0.96), (level + 0.04).min(1.0));
    let (mut below, mut sum) = (0.0, 0.0);
    for (log, weight) in needed {
        sum += log * ((below + weight).clamp(from, to) - below.clamp(from, to));
        below += weight;
    }
    // Few cases are noisy, and many rows leave little to correct.
    let trust = count / (count + 0.5 * size + 30.0);
    // Without evidence, just take back the variance that the kernel adds.
    let prior = match finish.dressing {
        Dressing::Relative { share, .. } => -0.5 * (0.6 * share * share).ln_1p(),
        _ => 0.0,
    };
    // A handful of rows also flatter the parts that happen to win.
    let allowance = 1.0 + 8.0 / size.max(5.0).powi(2);
    Ok(allowance * (trust * sum / (to - from) + (1.0 - trust) * prior).exp())
}

fn validate(cases: &[Case], finish: Finish) -> Result<Validation> {
    let scores = for_each_case(cases.len(), |at| {
        let case @ Case { mixture, outcome, .. } = &cases[at];
        let atoms = finish.stretched(mixture.clone())?;
        let forecast = finish.apply(mixture.clone())?;
        let tail = (1.0 - COVERAGE) / 2.0;
        let covers = forecast.cdf(*outcome)? >= tail && forecast.cdf_below(*outcome)? < 1.0 - tail;
        let log_score = log_score(case, &atoms, &finish)?.unwrap_or(0.0);
        let crps =
            atoms.threshold_weighted_crps(*outcome, finish.bounds.lower, finish.bounds.upper)?;
        Ok([crps, f64::from(covers), log_score])
    })?;
    let mean =
        |score: usize| cases.iter().zip(&scores).map(|(case, all)| case.weight * all[score]).sum();
    Ok(Validation {
        cases: cases.len(),
        crps: mean(0),
        coverage: f64::min(mean(1), 1.0),
        log_score: (finish.dressing != Dressing::None).then(|| mean(2)),
    })
}
