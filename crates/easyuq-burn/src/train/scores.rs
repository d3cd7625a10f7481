//! Out-of-sample EasyUQ scores within one set of outputs and targets.

use easyuq::distribution::Kernel;
use easyuq::paper::{EasyUq, KernelSearch};
use easyuq::{BlendConfig, Predictive, Rows, Smoothing, evenly_spaced};
use rayon::prelude::*;

use super::pairs::Pairs;

/// The kernel is chosen on at most this many rows, to keep an epoch's overhead small.
const KERNEL_ROWS: usize = 128;

/// Means over rows and columns.
#[derive(Debug, Clone)]
pub(super) struct Scores {
    pub crps: f64,
    pub coverage: f64,
    /// An error if a column cannot be smoothed.
    pub log_score: easyuq::Result<f64>,
}

/// What to compute.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Options {
    pub folds: usize,
    pub coverage: f64,
    pub blend: Option<BlendConfig>,
    pub smooths: bool,
}

impl Scores {
    pub fn of(pairs: &Pairs, options: Options) -> easyuq::Result<Self> {
        let columns = pairs.columns();
        let columns = columns.map(|(outputs, targets)| column(outputs, targets, options));
        let columns = columns.collect::<easyuq::Result<Vec<Self>>>()?;
        let count = columns.len() as f64;
        easyuq::check::that("number of columns", count, count > 0.0, "at least 1")?;
        Ok(Self {
            crps: columns.iter().map(|scores| scores.crps / count).sum(),
            coverage: columns.iter().map(|scores| scores.coverage / count).sum(),
            log_score: columns.into_iter().map(|scores| Ok(scores.log_score? / count)).sum(),
        })
    }
}

fn column(outputs: Vec<f64>, targets: Vec<f64>, options: Options) -> easyuq::Result<Scores> {
    let unasked = || easyuq::Error::Empty { name: "LogS metrics" };
    if let Some(blend) = options.blend {
        let blend = if options.smooths { blend.with_smoothing(Smoothing::On) } else { blend };
        let scores = blend.fit_rows(&Rows::new(&outputs, &targets)?)?.validation();
        let log_score = scores.log_score.ok_or_else(unasked);
        return Ok(Scores { crps: scores.crps, coverage: scores.coverage, log_score });
    }
    // Sorting the rows makes the folds independent of batching and order.
    let mut rows: Vec<(f64, f64)> = outputs.into_iter().zip(targets).collect();
    rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    easyuq::check::that("number of rows", rows.len() as f64, rows.len() >= 2, "at least 2")?;
    let (outputs, targets): (Vec<f64>, Vec<f64>) = rows.iter().copied().unzip();
    let count = options.folds.min(rows.len());
    let folds = Rows::new(&outputs, &targets)?.folds(count);
    let fit = |fold: usize| {
        let others = rows.iter().enumerate().filter(|(rank, _)| folds[*rank] != fold);
        let (outputs, targets): (Vec<f64>, Vec<f64>) = others.map(|(_, &row)| row).unzip();
        EasyUq::fit(&outputs, &targets)
    };
    let fits = (0..count).into_par_iter().map(fit).collect::<easyuq::Result<Vec<_>>>()?;
    let forecast = |rank: usize| fits[folds[rank]].predict(rows[rank].0);

    let search = || {
        let ranks: Vec<usize> = evenly_spaced(rows.len(), KERNEL_ROWS).collect();
        let all: Vec<f64> = rows.iter().map(|row| row.1).collect();
        let targets: Vec<f64> = ranks.iter().map(|&rank| all[rank]).collect();
        Ok(KernelSearch::rough()
            .moderated_forecasts(&all, &targets, |case| forecast(ranks[case]))?
            .kernel())
    };
    let kernel: easyuq::Result<Kernel> = if options.smooths { search() } else { Err(unasked()) };

    let score = |rank: usize| {
        let (forecast, target) = (forecast(rank)?, rows[rank].1);
        let (crps, covers) =
            (forecast.crps(target)?, forecast.interval(options.coverage)?.contains(target));
        let log_score = match &kernel {
            Ok(kernel) => forecast.smooth(*kernel).log_score(target)?,
            Err(_) => None,
        };
        Ok([crps, f64::from(covers), log_score.unwrap_or_default()])
    };
    let scored = (0..rows.len()).into_par_iter().map(score).collect::<easyuq::Result<Vec<_>>>()?;
    let mean =
        |index: usize| scored.iter().map(|case| case[index]).sum::<f64>() / rows.len() as f64;
    Ok(Scores { crps: mean(0), coverage: mean(1), log_score: kernel.map(|_| mean(2)) })
}
