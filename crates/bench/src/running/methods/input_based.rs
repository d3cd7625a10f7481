//! Laplace, Deep Ensembles and MC Dropout under Algorithm 1. Their models need no head.

use anyhow::Result;
use easyuq::derive_seed;
use easyuq_burn::BoxError;
use easyuq_dropout::{McDropout, McDropoutConfig};
use easyuq_ensemble::DeepEnsemble;
use easyuq_laplace::NetworkLaplace;
use easyuq_mlp::Features;

use super::job::Job;
use super::score::{Chosen, mean_log_score};
use crate::protocol::{DROPOUT_BATCH, ENSEMBLE_MEMBERS, Method, TEST_PASSES, VALIDATION_PASSES};
use crate::results::Row;

/// Validates a model by the mean LogS that `log_score` gives for features and outcomes.
struct Headless<'a, F> {
    job: &'a Job<'a>,
    log_score: F,
}

impl<M, F: Fn(&M, &Features, &[f64]) -> Result<f64, BoxError> + Sync> easyuq_burn::Method<M>
    for Headless<'_, F>
{
    type Choice = ();
    type Head = ();

    fn validate(&self, model: &M, _: &[usize], rows: &[usize]) -> Result<(f64, ()), BoxError> {
        Ok(((self.log_score)(model, &self.job.features(rows)?, &self.job.outcomes(rows))?, ()))
    }

    fn calibrate(&self, _: &M, _: &[usize], (): &()) -> Result<(), BoxError> {
        Ok(())
    }
}

/// Tunes and scores a model that gives normal distributions over the λ and batch grid.
fn gaussian_model<M>(
    job: &Job,
    method: Method,
    train: impl Fn(&(f64, usize), &[usize]) -> Result<M, BoxError> + Sync,
    predict: fn(&M, &Features) -> easyuq_mlp::Result<Vec<easyuq::distribution::Gaussian>>,
) -> Result<Row> {
    let start = job.clock();
    let log_score = |model: &M, features: &Features, outcomes: &[f64]| {
        let forecasts = predict(model, features)?;
        mean_log_score(outcomes, |case| Ok(forecasts[case]))
    };
    let tuned = job.tune(&job.grid.candidates(), train, &Headless { job, log_score })?;
    let forecasts = predict(&tuned.model, &job.test_features)?;
    job.score(method, Chosen::of(&tuned), job.clock() - start, |case| anyhow::Ok(forecasts[case]))
}

pub(super) fn laplace(job: &Job) -> Result<Row> {
    let train = |candidate: &_, rows: &[usize]| {
        let network = job.network(candidate, rows)?.as_ref().clone();
        Ok(NetworkLaplace::fit(network, &job.features(rows)?, &job.outcomes(rows))?)
    };
    gaussian_model(job, Method::Laplace, train, NetworkLaplace::predict)
}

pub(super) fn ensemble(job: &Job) -> Result<Row> {
    let train = |&candidate: &(f64, usize), rows: &[usize]| {
        // One member stands for the ensemble until the final training on all rows.
        let members = if rows.len() == job.outcomes.len() { ENSEMBLE_MEMBERS } else { 1 };
        let network = job.network_config(
            candidate,
            job.seed(&[candidate.0.to_bits(), candidate.1 as u64, members as u64]),
        );
        let ensemble = DeepEnsemble::fit(
            network,
            members,
            &job.features(rows)?,
            &job.outcomes(rows),
            &job.settings.device(),
        )?;
        job.trained(members * rows.len(), candidate.1);
        Ok(ensemble)
    };
    gaussian_model(job, Method::Ensemble, train, DeepEnsemble::predict)
}

pub(super) fn dropout(job: &Job) -> Result<Row> {
    let (start, passes_seed) = (job.clock(), job.seed(&[]));
    let config = |(rate, precision): (f64, f64), rows: usize| {
        let seed = job.seed(&[rate.to_bits(), precision.to_bits(), rows as u64]);
        McDropoutConfig::new(job.network_config((0.0, DROPOUT_BATCH), seed), rate, precision)
    };
    let train = |&candidate: &_, rows: &[usize]| {
        let model = config(candidate, rows.len()).fit(
            &job.features(rows)?,
            &job.outcomes(rows),
            &job.settings.device(),
        )?;
        job.trained(rows.len(), DROPOUT_BATCH);
        Ok(model)
    };
    let log_score = |model: &McDropout, features: &Features, outcomes: &[f64]| {
        let rows: Vec<&[f64]> = features.iter().collect();
        mean_log_score(outcomes, |case| {
            Ok(model.predict(
                rows[case],
                VALIDATION_PASSES,
                derive_seed(passes_seed, case as u64),
            )?)
        })
    };
    let tuned = job.tune(&job.grid.dropout_candidates(), train, &Headless { job, log_score })?;
    let chosen = Chosen {
        lambda: config(tuned.best, 0).penalty(job.outcomes.len()),
        batch: DROPOUT_BATCH,
        dropout: Some(tuned.best),
        validation: tuned.score,
        ..Chosen::default()
    };
    let rows: Vec<&[f64]> = job.test_features.iter().collect();
    job.score(Method::Dropout, chosen, job.clock() - start, |case| {
        tuned.model.predict(rows[case], TEST_PASSES, derive_seed(!passes_seed, case as u64))
    })
}
