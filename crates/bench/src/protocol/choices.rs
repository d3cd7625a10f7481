//! Configurations, methods and grids.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use burn::tensor::Device;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// Dropout rates that MC Dropout tunes over.
pub const DROPOUT_RATES: [f64; 4] = [0.005, 0.01, 0.05, 0.1];
/// The batch size of MC Dropout.
pub const DROPOUT_BATCH: usize = 128;
/// Stochastic passes per validation case.
pub const VALIDATION_PASSES: usize = 1_000;
/// Stochastic passes per test case.
pub const TEST_PASSES: usize = 10_000;
/// The size of a deep ensemble.
pub const ENSEMBLE_MEMBERS: usize = 5;

/// The name of a value on the command line and in result files.
pub fn name(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// How the networks are built and trained.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
pub enum Config {
    /// One hidden layer, 40 epochs.
    #[value(name = "40")]
    #[serde(rename = "40")]
    Short,
    /// One hidden layer, 400 epochs.
    #[value(name = "400")]
    #[serde(rename = "400")]
    Long,
    /// Two hidden layers, 4,000 epochs.
    #[value(name = "2L")]
    #[serde(rename = "2L")]
    TwoLayers,
    /// Cross-fitted EasyUQ and its controls; ours, not the paper's protocol.
    #[serde(rename = "cross")]
    Cross,
}

impl Config {
    /// The hidden layers and the epochs of a configuration of the paper.
    pub fn depth_and_epochs(self) -> (usize, usize) {
        match self {
            Self::Short => (1, 40),
            Self::Long => (1, 400),
            Self::TwoLayers | Self::Cross => (2, 4000),
        }
    }

    /// The same for one method. The published figures of MC Dropout under `400` fit 4,000 epochs.
    pub fn depth_and_epochs_of(self, method: Method) -> (usize, usize) {
        match (self, method) {
            (Self::Long, Method::Dropout) => (1, 4000),
            _ => self.depth_and_epochs(),
        }
    }

    /// The revision of a method's code under this configuration.
    ///
    /// Raise it when a change alters that method's results. Saved ones are then run again, and
    /// those of all other methods stay.
    pub fn revision(self, method: Method) -> u32 {
        match (self, method) {
            (_, Method::Blend) => 3,
            (_, Method::Laplace | Method::FeatureBlend) | (Self::Long, Method::Dropout) => 2,
            _ => 1,
        }
    }

    /// The methods of its block in the tables.
    pub fn methods(self) -> Vec<Method> {
        let rivals: &[Method] = match self {
            Self::Short => &[Method::Ensemble, Method::Laplace],
            Self::Long | Self::TwoLayers => &[Method::Dropout, Method::Laplace],
            Self::Cross => &[Method::Blend, Method::FeatureBlend],
        };
        [
            rivals,
            &[Method::Gaussian, Method::Cp, Method::SmoothCp, Method::Easyuq, Method::SmoothEasyuq],
        ]
        .concat()
    }
}

/// A way to get predictive distributions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Basic EasyUQ.
    Easyuq,
    /// Smooth EasyUQ.
    SmoothEasyuq,
    /// Single Gaussian.
    Gaussian,
    /// Split conformal prediction.
    Cp,
    /// Smooth split conformal prediction.
    SmoothCp,
    /// Laplace over all weights.
    Laplace,
    /// Deep Ensembles.
    Ensemble,
    /// MC Dropout.
    Dropout,
    /// The blend, under `cross` only.
    Blend,
    /// The blend with the data set's features, under `cross` only.
    FeatureBlend,
}

impl Method {
    /// Its name in the paper.
    pub fn title(self) -> &'static str {
        match self {
            Self::Easyuq => "EasyUQ",
            Self::SmoothEasyuq => "Smooth EasyUQ",
            Self::Gaussian => "Single Gaussian",
            Self::Cp => "CP",
            Self::SmoothCp => "Smooth CP",
            Self::Laplace => "Laplace",
            Self::Ensemble => "Deep Ensembles",
            Self::Dropout => "MC Dropout",
            Self::Blend => "Blend",
            Self::FeatureBlend => "Blend with features",
        }
    }

    /// The method whose tuning selects this one's network: itself, or its smooth version.
    pub fn tuned_as(self) -> Self {
        match self {
            Self::Easyuq => Self::SmoothEasyuq,
            Self::Cp => Self::SmoothCp,
            other => other,
        }
    }
}

/// What computes the training steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Engine {
    /// The fused CPU engine.
    Fused,
    /// Burn's automatic differentiation.
    Autodiff,
}

/// Burn's CPU backends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Backend {
    /// burn-ndarray.
    Ndarray,
    /// burn-flex.
    Flex,
}

/// What decides the results besides the data, the configuration and the method.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Settings {
    /// Seed of the weights, shuffles, masks and folds. The splits are fixed
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// What computes the training steps
    #[arg(long, default_value = "fused")]
    pub engine: Engine,
    /// The Burn backend that holds the networks, and trains them under `--engine autodiff`
    #[arg(long, default_value = "ndarray")]
    pub backend: Backend,
    /// Score only the test rows that have no exact copy among the fitting rows
    #[arg(long)]
    pub without_copies: bool,
}

impl Settings {
    /// The backend's device.
    pub fn device(&self) -> Device {
        match self.backend {
            #[expect(deprecated, reason = "Burn prefers flex; both are offered")]
            Backend::Ndarray => Device::ndarray(),
            Backend::Flex => Device::flex(),
        }
    }

    /// The engine, with the backend where that matters.
    pub fn trainer(&self) -> String {
        match self.engine {
            Engine::Fused => name(&self.engine),
            Engine::Autodiff => format!("{}-{}", name(&self.engine), name(&self.backend)),
        }
    }
}

/// One data set's network width and hyperparameter grid.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// Units per hidden layer.
    pub width: usize,
    /// λ.
    pub penalties: Vec<f64>,
    /// Batch sizes.
    pub batch_sizes: Vec<usize>,
    /// MC Dropout's τ.
    pub precisions: Vec<f64>,
}

impl Grid {
    /// The grid of a data set in the manifest.
    pub fn of(dataset: &str) -> &'static Self {
        static GRIDS: LazyLock<BTreeMap<String, Grid>> = LazyLock::new(|| {
            toml::from_str(include_str!("../../../../experiments/grids.toml"))
                .expect("the grids are valid")
        });
        &GRIDS[dataset]
    }

    /// Every pair of λ and batch size.
    pub fn candidates(&self) -> Vec<(f64, usize)> {
        pairs(&self.penalties, &self.batch_sizes)
    }

    /// Every pair of dropout rate and τ.
    pub fn dropout_candidates(&self) -> Vec<(f64, f64)> {
        pairs(&DROPOUT_RATES, &self.precisions)
    }
}

fn pairs<A: Copy, B: Copy>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b))).collect()
}
