//! Outputs that their model has not seen, with their outcomes.

use anyhow::Result;
use burn::tensor::Device;
use easyuq::derive_seed;
use easyuq_burn::{CrossFitting, Folds};
use easyuq_mlp::{Network, NetworkConfig, Schedule, Training};
use rayon::prelude::*;

use crate::data::{Dataset, MANIFEST, Source};
use crate::studies::weather::{precipitation, weatherbench};

/// The sets that were looked at while the blend was designed. The others were scored afterwards.
const DEVELOPMENT: [&str; 7] =
    ["boston", "energy", "naval", "power", "protein", "yacht", "precipitation"];
const FOLDS: usize = 5;
/// So many rows at least are left to test on.
const FEWEST_CASES: usize = 100;

/// One model's outputs on one data set.
#[derive(Debug, Clone)]
pub struct Series {
    /// The data set.
    pub set: String,
    /// The model.
    pub model: &'static str,
    /// Whether the outcome has neither few values nor a point mass.
    pub is_continuous: bool,
    /// The outputs.
    pub outputs: Vec<f64>,
    /// The outcomes.
    pub outcomes: Vec<f64>,
}

impl Series {
    /// Whether so many calibration rows leave enough to test on.
    pub fn has_room_for(&self, rows: usize) -> bool {
        self.outcomes.len() >= rows + FEWEST_CASES
    }

    pub(super) fn is_development(&self) -> bool {
        DEVELOPMENT.contains(&&*self.set)
    }

    /// `rows` random rows, and at most `cases` others.
    pub fn draw(&self, rows: usize, cases: usize, seed: u64) -> [(Vec<f64>, Vec<f64>); 2] {
        let count = self.outcomes.len();
        let drawn =
            rand::seq::index::sample(&mut easyuq::seeded_rng(seed), count, count.min(rows + cases))
                .into_vec();
        [&drawn[..rows], &drawn[rows..]]
            .map(|rows| rows.iter().map(|&row| (self.outputs[row], self.outcomes[row])).unzip())
    }
}

/// The names of the data sets.
pub fn sets() -> Vec<String> {
    let uci = MANIFEST.standard_sets().into_iter().map(|entry| entry.name.clone());
    uci.chain(["precipitation".into(), "weatherbench".into()]).collect()
}

/// Out-of-fold outputs of a small network that is barely trained, and of a deep one.
fn networks(data: &Dataset, seed: u64) -> Result<Vec<Series>> {
    let rows = data.outcomes.len();
    let fitting = CrossFitting::new(Folds::random(rows, FOLDS, seed)?);
    let series = |(model, width, depth, cases): (&'static str, usize, usize, usize)| {
        let train = |fold: usize| {
            let training = Training::new(cases.div_ceil(rows), 32)
                .with_learning_rate(1e-2)
                .with_schedule(Schedule::Cosine)
                .with_penalty(0.05 / rows as f64)
                .with_seed(derive_seed(seed, fold as u64));
            let rows = Folds::random(rows, FOLDS, seed)?.split(fold).0;
            let outcomes: Vec<f64> = rows.iter().map(|&row| data.outcomes[row]).collect();
            let config = NetworkConfig::new(width, depth, training);
            Ok(config.fit(&data.features.select(&rows)?, &outcomes, &Device::flex())?)
        };
        let models = (0..FOLDS).map(train).collect::<Result<Vec<Network>>>()?;
        let outputs = fitting
            .out_of_fold(&models, |model, rows| Ok(model.predict(&data.features.select(rows)?)?))?;
        let (set, outcomes) = (data.entry.name.clone(), data.outcomes.clone());
        Ok(Series { set, model, is_continuous: !data.entry.discrete, outputs, outcomes })
    };
    let strong = (60 * rows).clamp(200_000, 1_000_000);
    [("weak", 4, 1, 10_000), ("strong", 48, 3, strong)].into_iter().map(series).collect()
}

fn of_set(source: &Source, set: &str, seed: u64) -> Result<Vec<Series>> {
    let series = |model, is_continuous, [outputs, outcomes]: [Vec<f64>; 2]| Series {
        set: set.into(),
        model,
        is_continuous,
        outputs,
        outcomes,
    };
    match set {
        "precipitation" => ([("5 days", 5), ("1 day", 1)].into_iter())
            .map(|(model, days)| {
                let lead = precipitation::Lead::load(source, days)?;
                Ok(series(model, false, [lead.hres, lead.outcomes]))
            })
            .collect(),
        "weatherbench" => (["t", "z"].into_iter())
            .map(|variable| {
                let paths = weatherbench::paths(source, None)?;
                Ok(series(variable, true, weatherbench::middle_point(&paths, variable)?))
            })
            .collect(),
        _ => networks(&Dataset::load(MANIFEST.dataset(set)?, source)?, seed),
    }
}

/// Two series for each of the `named` data sets, or for all.
pub fn load(source: &Source, named: &[String], seed: u64) -> Result<Vec<Series>> {
    let wanted = sets().into_par_iter().filter(|set| named.is_empty() || named.contains(set));
    Ok(wanted.map(|set| of_set(source, &set, seed)).collect::<Result<Vec<_>>>()?.concat())
}
