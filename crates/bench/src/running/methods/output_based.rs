//! EasyUQ, split CP and the Single Gaussian under Algorithm 1.

use std::sync::Arc;

use anyhow::Result;
use easyuq::Forecaster;
use easyuq::distribution::Discrete;
use easyuq::paper::KernelChoice;
use easyuq_burn::BoxError;
use easyuq_conformal::SplitConformal;
use easyuq_gaussian::SingleGaussian;
use easyuq_mlp::Network;

use super::job::Job;
use super::score::{Chosen, mean_log_score};
use crate::data::splits::first_four_fifths;
use crate::protocol::Method;
use crate::results::Row;

/// Scores a basic method and its smooth version on the same test outputs.
pub(super) fn basic_and_smooth(
    job: &Job,
    basic: Method,
    (chosen, choice): (Chosen, &KernelChoice),
    seconds: f64,
    forecast: impl Fn(usize) -> easyuq::Result<Discrete> + Sync,
) -> Result<Vec<Row>> {
    let smooth = Chosen { kernel: Some(choice.kernel()), branch: Some(choice.branch()), ..chosen };
    Ok(vec![
        job.score(basic, chosen, seconds, &forecast)?,
        job.score(basic.tuned_as(), smooth, seconds, |case| {
            forecast(case).map(|atoms| atoms.smooth(choice.kernel()))
        })?,
    ])
}

pub(super) fn easyuq(job: &Job) -> Result<Vec<Row>> {
    let start = job.clock();
    let tuned = job.tuning()?.run(
        &job.grid.candidates(),
        &job.outcomes,
        |candidate, rows| job.network(candidate, rows),
        |network, rows| job.outputs(network, rows),
    )?;
    job.report_skipped(&tuned.candidates);
    let (outputs, fit) = (
        tuned.model.predict(&job.test_features)?,
        tuned.head.isotonic()?.columns()[0].unsmoothed(),
    );
    let chosen = (Chosen::of(&tuned), &tuned.choice);
    basic_and_smooth(job, Method::Easyuq, chosen, job.clock() - start, |case| {
        fit.predict(outputs[case])
    })
}

/// The network learns from the first 80% of the rows that it is given, and the rest calibrate.
struct SplitCp<'a>(&'a Job<'a>);

impl SplitCp<'_> {
    fn fit(&self, network: &Network, rows: &[usize]) -> Result<SplitConformal, BoxError> {
        let calibration = first_four_fifths(rows).1;
        Ok(SplitConformal::fit(
            &self.0.outputs(network, calibration)?,
            &self.0.outcomes(calibration),
        )?)
    }
}

impl easyuq_burn::Method<Arc<Network>> for SplitCp<'_> {
    type Choice = KernelChoice;
    type Head = SplitConformal;

    fn validate(
        &self,
        network: &Arc<Network>,
        training: &[usize],
        validation: &[usize],
    ) -> Result<(f64, KernelChoice), BoxError> {
        let (job, fit) = (self.0, self.fit(network, training)?);
        let choice = fit.choose_kernel(
            &job.outcomes(training),
            &job.outputs(network, validation)?,
            &job.outcomes(validation),
        )?;
        Ok((choice.score(), choice))
    }

    fn calibrate(
        &self,
        network: &Arc<Network>,
        rows: &[usize],
        _: &KernelChoice,
    ) -> Result<SplitConformal, BoxError> {
        self.fit(network, rows)
    }
}

pub(super) fn conformal(job: &Job) -> Result<Vec<Row>> {
    let start = job.clock();
    let train = |candidate: &_, rows: &[usize]| job.network(candidate, first_four_fifths(rows).0);
    let tuned = job.tune(&job.grid.candidates(), train, &SplitCp(job))?;
    let outputs = tuned.model.predict(&job.test_features)?;
    let chosen = (Chosen::of(&tuned), &tuned.choice);
    basic_and_smooth(job, Method::Cp, chosen, job.clock() - start, |case| {
        tuned.head.predict(outputs[case])
    })
}

struct Gaussian<'a>(&'a Job<'a>);

impl easyuq_burn::Method<Arc<Network>> for Gaussian<'_> {
    type Choice = ();
    type Head = SingleGaussian;

    fn validate(
        &self,
        network: &Arc<Network>,
        training: &[usize],
        validation: &[usize],
    ) -> Result<(f64, ()), BoxError> {
        let (fit, outputs) =
            (self.calibrate(network, training, &())?, self.0.outputs(network, validation)?);
        Ok((
            mean_log_score(&self.0.outcomes(validation), |case| Ok(fit.predict(outputs[case])?))?,
            (),
        ))
    }

    fn calibrate(
        &self,
        network: &Arc<Network>,
        rows: &[usize],
        (): &(),
    ) -> Result<SingleGaussian, BoxError> {
        Ok(SingleGaussian::fit(&self.0.outputs(network, rows)?, &self.0.outcomes(rows))?)
    }
}

pub(super) fn gaussian(job: &Job) -> Result<Row> {
    let start = job.clock();
    let tuned = job.tune(
        &job.grid.candidates(),
        |candidate, rows| job.network(candidate, rows),
        &Gaussian(job),
    )?;
    let outputs = tuned.model.predict(&job.test_features)?;
    job.score(Method::Gaussian, Chosen::of(&tuned), job.clock() - start, |case| {
        tuned.head.predict(outputs[case])
    })
}
