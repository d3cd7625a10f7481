//! Figures quoted from the literature, from `experiments/published/ml_tables.csv`.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::protocol::{Config, Method};
use crate::results::Row;

/// The two scores of the paper's tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Score {
    /// The logarithmic score.
    Logs,
    /// The CRPS.
    Crps,
}

impl Score {
    /// Its name in prose.
    pub fn title(self) -> &'static str {
        match self {
            Self::Logs => "LogS",
            Self::Crps => "CRPS",
        }
    }

    /// The decimals that show it on a data set one digit finer than the paper does.
    pub fn decimals(self, dataset: &str) -> usize {
        match (self, dataset) {
            (Self::Crps, "kin8nm") => 4,
            (Self::Crps, "naval") => 6,
            _ => 3,
        }
    }

    /// Its value in a result, if the method has one.
    pub fn of(self, row: &Row) -> Option<f64> {
        match self {
            Self::Logs => row.logs,
            Self::Crps => Some(row.crps),
        }
    }
}

/// One published mean score.
#[derive(Debug, Deserialize)]
pub struct Figure {
    /// The score.
    pub score: Score,
    /// The configuration; none for methods without a network.
    pub config: Option<Config>,
    /// The method's name in the paper.
    pub method: String,
    /// The data set.
    pub dataset: String,
    /// The value, in the outcome's own unit.
    pub value: f64,
    /// `paper`; `authors-run` for the mean of the authors' per-split results; `gal-2018` for Gal's rerun.
    pub source: String,
}

/// Every published figure.
pub static FIGURES: LazyLock<Vec<Figure>> = LazyLock::new(|| {
    let mut reader = csv::Reader::from_reader(
        &include_bytes!("../../../../experiments/published/ml_tables.csv")[..],
    );
    reader.deserialize().collect::<Result<_, _>>().expect("the published figures are valid")
});

/// One cell's figures from all sources.
pub fn sources(
    score: Score,
    config: Config,
    method: Method,
    dataset: &str,
) -> impl Iterator<Item = &'static Figure> {
    FIGURES.iter().filter(move |figure| {
        (figure.score, figure.config, &*figure.method, &*figure.dataset)
            == (score, Some(config), method.title(), dataset)
    })
}

/// One cell's figure in the paper.
pub fn paper(score: Score, config: Config, method: Method, dataset: &str) -> Option<f64> {
    sources(score, config, method, dataset)
        .find(|figure| figure.source == "paper")
        .map(|figure| figure.value)
}

/// The lowest figure of any method in the paper.
pub fn paper_best(score: Score, dataset: &str) -> Option<f64> {
    let figures = FIGURES.iter().filter(|figure| {
        figure.score == score && figure.dataset == dataset && figure.source == "paper"
    });
    figures.map(|figure| figure.value).reduce(f64::min)
}

/// The figures of methods that are only quoted.
pub fn quotations(score: Score) -> Vec<&'static Figure> {
    FIGURES.iter().filter(|figure| figure.score == score && figure.config.is_none()).collect()
}
