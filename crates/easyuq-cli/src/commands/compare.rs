//! `easyuq compare`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use easyuq_console::{aligned, print};
use easyuq_table::text::{group_name, quoted};
use easyuq_table::{Columns, Comparison, Rank};

use crate::archive::Archive;
use crate::notes;
use crate::observations::{Observations, Request};
use crate::options::{Format, check_not_overwriting};
use crate::output::write_summaries;
use crate::progress::watched;
use crate::table::{Dialect, Row};

const FIELDS: [&str; 8] =
    ["/name", "/n", "/mae", "/pc", "/pc0", "/pcs", "/crps", "/against_best/p_value"];

/// Find the best of several models from their single numbers
#[derive(Debug, Args)]
#[command(
    after_help = "Only rows with every forecast and an outcome count. Potential CRPS is that of EasyUQ on its own rows, which\n\
    no bias or unit changes; its skill is the share saved against no forecast. The blend's CRPS is cross-validated,\n\
    and p tests it against the best column's, allowing for dependence over time.\n\n\
    Example:\n  easyuq compare all.csv --forecast ours --forecast theirs --observed y --by station"
)]
pub struct Compare {
    /// The table, or `-` for standard input
    table: PathBuf,
    /// A column of forecasts: a name, or a number from 1. Repeat it for each model, or give a list or a pattern such as 'model_*'
    #[arg(long, value_name = "COL", required = true)]
    forecast: Vec<String>,
    /// The column of outcomes
    #[arg(long, value_name = "COL")]
    observed: String,
    /// Fit each value of these columns separately, such as each station
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    by: Vec<String>,
    /// Rows that agree in these columns are one case, such as a patient, and stay in one fold
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    case: Vec<String>,
    /// The column of times [default: each group's rows are in order of time]
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// How to print the scores
    #[arg(long, default_value = "table")]
    format: Format,
    /// Also write them as CSV, or as Parquet if the name ends in .parquet
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

impl Compare {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        self.output
            .iter()
            .try_for_each(|output| check_not_overwriting(output, &[&self.table], dialect))?;
        let columns = Columns {
            forecasts: self.forecast,
            observed: self.observed,
            weight: None,
            by: self.by,
        };
        let Archive { input, columns, .. } = Archive::new(
            &self.table,
            columns,
            Vec::new(),
            &Vec::from_iter(&self.time),
            None,
            dialect,
        )?;
        let request = Request {
            time: self.time.as_deref(),
            cases: &self.case,
            is_for_fit: true,
            ..Request::new(&columns)
        };
        let observations =
            Observations::read(&input, &request, dialect, |_: Row, _: &str, _| Ok(true))?;
        let (series, Columns { forecasts: names, by, .. }) =
            (observations.rows.series()?, &observations.columns);
        let comparison = watched("comparing", |progress| Comparison::new(&series, progress))
            .context(observations.schema.file.clone())?;

        comparison.findings.iter().for_each(notes::tell);
        let mut json = comparison.json(names, by);
        json["skipped"] = observations.skipped.into();
        self.output
            .iter()
            .try_for_each(|path| write_summaries(path, &json, by, Some("forecasts"), &FIELDS))?;
        if self.format == Format::Json {
            return print(&format!("{json:#}\n"));
        }
        let groups = comparison
            .groups
            .iter()
            .filter(|_| !by.is_empty())
            .map(|(key, ranks)| (group_name(key), ranks));
        let mut lines = vec![
            ["Group", "Forecast"].into_iter().chain(Rank::HEADINGS).map(String::from).collect(),
        ];
        for (group, ranks) in [("all".into(), &comparison.overall)].into_iter().chain(groups) {
            lines.extend(
                names
                    .iter()
                    .zip(ranks)
                    .map(|(name, rank)| [vec![group.clone(), quoted(name)], rank.cells()].concat()),
            );
        }
        print(&aligned(&lines))
    }
}
