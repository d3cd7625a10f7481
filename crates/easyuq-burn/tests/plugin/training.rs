use burn::data::dataloader::Progress;
use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::train::checkpoint::MetricCheckpointingStrategy;
use burn::train::metric::store::{Aggregate, Direction, Split};
use burn::train::metric::{Metric, MetricMetadata, Numeric};
use burn::train::{Learner, LearnerSummary, SupervisedTraining};
use easyuq::{EasyUq, Predictive, Smoothing};
use easyuq_burn::HeadConfig;
use easyuq_burn::train::{BestEpoch, EasyUqInput, EasyUqMetric, EasyUqMetrics};

use crate::column;
use crate::support::{Batch, Model, loader, rows};

fn feed(mut metric: EasyUqMetric, batches: impl IntoIterator<Item = EasyUqInput>) -> (f64, String) {
    let metadata =
        MetricMetadata { progress: Progress::new(1, 1, None), iteration: None, lr: None };
    batches.into_iter().for_each(|batch| drop(metric.update(&batch, &metadata).unwrap()));
    let shown = metric.compute().unwrap().formatted;
    (metric.final_value().current(), shown)
}

fn epoch(metric: EasyUqMetric, pairs: &[(f64, f64)], batch_size: usize) -> (f64, String) {
    let input = |batch: &[(f64, f64)]| {
        let (x, y): (Vec<f64>, Vec<f64>) = batch.iter().copied().unzip();
        let [x, y] = [x, y].map(|values| column(&values, &Device::flex()).unsqueeze_dim(1));
        EasyUqInput::new(x, y)
    };
    feed(metric, pairs.chunks(batch_size).map(input))
}

#[test]
fn metrics_are_out_of_sample_and_ignore_batching_and_order() {
    let mut pairs: Vec<(f64, f64)> =
        rows(500, 1).iter().map(|row| (row.0[0].into(), row.1.into())).collect();
    let all = |pairs: &[(f64, f64)], batch_size| {
        let metrics = EasyUqMetrics::new();
        [metrics.crps(), metrics.log_score(), metrics.coverage()]
            .map(|metric| epoch(metric, pairs, batch_size).0)
    };
    let [crps, log_score, coverage] = all(&pairs, 500);
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert_eq!(all(&pairs, 7), [crps, log_score, coverage]);

    let literal = |folds: usize, level: f64| {
        let (mut expected, mut covered) = (0.0, 0.0);
        for (rank, &(x, y)) in pairs.iter().enumerate() {
            let (outputs, targets): (Vec<f64>, Vec<f64>) = (0..500)
                .filter(|other| other % folds != rank % folds)
                .map(|other| pairs[other])
                .unzip();
            let forecast = EasyUq::fit(&outputs, &targets).unwrap().predict(x).unwrap();
            expected += forecast.crps(y).unwrap() / 500.0;
            covered += f64::from(forecast.interval(level).unwrap().contains(y)) / 5.0;
        }
        (expected, covered)
    };
    let other = EasyUqMetrics::new().with_folds(3).unwrap().with_coverage(0.5).unwrap();
    let other = [other.crps(), other.coverage()].map(|metric| epoch(metric, &pairs, 64).0);
    for (found, expected) in [([crps, coverage], literal(5, 0.9)), (other, literal(3, 0.5))] {
        assert!((found[0] - expected.0).abs() < 1e-12 && (found[1] - expected.1).abs() < 1e-9);
    }
    // The residuals have a standard deviation near 0.55, so a normal forecast would score 0.82.
    assert!((0.7..1.0).contains(&log_score), "{log_score}");
}

#[test]
fn an_epoch_that_cannot_be_scored_is_the_worst_and_says_why() {
    let metrics = EasyUqMetrics::new();
    let (value, shown) = epoch(metrics.crps(), &[(1.0, 1.0), (2.0, 2.0), (f64::NAN, 3.0)], 2);
    assert_eq!(
        (value, &*shown),
        (f64::INFINITY, "not scored: outputs hold NaN in row 2, column 0, but must be finite")
    );
    assert_eq!(epoch(metrics.log_score(), &[(1.0, 4.0), (2.0, 4.0)], 2).0, f64::INFINITY);
    assert_eq!(epoch(metrics.crps(), &[(1.0, 4.0), (2.0, 4.0)], 2).0, 0.0);
    assert_eq!(epoch(metrics.coverage(), &[], 2).0, 0.0);
    assert!(BestEpoch::new("unused", metrics.coverage()).is_err());
}

/// Forty rows overfit within a few epochs. The second run reuses the first one's directory.
#[test]
fn training_stops_early_and_returns_the_best_epoch() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    for patience in [6, 2] {
        let (metrics, valid) = (EasyUqMetrics::new(), loader(rows(300, 2), 128, &device));
        let best = BestEpoch::new(&directory, metrics.crps())
            .unwrap()
            .with_patience(patience)
            .with_head(HeadConfig::new().with_smoothing(Smoothing::On));
        let training =
            SupervisedTraining::new(&directory, loader(rows(40, 1), 20, &device), valid.clone())
                .with_application_logger(None)
                .metric_valid_numeric(metrics.log_score())
                .num_epochs(300);
        let learner = Learner::new(
            Model::new(32, &device.clone().autodiff()),
            AdamConfig::new().init(),
            0.05,
        );
        let checkpoint = best.calibrate(best.attach(training).launch(learner), &*valid).unwrap();

        let summary = LearnerSummary::new(&directory, &["EasyUQ CRPS", "EasyUQ LogS"]).unwrap();
        assert_eq!(summary.metrics.valid.len(), 2);
        let epochs = checkpoint.epoch + patience;
        assert!(epochs < 300 && (patience == 2 || summary.epochs == epochs));
        let logged = summary.metrics.valid[0].entries[..epochs].iter().map(|entry| entry.value);
        assert_eq!(logged.fold(f64::INFINITY, f64::min), checkpoint.score);
        let batch = Batch::new(&rows(300, 2), &device);
        let again = feed(
            metrics.crps(),
            [EasyUqInput::new(checkpoint.model.forward(batch.features), batch.targets)],
        );
        assert!((again.0 - checkpoint.score).abs() < 1e-5);
        let head = &checkpoint.head.fit().unwrap().columns()[0];
        assert!(head.fit().rows() == 300 && head.kernel().is_some());
    }
}

/// The second run learns at a rate that only does harm, and the third has no epoch left.
#[test]
fn a_resumed_run_remembers_the_best_epoch() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    let run = |resume: Option<usize>, epochs: usize, is_diverging: bool| {
        let best = BestEpoch::new(&directory, EasyUqMetrics::new().crps()).unwrap();
        let best = best
            .with_patience(if resume.is_some() { 2 } else { 100 })
            .with_head(HeadConfig::blend());
        let valid = loader(rows(300, 2), 300, &device);
        let mut train = rows(200, 1);
        train.iter_mut().filter(|_| is_diverging).for_each(|row| row.1 = 1e3 * row.0[7]);
        let mut training =
            SupervisedTraining::new(&directory, loader(train, 10, &device), valid.clone())
                .with_application_logger(None)
                .num_epochs(epochs);
        if let Some(epoch) = resume {
            training = training.checkpoint(epoch);
        }
        let learner = Learner::new(
            Model::new(16, &device.clone().autodiff()),
            AdamConfig::new().init(),
            0.05,
        );
        best.calibrate(best.attach(training).launch(learner), &*valid).unwrap()
    };
    let first = run(None, 4, false);
    assert_eq!(first.head.blended().unwrap().columns()[0].rows(), 300);
    for epochs in [30, first.epoch] {
        let resumed = run(Some(first.epoch), epochs, true);
        assert_eq!((resumed.epoch, resumed.score), (first.epoch, first.score));
    }
    assert!(
        LearnerSummary::new(&directory, &["EasyUQ CRPS"]).unwrap().epochs <= 4.max(first.epoch + 2)
    );
    // The second run's last epoch was not its best.
    assert_eq!(run(Some(first.epoch + 2), 30, true).epoch, first.epoch);
}

/// Of several devices' workers only the main one saves, and the others may ask before it does.
#[test]
fn a_worker_that_does_not_save_stops_at_the_same_epoch() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    let best = BestEpoch::new(&directory, EasyUqMetrics::new().crps()).unwrap().with_patience(2);
    let (train, valid) = (loader(rows(40, 1), 20, &device), loader(rows(100, 2), 100, &device));
    let training = SupervisedTraining::new(&directory, train, valid)
        .with_application_logger(None)
        .num_epochs(9);
    // At a rate of zero the first epoch stays the best.
    best.attach(training)
        .with_checkpointing_strategy(burn::train::checkpoint::KeepLastNCheckpoints::new(1))
        .launch(Learner::new(Model::new(4, &device.autodiff()), AdamConfig::new().init(), 0.0));
    assert_eq!(LearnerSummary::new(&directory, &["EasyUQ CRPS"]).unwrap().epochs, 3);
}

#[test]
fn an_evaluator_gets_the_value_of_each_set() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    let (model, metrics) = (Model::new(8, &device), EasyUqMetrics::new());
    let sets = [("a", rows(100, 1)), ("b", rows(70, 2))];
    burn::train::EvaluatorBuilder::new(&directory)
        .with_application_logger(None)
        .metric_numeric(metrics.crps())
        .build(model.clone())
        .eval_all(sets.clone().map(|(name, rows)| (name, loader(rows, 32, &device))));
    for (name, rows) in sets {
        let logged =
            std::fs::read_to_string(directory.path().join(format!("test/{name}/EasyUQ_CRPS.log")))
                .unwrap();
        let batch = Batch::new(&rows, &device);
        let expected =
            feed(metrics.crps(), [EasyUqInput::new(model.forward(batch.features), batch.targets)])
                .0;
        assert!((logged.trim().parse::<f64>().unwrap() - expected).abs() < 1e-5, "{logged}");
    }
}

#[test]
fn the_metrics_can_score_the_blend() {
    let pairs: Vec<(f64, f64)> =
        rows(200, 1).iter().map(|row| (row.0[0].into(), row.1.into())).collect();
    let metrics = EasyUqMetrics::new().with_blend(easyuq::BlendConfig::new()).unwrap();
    let found = [metrics.crps(), metrics.log_score(), metrics.coverage()]
        .map(|metric| epoch(metric, &pairs, 200).0);
    let (x, y): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
    let expected = easyuq::Blend::fit(&x, &y).unwrap().validation();
    assert_eq!(found, [expected.crps, expected.log_score.unwrap(), 100.0 * expected.coverage]);
    assert!(*metrics.crps().name() == "Blend CRPS" && metrics.with_coverage(0.5).is_err());
}

#[test]
fn a_run_that_diverges_names_the_cause() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    let best = BestEpoch::new(&directory, EasyUqMetrics::new().crps()).unwrap().with_patience(1);
    let (train, valid) =
        (loader(vec![([1.0; 8], f32::NAN); 4], 4, &device), loader(rows(20, 2), 20, &device));
    let training = SupervisedTraining::new(&directory, train, valid.clone())
        .with_application_logger(None)
        .num_epochs(9);
    let learner = Learner::new(Model::new(4, &device.autodiff()), AdamConfig::new().init(), 0.05);
    let error = best.calibrate(best.attach(training).launch(learner), &*valid).unwrap_err();
    assert!(error.to_string().contains("because outputs hold NaN in row 0"), "{error}");
}

#[test]
fn burns_own_strategy_keeps_the_checkpoint_with_the_lowest_log_score() {
    let (device, directory) = (Device::flex(), tempfile::tempdir().unwrap());
    let metric = EasyUqMetrics::new().log_score();
    let strategy =
        MetricCheckpointingStrategy::new(&metric, Aggregate::Mean, Direction::Lowest, Split::Valid);
    SupervisedTraining::new(
        &directory,
        loader(rows(40, 1), 20, &device),
        loader(rows(200, 2), 64, &device),
    )
    .with_application_logger(None)
    .metrics((metric,))
    .with_default_checkpointers()
    .with_checkpointing_strategy(strategy)
    .num_epochs(12)
    .launch(Learner::new(Model::new(32, &device.autodiff()), AdamConfig::new().init(), 0.05));
    let summary = LearnerSummary::new(&directory, &["EasyUQ LogS"]).unwrap();
    let best =
        summary.metrics.valid[0].entries.iter().min_by(|a, b| a.value.total_cmp(&b.value)).unwrap();
    let is_kept =
        |epoch: &usize| directory.path().join(format!("checkpoint/model-{epoch}.bpk")).exists();
    assert_eq!((1..=12).filter(is_kept).collect::<Vec<_>>(), [best.step]);
}
