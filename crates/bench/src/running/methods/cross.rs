//! Cross-fitted EasyUQ and the blend, and controls on the same out-of-fold networks.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use easyuq::diagnostics::OutcomeKind;
use easyuq::paper::{Combine, CrossFitConfig, EasyUqConfig, Edges, KernelSearch};
use easyuq::{BlendConfig, Forecaster, Rows, Smoothing};
use easyuq_burn::{BoxError, CrossFitting, Folds};
use easyuq_conformal::SplitConformal;
use easyuq_gaussian::SingleGaussian;
use easyuq_mlp::{Features, Loss, Network, NetworkConfig, Schedule};
use rayon::prelude::*;

use super::cache::Cache;
use super::job::{Job, pick};
use super::output_based::basic_and_smooth;
use super::score::Chosen;
use crate::protocol::Method;
use crate::protocol::recipe::Recipe;
use crate::results::Row;

type Members = Vec<Arc<Network>>;

/// Each row's mean over some lists of outputs.
fn average(outputs: &[Vec<f64>]) -> Vec<f64> {
    let mean =
        |row: usize| outputs.iter().map(|outputs| outputs[row]).sum::<f64>() / outputs.len() as f64;
    (0..outputs[0].len()).map(mean).collect()
}

fn predict(members: &Members, features: &Features) -> easyuq_mlp::Result<Vec<f64>> {
    Ok(average(
        &members.iter().map(|member| member.predict(features)).collect::<Result<Vec<_>, _>>()?,
    ))
}

struct Cross<'a> {
    job: &'a Job<'a>,
    recipe: &'static Recipe,
    folds: Folds,
    networks: Cache,
}

impl Cross<'_> {
    fn network(&self, penalty: f64, fold: usize, member: usize) -> Result<Arc<Network>, BoxError> {
        let (job, recipe) = (self.job, self.recipe);
        let seed = job.seed(&[penalty.to_bits(), fold as u64, member as u64]);
        let training = job
            .training(recipe.cases.div_ceil(job.outcomes.len()), recipe.batch_size, seed)
            .with_penalty(penalty)
            .with_learning_rate(recipe.learning_rate)
            .with_schedule(Schedule::Cosine)
            .with_loss(Loss::Huber { threshold: recipe.huber });
        let config = NetworkConfig::new(recipe.width, recipe.depth, training);
        let train = || {
            let network = job.train(config, &self.folds.split(fold).0)?;
            job.progress.advance(recipe.network_cost(job.task.entry.features));
            Ok(network)
        };
        Ok(self.networks.get_or_train(seed, train)?.0)
    }

    /// The λ whose first members have the lowest out-of-fold absolute error, and that error.
    ///
    /// It favours none of the methods, which all get these networks.
    fn choose_penalty(&self) -> Result<(f64, f64)> {
        let errors = |penalty: f64, fold: usize| -> Result<Vec<f64>, BoxError> {
            let rows = self.folds.split(fold).1;
            let outputs = self.job.outputs(&*self.network(penalty, fold, 0)?, &rows)?;
            Ok(easyuq::check::residuals(&outputs, &self.job.outcomes(&rows))?)
        };
        let score = |&penalty: &f64| {
            let folds =
                (0..self.recipe.tuning_folds).into_par_iter().map(|fold| errors(penalty, fold));
            let errors = folds
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| anyhow!("λ = {penalty}: {error}"))?
                .concat();
            Ok((penalty, errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64))
        };
        let scores = self.recipe.penalties.par_iter().map(score).collect::<Result<Vec<_>>>()?;
        scores.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).context("the recipe has no λ")
    }

    /// Split CP on the out-of-fold residuals, with the kernel chosen fold by fold as EasyUQ's is.
    fn conformal(
        &self,
        out_of_fold: &[f64],
        outputs: &[f64],
        chosen: Chosen,
        seconds: f64,
    ) -> Result<Vec<Row>> {
        let (job, start) = (self.job, self.job.clock());
        let errors_outside = |fold: usize| {
            let rows = self.folds.split(fold).0;
            SplitConformal::fit(&pick(out_of_fold, &rows), &job.outcomes(&rows))?.predict(0.0)
        };
        let errors =
            (0..self.folds.count()).map(errors_outside).collect::<easyuq::Result<Vec<_>>>()?;
        let residuals = easyuq::check::residuals(out_of_fold, &job.outcomes)?;
        let held_out = |row: usize| Ok(errors[self.folds.labels()[row]].clone());
        let choice =
            KernelSearch::new().moderated_forecasts(&job.outcomes, &residuals, held_out)?;
        let fit = SplitConformal::fit(out_of_fold, &job.outcomes)?;
        basic_and_smooth(
            job,
            Method::Cp,
            (chosen, &choice),
            seconds + job.clock() - start,
            |case| fit.predict(outputs[case]),
        )
    }
}

pub(super) fn run(job: &Job) -> Result<Vec<Row>> {
    let (start, recipe) = (job.clock(), Recipe::for_rows(job.outcomes.len()));
    let cross = Cross {
        job,
        recipe,
        folds: Folds::random(job.outcomes.len(), recipe.folds, job.seed(&[]))?,
        networks: Cache::default(),
    };
    let (lambda, validation) = cross.choose_penalty()?;
    let chosen = Chosen { lambda, batch: recipe.batch_size, validation, ..Chosen::default() };
    let train = |fold: usize| {
        (0..recipe.members).map(|member| cross.network(lambda, fold, member)).collect()
    };
    let models: Result<Vec<Members>, BoxError> =
        (0..recipe.folds).into_par_iter().map(train).collect();
    let models = models.map_err(|error| anyhow!(error))?;
    let training = job.clock() - start;

    // Shifting would move atoms off the values of a discrete outcome.
    let is_continuous = OutcomeKind::of(&job.outcomes)? == OutcomeKind::Continuous;
    let config = CrossFitConfig::new()
        .with_fit(EasyUqConfig::new().with_edges(if is_continuous {
            Edges::Shift
        } else {
            Edges::Clamp
        }))
        .with_combine(Combine::Outputs)
        .with_smoothing(Smoothing::On)
        .with_varying_bandwidth(true);
    let fitting = CrossFitting::new(cross.folds.clone())
        .with_config(config)
        .with_device(&job.settings.device());
    let on_rows = |members: &Members, rows: &[usize]| Ok(predict(members, &job.features(rows)?)?);
    let fitted = fitting.run(&job.outcomes, |fold, _| Ok(models[fold].clone()), on_rows)?;
    let outputs = models
        .iter()
        .map(|members| predict(members, &job.test_features))
        .collect::<Result<Vec<_>, _>>()?;
    let of_case = |case: usize| outputs.iter().map(|outputs| outputs[case]).collect::<Vec<_>>();

    let (fit, seconds) = (fitted.head.isotonic()?, job.clock() - start);
    let smooth = Chosen { kernel: fit.kernel(), branch: fit.held_out().branch, ..chosen };
    let mut rows = vec![
        job.score(Method::Easyuq, chosen, seconds, |case| fit.predict_discrete(&of_case(case)))?,
        job.score(Method::SmoothEasyuq, smooth, seconds, |case| fit.predict(&of_case(case)))?,
    ];
    let (out_of_fold, outputs) = (fitting.out_of_fold(&models, on_rows)?, average(&outputs));
    let gaussian = SingleGaussian::fit(&out_of_fold, &job.outcomes)?;
    rows.push(
        job.score(Method::Gaussian, chosen, training, |case| gaussian.predict(outputs[case]))?,
    );
    let (config, plain) = (
        BlendConfig::new().with_narrowing(recipe.narrowing),
        Rows::new(&out_of_fold, &job.outcomes)?,
    );
    let features = job.features(&Vec::from_iter(0..job.outcomes.len()))?;
    let features = easyuq::Features::new(
        &features.iter().flatten().copied().collect::<Vec<_>>(),
        features.columns(),
    )?;
    let test_features: Vec<&[f64]> = job.test_features.iter().collect();
    for (method, given) in
        [(Method::Blend, plain.clone()), (Method::FeatureBlend, plain.with_features(&features)?)]
    {
        let start = job.clock();
        let blend = config.fit_rows(&given)?;
        let seconds = training + job.clock() - start;
        rows.push(job.score(method, chosen, seconds, |case| {
            blend.predict_with(outputs[case], test_features[case])
        })?);
    }
    rows.extend(cross.conformal(&out_of_fold, &outputs, chosen, training)?);
    Ok(rows)
}
