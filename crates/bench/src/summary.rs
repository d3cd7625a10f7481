//! Means over splits, and the table that a run prints.

use easyuq_cli::aligned;

use crate::protocol::{Config, name};
use crate::published::{self, Score};
use crate::results::Row;

/// A mean over splits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Its standard error; none for a single split.
    pub error: Option<f64>,
    /// The number of splits.
    pub count: usize,
}

impl Estimate {
    /// The estimate from per-split values, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let scatter: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let error =
            Some((scatter / (count - 1.0) / count).sqrt()).filter(|error| error.is_finite());
        (!values.is_empty()).then_some(Self { mean, error, count: values.len() })
    }

    /// `mean ± error`, both to so many decimals.
    pub fn text(&self, decimals: usize) -> String {
        let error = self.error.map(|error| format!(" ± {error:.decimals$}"));
        format!("{:.decimals$}{}", self.mean, error.unwrap_or_default())
    }
}

/// The decimals that show a score in the unit of a data set's outcome one digit finer than the paper.
pub fn decimals(dataset: &str) -> usize {
    match dataset {
        "kin8nm" => 4,
        "naval" => 6,
        _ => 3,
    }
}

impl Score {
    /// The decimals to show for this score on a data set.
    pub fn decimals(self, dataset: &str) -> usize {
        if self == Self::Crps { decimals(dataset) } else { 3 }
    }
}

/// Mean ± standard error of sorted results, beside the paper's figures.
pub fn table(rows: &[Row]) -> String {
    let header = [
        "Data set",
        "Config",
        "Method",
        "Splits",
        "LogS",
        "Paper",
        "CRPS",
        "Paper",
        "90% coverage",
    ];
    let mut lines = vec![header.map(String::from).to_vec()];
    for rows in
        rows.chunk_by(|a, b| (&a.dataset, a.config, a.method) == (&b.dataset, b.config, b.method))
    {
        let Row { dataset, config, method, .. } = &rows[0];
        let mut line =
            vec![dataset.clone(), name(config), method.title().into(), rows.len().to_string()];
        for score in [Score::Logs, Score::Crps] {
            let (ours, decimals) = (
                Estimate::of(rows.iter().filter_map(|row| score.of(row))),
                score.decimals(dataset),
            );
            let paper = match config {
                Config::Cross => published::paper_best(score, dataset).filter(|_| ours.is_some()),
                _ => published::paper(score, *config, *method, dataset),
            };
            line.push(ours.map_or("-".into(), |ours| ours.text(decimals)));
            line.push(paper.map_or("-".into(), |paper| format!("{paper:.0$}", decimals - 1)));
        }
        line.extend(
            Estimate::of(rows.iter().map(|row| row.coverage))
                .map(|share| format!("{:.1}%", 100.0 * share.mean)),
        );
        lines.push(line);
    }
    let has_cross = rows.iter().any(|row| row.config == Config::Cross);
    let note = if has_cross { " For cross they are its best of any method." } else { "" };
    format!(
        "{}\nMean ± standard error over splits; lower is better. The paper's figures are quoted.{note}\n",
        aligned(&lines)
    )
}
