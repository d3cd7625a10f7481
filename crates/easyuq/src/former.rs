//! Names from earlier releases. They keep working, but the reference shows only what replaces them.

use crate::base::Result;
pub use crate::base::{Dealing, check, derive_seed, seeded_rng, write_atomically};
use crate::blend::{Blend, BlendConfig};
pub use crate::diagnostics::{
    CaseScore, Coverage, CrpsDecomposition, Evaluation, OutcomeKind, PairedTest, PotentialCrps,
    RangeCoverage, Reliability, Validation, potential_crps,
};
pub use crate::distribution::{Censored, Discrete, Gaussian, Kernel, Mixture, Smooth};
use crate::input::{Rows, Smoothing};
pub use crate::joint::{
    Joint, JointBlend, JointColumn, JointEasyUq, ensemble_copula_coupling, schaake_shuffle,
};
pub use crate::paper::{
    Branch, Calibrated, Combine, ConformalBand, Criterion, CrossFit, CrossFitConfig, EasyUq,
    EasyUqConfig, Edges, HeldOut, KernelChoice, KernelSearch, Trial, silverman_bandwidth,
};
use crate::scoring::Forecaster;

macro_rules! fits_slices {
    ($($config:ty => $fit:ty),*) => {$(
        #[doc(hidden)]
        impl $config {
            pub fn fit<X, Y>(&self, outputs: &[X], outcomes: &[Y]) -> Result<$fit>
            where
                X: Copy + Into<f64>,
                Y: Copy + Into<f64>,
            {
                self.fit_rows(&Rows::new(outputs, outcomes)?)
            }

            pub fn fit_weighted<X, Y, W>(&self, outputs: &[X], outcomes: &[Y], weights: &[W]) -> Result<$fit>
            where
                X: Copy + Into<f64>,
                Y: Copy + Into<f64>,
                W: Copy + Into<f64>,
            {
                self.fit_rows(&Rows::new(outputs, outcomes)?.with_weights(weights)?)
            }
        }
    )*};
}

fits_slices!(BlendConfig => Blend, EasyUqConfig => EasyUq);

#[doc(hidden)]
impl CrossFitConfig {
    pub fn fit(&self, outputs: &[f64], outcomes: &[f64], folds: &[usize]) -> Result<CrossFit> {
        let rows = Rows::new(outputs, outcomes)?;
        check::length("folds", folds.len(), outputs.len())?;
        self.fit_rows(&rows.with_cases(folds)?)
    }
}

#[doc(hidden)]
impl CrossFit {
    pub fn fit(&self) -> &EasyUq {
        self.unsmoothed()
    }
}

#[doc(hidden)]
impl<F: Forecaster<Forecast = Discrete>> Calibrated<F> {
    pub fn fit(&self) -> &F {
        self.unsmoothed()
    }
}

fn columns<'a, C: AsRef<[f64]>>(
    outputs: &'a [C],
    outcomes: &'a [C],
) -> Result<Vec<JointColumn<'a>>> {
    check::length("the list of outcome columns", outcomes.len(), outputs.len())?;
    JointColumn::complete(
        outputs.iter().zip(outcomes).map(|(x, y)| JointColumn::new(x.as_ref(), y.as_ref())),
    )
}

#[doc(hidden)]
impl JointEasyUq {
    pub fn fit<C: AsRef<[f64]>>(
        outputs: &[C],
        outcomes: &[C],
        config: EasyUqConfig,
        smoothing: Smoothing,
    ) -> Result<Self> {
        Self::fit_columns(&columns(outputs, outcomes)?, config, smoothing)
    }
}

#[doc(hidden)]
impl JointBlend {
    pub fn fit<C: AsRef<[f64]>>(
        outputs: &[C],
        outcomes: &[C],
        config: BlendConfig,
    ) -> Result<Self> {
        Self::fit_columns(&columns(outputs, outcomes)?, config)
    }
}
