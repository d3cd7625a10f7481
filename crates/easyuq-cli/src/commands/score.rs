//! `easyuq score`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq_console::{aligned, print};
use easyuq_table::Summary;
use easyuq_table::text::{group_name, unevenness};

use crate::options::{Format, Test, check_not_overwriting};
use crate::output::write_summaries;
use crate::table::Dialect;

const FIELDS: [&str; 9] = [
    "/n",
    "/crps",
    "/logs",
    "/climatology_crps",
    "/skill",
    "/mae",
    "/coverage",
    "/width",
    "/outside",
];

/// Measure a model on forecasts and outcomes that it was not fitted on
#[derive(Debug, Args)]
#[command(
    after_help = "Lower CRPS and LogS are better. Skill is the share of the CRPS saved against always forecasting\n\
    the past outcomes' distribution. Every row counts equally.\n\n\
    Example:\n  easyuq score model.euq test.csv --format json"
)]
pub struct Score {
    #[command(flatten)]
    test: Test,
    /// How to print the scores
    #[arg(long, default_value = "table")]
    format: Format,
    /// Also write them as CSV, or as Parquet if the name ends in .parquet
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

impl Score {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        self.output.iter().try_for_each(|path| {
            check_not_overwriting(
                path,
                &[&self.test.inputs.model, &self.test.inputs.table],
                dialect,
            )
        })?;
        let loaded = self.test.load(dialect)?;
        let (scored, [skipped, unknown]) = self.test.score(&loaded, dialect, usize::MAX)?;
        let mut json = scored.json()?;
        (json["skipped"], json["unknown"]) = (skipped.into(), unknown.into());
        self.output
            .iter()
            .try_for_each(|path| write_summaries(path, &json, scored.by(), None, &FIELDS))?;
        if self.format == Format::Json {
            return print(&format!("{json:#}\n"));
        }
        let line = |name: String, cells: Vec<String>| [vec![name], cells].concat();
        let mut lines = vec![
            line("Group".into(), Summary::headings(scored.level)),
            line("all".into(), Summary::of(scored.cases())?.cells()),
        ];
        for each in scored.groups.iter().filter(|_| !scored.by().is_empty()) {
            lines.push(line(group_name(&each.group.key), Summary::of(each.cases.iter())?.cells()));
        }
        let unevenness = scored.unevenness()?.map(|found| format!("\n{}\n", unevenness(&found)));
        print(&(aligned(&lines) + &unevenness.unwrap_or_default()))
    }
}
