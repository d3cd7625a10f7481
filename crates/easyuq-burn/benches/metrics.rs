//! Times an epoch of Burn's training with and without the EasyUQ metrics, on data of Kin8nm's size.
//!
//! Burn reports its progress on standard output, so the result goes to standard error.

#[path = "../examples/support/mod.rs"]
mod support;

use std::time::Instant;

use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::train::metric::LossMetric;
use burn::train::metric::store::{Aggregate, Direction, Split};
use burn::train::{Learner, MetricEarlyStoppingStrategy, StoppingCondition, SupervisedTraining};
use easyuq_burn::BoxError;
use easyuq_burn::train::EasyUqMetrics;
use support::{Model, loader, rows};

const EPOCHS: usize = 10;

/// Milliseconds per epoch with the first `count` metrics. With early stopping each epoch waits
/// for its metrics; without, they are computed while the next one trains.
fn time(count: usize, stops_early: bool) -> Result<f64, BoxError> {
    let (device, directory) = (Device::flex(), tempfile::tempdir()?);
    let never = StoppingCondition::NoImprovementSince { n_epochs: EPOCHS };
    let stopping = MetricEarlyStoppingStrategy::new(
        &LossMetric::new(),
        Aggregate::Mean,
        Direction::Lowest,
        Split::Valid,
        never,
    );
    let mut training = SupervisedTraining::new(
        &directory,
        loader(rows(5898, 1), 32, &device),
        loader(rows(1475, 2), 32, &device),
    )
    .with_application_logger(None)
    .metrics((LossMetric::new(),))
    .num_epochs(EPOCHS);
    if stops_early {
        training = training.early_stopping(stopping);
    }
    let metrics = EasyUqMetrics::new();
    for make in &[EasyUqMetrics::crps, EasyUqMetrics::coverage, EasyUqMetrics::log_score][..count] {
        training = training.metric_valid_numeric(make(&metrics));
    }
    let learner = Learner::new(Model::new(50, &device.autodiff()), AdamConfig::new().init(), 1e-3);
    let start = Instant::now();
    training.launch(learner);
    Ok(start.elapsed().as_secs_f64() * 1e3 / EPOCHS as f64)
}

fn main() -> Result<(), BoxError> {
    for (count, stops_early) in [(3, false), (1, true), (3, true)] {
        let pair = |_| Ok((time(0, stops_early)?, time(count, stops_early)?));
        let mut runs = (0..15).map(pair).collect::<Result<Vec<_>, BoxError>>()?;
        runs.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
        let (plain, with) = runs[runs.len() / 2];
        let overhead = 100.0 * (with / plain - 1.0);
        eprintln!(
            "{count} metric(s), early stopping {stops_early}: {plain:.1} ms an epoch without, {with:.1} ms with, {overhead:+.1}%"
        );
    }
    Ok(())
}
