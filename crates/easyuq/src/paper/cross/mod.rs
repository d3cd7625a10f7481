//! EasyUQ on the out-of-fold outputs of several models.

mod config;
mod profile;

use serde::{Deserialize, Serialize};

pub use config::CrossFitConfig;

use crate::base::{Result, Stored, check};
use crate::distribution::{Discrete, Forecast, Kernel};
use crate::paper::{Branch, EasyUq};
use profile::Profile;

/// How the outputs of several models become one forecast.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Combine {
    /// The equal mixture of each output's distribution. It widens where the models disagree.
    #[default]
    Distributions,
    /// The distribution for the mean output.
    Outputs,
}

/// Mean scores of single models on rows that neither the model nor the fit had seen.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// The CRPS before smoothing.
    pub crps: f64,
    /// The LogS under the chosen kernel, if one was searched for.
    pub log_score: Option<f64>,
    /// The branch that the search took.
    pub branch: Option<Branch>,
}

/// Cross-fitted EasyUQ: a fit on out-of-fold outputs, which a model's overfitting cannot narrow.
///
/// ```
/// use easyuq::paper::CrossFitConfig;
/// use easyuq::{Predictive, Rows};
///
/// let (outputs, outcomes) = ([1.0, 2.0, 3.0, 4.0], [1.2, 1.9, 3.3, 3.8]);
/// let fit = CrossFitConfig::new().fit_rows(&Rows::new(&outputs, &outcomes)?.with_cases(&[0, 1, 0, 1])?)?;
/// // For a new case, the outputs of both folds' models:
/// assert!((fit.predict(&[2.0, 3.0])?.mean() - 2.6).abs() < 1e-12);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CrossFit {
    fit: EasyUq,
    kernel: Option<Kernel>,
    profile: Profile,
    combine: Combine,
    held_out: HeldOut,
}

impl CrossFit {
    /// The fit to all out-of-fold outputs.
    pub fn unsmoothed(&self) -> &EasyUq {
        &self.fit
    }

    /// The kernel, if any. A varying bandwidth has this one as its geometric mean.
    pub fn kernel(&self) -> Option<Kernel> {
        self.kernel
    }

    /// The held-out scores, by which hyperparameters can be compared.
    pub fn held_out(&self) -> HeldOut {
        self.held_out
    }

    /// The forecast for one case before smoothing, from each model's output.
    ///
    /// # Errors
    /// No outputs, or one that is not finite.
    pub fn predict_discrete(&self, outputs: &[f64]) -> Result<Discrete> {
        check::values("outputs", outputs)?;
        match self.combine {
            Combine::Outputs => self.fit.predict(mean(outputs)),
            Combine::Distributions => {
                let parts = outputs.iter().map(|&output| self.fit.predict(output));
                Discrete::average(&parts.collect::<Result<Vec<_>>>()?)
            }
        }
    }

    /// The forecast for one case, from each model's output.
    ///
    /// # Errors
    /// No outputs, or one that is not finite.
    pub fn predict(&self, outputs: &[f64]) -> Result<Forecast> {
        let atoms = self.predict_discrete(outputs)?;
        let kernel = self.kernel.map(|kernel| kernel.scaled(self.profile.factor(mean(outputs))));
        Ok(Forecast::new(atoms, kernel.transpose()?))
    }
}

fn mean(outputs: &[f64]) -> f64 {
    outputs.iter().map(|output| output / outputs.len() as f64).sum()
}

impl Stored for CrossFit {
    const KIND: &'static str = "cross fit";
    const VERSION: u32 = 1;
}
