//! Dividing a run into tasks, and estimating their cost.

use std::ops::Range;
use std::str::FromStr;

use super::choices::{
    Config, DROPOUT_BATCH, ENSEMBLE_MEMBERS, Grid, Method, TEST_PASSES, VALIDATION_PASSES, name,
};
use super::cost::training_cost;
use super::recipe::Recipe;
use crate::data::DatasetEntry;

/// The methods that share their networks on one split.
#[derive(Debug, Clone)]
pub struct Task {
    /// The data set.
    pub entry: DatasetEntry,
    /// The configuration.
    pub config: Config,
    /// The split, from 0.
    pub split: usize,
    /// The methods whose results are wanted.
    pub methods: Vec<Method>,
}

impl std::fmt::Display for Task {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {} split {}", self.entry.name, name(&self.config), self.split)
    }
}

/// One of several equal parts of a run.
#[derive(Debug, Clone, Copy)]
pub struct Shard {
    /// Which part, from 1.
    pub index: usize,
    /// How many there are.
    pub count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        parse()
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("expected I/N with I from 1 to N, such as 2/8")
    }
}

/// Methods with equal keys train the same networks.
fn family(config: Config, method: Method) -> Method {
    match method.tuned_as() {
        _ if config == Config::Cross => Method::SmoothEasyuq,
        Method::Gaussian | Method::Laplace => Method::SmoothEasyuq,
        other => other,
    }
}

/// Every task of a run: cheap data sets first and MC Dropout last.
///
/// `methods` gives the methods wanted under a configuration.
pub fn tasks(
    entries: &[&DatasetEntry],
    configs: &[Config],
    methods: impl Fn(Config) -> Vec<Method>,
    splits: &Range<usize>,
) -> Vec<Task> {
    let mut tasks = Vec::new();
    for &config in configs {
        let mut methods = methods(config);
        methods.sort_by_key(|&method| (family(config, method), method));
        methods.dedup();
        for methods in methods.chunk_by(|&a, &b| family(config, a) == family(config, b)) {
            for &entry in entries {
                let task =
                    |split| Task { entry: entry.clone(), config, split, methods: methods.to_vec() };
                tasks.extend((splits.start..splits.end.min(entry.splits)).map(task));
            }
        }
    }
    tasks.sort_by_key(|task| (task.config, task.methods == [Method::Dropout], task.entry.rows));
    tasks
}

impl Task {
    /// The hidden layers and the epochs of its networks.
    pub fn depth_and_epochs(&self) -> (usize, usize) {
        self.config.depth_and_epochs_of(self.methods[0])
    }

    /// Roughly the seconds that it takes on one core.
    pub fn cost(&self) -> f64 {
        let (entry, grid) = (&self.entry, Grid::of(&self.entry.name));
        let fitting = entry.rows * 9 / 10;
        let (depth, epochs) = self.depth_and_epochs();
        let network = |batch_size| {
            training_cost(entry.features, grid.width, depth, fitting * epochs, batch_size)
        };
        let on_grid: f64 = grid.candidates().iter().map(|candidate| network(candidate.1)).sum();
        let typical = on_grid / grid.candidates().len() as f64;
        let scoring = 1e-5 * (entry.rows as f64).powf(1.15);
        scoring
            + match family(self.config, self.methods[0]) {
                _ if self.config == Config::Cross => {
                    let recipe = Recipe::for_rows(fitting);
                    recipe.networks() as f64 * recipe.network_cost(entry.features) + 3.0 * scoring
                }
                Method::Dropout => {
                    let candidates = grid.dropout_candidates().len();
                    let passes = candidates * fitting / 5 * VALIDATION_PASSES
                        + entry.rows / 10 * TEST_PASSES;
                    let trained = (0.8 * candidates as f64 + 1.0) * network(DROPOUT_BATCH);
                    1.2 * trained
                        + 0.7 * training_cost(entry.features, grid.width, depth, passes, usize::MAX)
                }
                Method::Ensemble => 0.8 * on_grid + ENSEMBLE_MEMBERS as f64 * typical,
                Method::SmoothCp => 0.8 * (0.8 * on_grid + typical),
                _ => 0.8 * on_grid + (self.methods.len() as f64).sqrt() * typical,
            }
    }
}
