//! The LogS and CRPS tables, and those of the same shape.

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

use super::{Results, block_title, header, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::output::to_csv;
use crate::presenting::table::{Cell, Table};
use crate::protocol::{Config, Method};
use crate::results::Row;
use crate::tables::published::{self, Score, quotations};

/// A mean over one method's splits.
fn text(
    results: &Results,
    (entry, config, method): (&DatasetEntry, Config, Method),
    of: impl Fn(&Row) -> Option<f64>,
    decimals: usize,
) -> String {
    match results.estimate(entry, config, method, &of) {
        None => results.absence(entry, config, method, of).into(),
        Some(estimate) if estimate.count == entry.splits => estimate.text(decimals),
        Some(estimate) => {
            format!("{}, incomplete: {}/{}", estimate.text(decimals), estimate.count, entry.splits)
        }
    }
}

/// Whether a complete cell is the lowest of two or more in its block.
fn is_best(
    results: &Results,
    score: Score,
    entry: &DatasetEntry,
    config: Config,
    method: Method,
) -> bool {
    let mean =
        |method| results.complete(score, entry, config, method).map(|estimate| estimate.mean);
    let means: Vec<f64> = methods(score, config).into_iter().filter_map(mean).collect();
    means.len() > 1 && mean(method) == means.into_iter().reduce(f64::min)
}

/// One score, in bold if it is the best of its block.
pub(super) fn cell(
    results: &Results,
    score: Score,
    entry: &DatasetEntry,
    config: Config,
    method: Method,
) -> Cell {
    let decimals = score.decimals(&entry.name);
    Cell {
        is_bold: is_best(results, score, entry, config, method),
        ..text(results, (entry, config, method), |row| score.of(row), decimals).into()
    }
}

pub(super) fn scores(results: &Results, score: Score) -> Table {
    let caption = "Mean ± standard error over splits, for outcomes in their own units; lower is better. Bold is the best \
        complete cell of its block. The figure in parentheses is quoted from the paper. Naval, Wine and Year have \
        discrete outcomes, where LogS says little.";
    let mut table = Table::new(score.title(), caption, header("Method"));
    let quoted = quotations(score);
    if !quoted.is_empty() {
        table.block("Quoted from the paper, not run here");
    }
    for figures in quoted.chunk_by(|a, b| a.method == b.method) {
        let cell = |entry: &DatasetEntry| {
            figures
                .iter()
                .find(|figure| figure.dataset == entry.name)
                .map_or("n/a".into(), |figure| format!("{:.2}", figure.value))
        };
        table.row(&format!("{} (quoted)", figures[0].method), MANIFEST.datasets.iter().map(cell));
    }
    for &config in Config::value_variants() {
        table.block(block_title(config));
        for method in methods(score, config) {
            let beside_paper = |entry: &DatasetEntry| Cell {
                quoted: published::paper(score, config, method, &entry.name)
                    .map(|paper| format!("{paper:.*}", score.decimals(&entry.name) - 1)),
                ..cell(results, score, entry, config, method)
            };
            table.row(method.title(), MANIFEST.datasets.iter().map(beside_paper));
        }
    }
    table
}

#[derive(Serialize)]
struct Line<'a> {
    dataset: &'a str,
    config: Option<Config>,
    method: &'a str,
    status: &'a str,
    splits: Option<usize>,
    mean: Option<f64>,
    standard_error: Option<f64>,
    best: bool,
    paper: Option<f64>,
}

/// One line per cell.
pub(super) fn csv(results: &Results, score: Score) -> Result<String> {
    let blank = |dataset, method, paper| Line {
        dataset,
        config: None,
        method,
        status: "quoted",
        splits: None,
        mean: None,
        standard_error: None,
        best: false,
        paper,
    };
    let mut lines: Vec<Line> = quotations(score)
        .into_iter()
        .map(|figure| blank(&*figure.dataset, &*figure.method, Some(figure.value)))
        .collect();
    for &config in Config::value_variants() {
        for method in methods(score, config) {
            for entry in &MANIFEST.datasets {
                let of = |row: &Row| score.of(row);
                let estimate = results.estimate(entry, config, method, of);
                lines.push(Line {
                    config: Some(config),
                    status: estimate.map_or(
                        results.absence(entry, config, method, of),
                        |estimate| {
                            if estimate.count == entry.splits { "complete" } else { "incomplete" }
                        },
                    ),
                    splits: estimate.map(|estimate| estimate.count),
                    mean: estimate.map(|estimate| estimate.mean),
                    standard_error: estimate.and_then(|estimate| estimate.error),
                    best: is_best(results, score, entry, config, method),
                    ..blank(
                        &entry.name,
                        method.title(),
                        published::paper(score, config, method, &entry.name),
                    )
                });
            }
        }
    }
    to_csv(lines)
}

/// RMSE, coverage and run time.
pub(super) fn details(results: &Results) -> String {
    let table =
        |title: &str, caption: &str, of: fn(&Row) -> Option<f64>, decimals: fn(&str) -> usize| {
            let mut table = Table::new(title, caption, header("Method"));
            for &config in Config::value_variants() {
                table.block(block_title(config));
                for method in config.methods() {
                    let cell = |entry: &DatasetEntry| {
                        text(results, (entry, config, method), of, decimals(&entry.name))
                    };
                    table.row(method.title(), MANIFEST.datasets.iter().map(cell));
                }
            }
            table.markdown()
        };
    let time = "Processor seconds per split for tuning, training and scoring. A network that methods share counts in full for each.";
    table(
        "RMSE",
        "Of the forecast means; mean ± standard error over splits.",
        |row| Some(row.rmse),
        |dataset| Score::Crps.decimals(dataset),
    ) + &table(
        "90% coverage",
        "Percentage of test outcomes between the 5% and 95% quantiles, bounds included.",
        |row| Some(100.0 * row.coverage),
        |_| 1,
    ) + &table("Run time", time, |row| row.seconds, |_| 1)
}
