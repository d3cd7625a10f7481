//! The paper's Algorithm 1: tune on validation rows, then learn again on all.

use std::collections::HashSet;

use burn::tensor::Device;
use easyuq::paper::{Calibrated, EasyUq, EasyUqConfig, KernelChoice, KernelSearch};
use easyuq::{check, derive_seed};

use crate::error::{BoxError, Error, Result};
use crate::fits::Fits;
use crate::head::EasyUqHead;
use crate::host::Outputs;
use crate::routine::{checked_outputs, for_each, pick};

/// How a trained model of type `M` becomes a probabilistic forecast, for [`Tuning::run_method`].
pub trait Method<M>: Sync {
    /// What is chosen on the validation rows, such as a kernel.
    type Choice: Send;
    /// What turns the final model's outputs into distributions.
    type Head;

    /// The mean score on the `validation` rows of a model learned on the `training` rows, and the
    /// choice that reached it. Lower is better.
    ///
    /// # Errors
    /// Any error skips the candidate.
    fn validate(
        &self,
        model: &M,
        training: &[usize],
        validation: &[usize],
    ) -> Result<(f64, Self::Choice), BoxError>;

    /// The head for the model that was learned again on `rows`.
    ///
    /// # Errors
    /// Any error ends the tuning.
    fn calibrate(
        &self,
        model: &M,
        rows: &[usize],
        choice: &Self::Choice,
    ) -> Result<Self::Head, BoxError>;
}

/// How one setting of the hyperparameters fared.
#[derive(Debug)]
#[non_exhaustive]
pub struct Candidate<H> {
    /// The setting.
    pub hyperparameters: H,
    /// Its mean validation score, or why it was skipped.
    pub score: Result<f64, BoxError>,
}

/// The result of Algorithm 1.
#[derive(Debug)]
#[non_exhaustive]
pub struct Tuned<H, M, Head = EasyUqHead, Choice = KernelChoice> {
    /// The model, learned again on the training and validation rows together.
    pub model: M,
    /// Its head.
    pub head: Head,
    /// The hyperparameters with the lowest validation score; the first, if several share it.
    pub best: H,
    /// That score.
    pub score: f64,
    /// What was chosen along with them.
    pub choice: Choice,
    /// Every candidate, in the order given.
    pub candidates: Vec<Candidate<H>>,
}

/// Algorithm 1 of the paper, for any model and any hyperparameters.
///
/// For each candidate it trains on the training rows, fits EasyUQ to the model's outputs there, and
/// chooses the kernel by moderated grid search on the validation rows. It then trains the best
/// candidate on both sets and refits EasyUQ, keeping that kernel. Rows are indices into your data.
///
/// ```
/// use easyuq_burn::Tuning;
///
/// let x: Vec<f64> = (0..200).map(|row| f64::from(row) / 100.0 - 1.0).collect();
/// let y: Vec<f64> = x.iter().map(|x| x * x + 0.1 * (997.0 * x).sin()).collect();
/// // The "model" is a power of x, and the hyperparameter is its exponent.
/// let tuned = Tuning::random(200, 0.2, 0)?.run(
///     &[1, 2, 3],
///     &y,
///     |&exponent, _rows| Ok(exponent),
///     |&exponent, rows| Ok(rows.iter().map(|&row| x[row].powi(exponent)).collect::<Vec<_>>()),
/// )?;
/// assert_eq!(tuned.best, 2);
/// # Ok::<(), easyuq_burn::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Tuning {
    /// The training rows, then the validation rows.
    rows: Vec<usize>,
    training: usize,
    fit: EasyUqConfig,
    search: KernelSearch,
    is_parallel: bool,
    device: Option<Device>,
}

impl Tuning {
    /// Tunes on the given rows. The final model gets `training` followed by `validation`.
    ///
    /// # Errors
    /// A set is empty, or a row is in both.
    pub fn new(training: &[usize], validation: &[usize]) -> Result<Self> {
        for (name, rows) in [("training rows", training), ("validation rows", validation)] {
            rows.first().ok_or(easyuq::Error::Empty { name })?;
        }
        let held_out: HashSet<&usize> = validation.iter().collect();
        if let Some(&row) = training.iter().find(|row| held_out.contains(row)) {
            return Err(Error::Row { row, problem: "is both a training and a validation row" });
        }
        Ok(Self {
            rows: [training, validation].concat(),
            training: training.len(),
            fit: EasyUqConfig::new(),
            search: KernelSearch::new(),
            is_parallel: false,
            device: None,
        })
    }

    /// Validates on a random `share` of the rows `0..rows`, and trains on the rest.
    ///
    /// # Errors
    /// The share is outside [0, 1], or leaves a set empty.
    pub fn random(rows: usize, share: f64, seed: u64) -> Result<Self> {
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by_cached_key(|&row| derive_seed(seed, row as u64));
        let held_out =
            (check::probability("validation share", share)? * rows as f64).round() as usize;
        Self::new(&order[held_out..], &order[..held_out])
    }

    /// Sets the direction and the treatment of the edges. Default: [`EasyUqConfig::new`].
    pub fn with_fit(self, fit: EasyUqConfig) -> Self {
        Self { fit, ..self }
    }

    /// Sets the score for kernels and candidates. Default: [`KernelSearch::new`], by LogS.
    pub fn with_search(self, search: KernelSearch) -> Self {
        Self { search, ..self }
    }

    /// Sets whether candidates are trained at the same time. Default: no.
    ///
    /// Burn has one random generator per process, so parallel training is repeatable only if your
    /// routine draws its weights, shuffles and masks from a generator of its own.
    pub fn with_parallel(self, is_parallel: bool) -> Self {
        Self { is_parallel, ..self }
    }

    /// Sets the device through which the head is saved. Default: Burn's default device.
    pub fn with_device(self, device: &Device) -> Self {
        Self { device: Some(device.clone()), ..self }
    }

    /// Runs Algorithm 1 with Smooth EasyUQ.
    ///
    /// `train` learns a model with one candidate on the given rows, and `predict` gives a model's
    /// outputs for the given rows. A candidate whose training fails, or whose outputs are not
    /// finite, is skipped and reported in [`Tuned::candidates`].
    ///
    /// # Errors
    /// No candidates, all of them fail, the final training fails, or a row has no finite outcome.
    pub fn run<H, M, O, Y>(
        &self,
        candidates: &[H],
        outcomes: &[Y],
        train: impl Fn(&H, &[usize]) -> Result<M, BoxError> + Sync,
        predict: impl Fn(&M, &[usize]) -> Result<O, BoxError> + Sync,
    ) -> Result<Tuned<H, M>>
    where
        H: Clone + Sync,
        O: Outputs,
        Y: Copy + Into<f64>,
    {
        let outcomes: Vec<f64> = outcomes.iter().map(|&outcome| outcome.into()).collect();
        let is_unusable =
            |&&row: &&usize| outcomes.get(row).is_none_or(|outcome| !outcome.is_finite());
        if let Some(&row) = self.rows.iter().find(is_unusable) {
            return Err(Error::Row { row, problem: "has no finite outcome" });
        }
        self.run_method(candidates, train, &SmoothEasyUq { tuning: self, outcomes, predict })
    }

    /// Runs Algorithm 1 with any [`Method`].
    ///
    /// # Errors
    /// No candidates, all of them fail, or the final training or calibration fails.
    pub fn run_method<H: Clone + Sync, M, T: Method<M>>(
        &self,
        candidates: &[H],
        train: impl Fn(&H, &[usize]) -> Result<M, BoxError> + Sync,
        method: &T,
    ) -> Result<Tuned<H, M, T::Head, T::Choice>> {
        candidates.first().ok_or(easyuq::Error::Empty { name: "candidates" })?;
        let (training, validation) = self.rows.split_at(self.training);
        let trials = for_each(candidates.len(), self.is_parallel, |index| {
            let (score, choice) =
                method.validate(&train(&candidates[index], training)?, training, validation)?;
            Ok((check::finite("the validation score", score)?, choice))
        });

        let (mut reports, mut best) = (Vec::new(), None);
        for (hyperparameters, trial) in candidates.iter().zip(trials) {
            let score = trial.map(|(score, choice)| {
                if best.as_ref().is_none_or(|(lowest, _, _)| score < *lowest) {
                    best = Some((score, hyperparameters.clone(), choice));
                }
                score
            });
            reports.push(Candidate { hyperparameters: hyperparameters.clone(), score });
        }
        let Some((score, best, choice)) = best else {
            let causes = reports.into_iter().filter_map(|report| report.score.err()).enumerate();
            let causes =
                causes.map(|(index, cause): (_, BoxError)| format!("candidate {index}: {cause}"));
            return Err(Error::AllCandidatesFailed(causes.collect()));
        };
        let model =
            train(&best, &self.rows).map_err(Error::during("training the best candidate again"))?;
        let head = method
            .calibrate(&model, &self.rows, &choice)
            .map_err(Error::during("calibrating the final model"))?;
        Ok(Tuned { model, head, best, score, choice, candidates: reports })
    }
}

struct SmoothEasyUq<'a, P> {
    tuning: &'a Tuning,
    outcomes: Vec<f64>,
    predict: P,
}

impl<P> SmoothEasyUq<'_, P> {
    fn fit(&self, outputs: impl Outputs, rows: &[usize]) -> Result<EasyUq, BoxError> {
        let rows =
            easyuq::Rows::new(&checked_outputs(outputs, rows.len())?, &pick(&self.outcomes, rows))?;
        Ok(self.tuning.fit.fit_rows(&rows)?)
    }
}

impl<M, O: Outputs, P: Fn(&M, &[usize]) -> Result<O, BoxError> + Sync> Method<M>
    for SmoothEasyUq<'_, P>
{
    type Choice = KernelChoice;
    type Head = EasyUqHead;

    fn validate(
        &self,
        model: &M,
        training: &[usize],
        validation: &[usize],
    ) -> Result<(f64, KernelChoice), BoxError> {
        let fit = self.fit((self.predict)(model, training)?, training)?;
        let outputs = checked_outputs((self.predict)(model, validation)?, validation.len())?;
        let choice =
            self.tuning.search.moderated(&fit, &outputs, &pick(&self.outcomes, validation))?;
        Ok((choice.score(), choice))
    }

    fn calibrate(
        &self,
        model: &M,
        rows: &[usize],
        choice: &KernelChoice,
    ) -> Result<EasyUqHead, BoxError> {
        let fit =
            Calibrated::new(self.fit((self.predict)(model, rows)?, rows)?, Some(choice.kernel()));
        Ok(EasyUqHead::new(Fits::EasyUq(fit.into()).into(), self.tuning.device.as_ref())?)
    }
}
