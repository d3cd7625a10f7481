//! Fitting EasyUQ and its kernel on out-of-fold outputs.

use super::profile::Profile;
use super::{Combine, CrossFit, HeldOut};
use crate::base::parallel::for_each_case;
use crate::base::{Error, Result, check};
use crate::distribution::{Discrete, Kernel, Predictive};
use crate::input::{OutcomeKind, Rows, Smoothing, ranks};
use crate::paper::{Branch, EasyUq, EasyUqConfig, KernelSearch};

/// Options of a [`CrossFit`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CrossFitConfig {
    fit: EasyUqConfig,
    smoothing: Smoothing,
    combine: Combine,
    varies_bandwidth: bool,
}

impl CrossFitConfig {
    /// A mixture of the models' distributions, smoothed if the outcomes look continuous.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the direction and the treatment of the edges. Default: [`EasyUqConfig::new`].
    pub fn with_fit(self, fit: EasyUqConfig) -> Self {
        Self { fit, ..self }
    }

    /// Sets whether to smooth; the search is the moderated one. Default: [`Smoothing::Auto`].
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing, ..self }
    }

    /// Sets how the models' outputs are combined. Default: [`Combine::Distributions`].
    pub fn with_combine(self, combine: Combine) -> Self {
        Self { combine, ..self }
    }

    /// Sets whether the bandwidth may vary with the output. Default: no.
    ///
    /// It then follows the local held-out CRPS to the power 0, ½ or 1, whichever has the lowest
    /// held-out LogS. That helps when errors differ greatly in size, but gives up stochastic order.
    pub fn with_varying_bandwidth(self, varies_bandwidth: bool) -> Self {
        Self { varies_bandwidth, ..self }
    }

    /// Fits to rows whose outputs are each from a model that was not trained on the row's fold.
    ///
    /// The rows' [cases](Rows::with_cases) name those folds. The kernel is chosen by forecasting each
    /// fold from a fit to the others.
    ///
    /// # Errors
    /// Weights, fewer than two folds, or as [`Smoothing::apply`].
    pub fn fit_rows(&self, rows: &Rows) -> Result<CrossFit> {
        let (outputs, outcomes, folds) = (&rows.outputs, &rows.outcomes, &ranks(&rows.cases));
        if rows.is_weighted() || folds.is_empty() {
            let needed = "each row's fold as its case, and no weights";
            return Err(Error::Unsupported { method: "cross-fitted EasyUQ", needed });
        }
        let fit = self.fit.fit_rows(rows)?;
        let mut labels = folds.to_vec();
        labels.sort_unstable();
        labels.dedup();
        check::that("number of folds", labels.len() as f64, labels.len() >= 2, "at least 2")?;
        let others: Vec<EasyUq> = for_each_case(labels.len(), |index| {
            let rows = (0..folds.len()).filter(|&row| folds[row] != labels[index]);
            let (outputs, outcomes): (Vec<f64>, Vec<f64>) =
                rows.map(|row| (outputs[row], outcomes[row])).unzip();
            self.fit.fit_slices(&outputs, &outcomes, None)
        })?;
        let forecast = |row: usize| {
            others[labels.partition_point(|&label| label < folds[row])].predict(outputs[row])
        };
        let errors = for_each_case(outputs.len(), |row| forecast(row)?.crps(outcomes[row]))?;

        let crps = errors.iter().map(|error| error / errors.len() as f64).sum();
        let (mut held_out, mut profile) =
            (HeldOut { crps, log_score: None, branch: None }, Profile::default());
        let search = || {
            let mut best = Search::run(Profile::default(), outputs, outcomes, &forecast)?;
            if self.varies_bandwidth && best.branch == Branch::Full {
                let local = Profile::of_errors(outputs, &errors);
                for power in [0.5, 1.0] {
                    let varying = Search::run(local.raised(power), outputs, outcomes, &forecast)?;
                    best = if varying.score < best.score { varying } else { best };
                }
            }
            (held_out.log_score, held_out.branch, profile) =
                (Some(best.score), Some(best.branch), best.profile);
            Ok(best.kernel)
        };
        let kernel = self.smoothing.kernel(|| OutcomeKind::of(outcomes), search)?;
        Ok(CrossFit { fit, kernel, profile, combine: self.combine, held_out })
    }
}

struct Search {
    profile: Profile,
    kernel: Kernel,
    score: f64,
    branch: Branch,
}

impl Search {
    /// Dividing each case's errors by its factor turns a varying bandwidth into a constant one.
    fn run(
        profile: Profile,
        outputs: &[f64],
        outcomes: &[f64],
        forecast: &(impl Fn(usize) -> Result<Discrete> + Sync),
    ) -> Result<Self> {
        let factors: Vec<f64> = outputs.iter().map(|&output| profile.factor(output)).collect();
        let rescaled =
            |row: usize| forecast(row)?.mapped(|value| (value - outcomes[row]) / factors[row]);
        let choice = KernelSearch::new().moderated_forecasts(
            outcomes,
            &vec![0.0; outcomes.len()],
            rescaled,
        )?;
        let stretch = factors.iter().map(|factor| factor.ln()).sum::<f64>() / factors.len() as f64;
        Ok(Self {
            profile,
            kernel: choice.kernel(),
            score: choice.score() + stretch,
            branch: choice.branch(),
        })
    }
}
