//! `easyuq score`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq_console::{aligned, print};
use easyuq_table::Summary;
use easyuq_table::text::group_name;
use serde_json::json;

use crate::options::{Format, Test, check_not_overwriting};
use crate::output::{group_json, write_summaries};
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
            check_not_overwriting(path, &[&self.test.inputs.model, &self.test.inputs.table])
        })?;
        let model = self.test.load()?;
        let (scored, [skipped, unknown]) = self.test.score(&model, dialect, usize::MAX)?;
        let (overall, by) = (Summary::of(scored.cases())?, &model.columns.by);
        let groups = scored.groups.iter().filter(|_| !by.is_empty());
        let groups = groups
            .map(|each| Ok((&*each.group.key, Summary::of(each.cases.iter())?)))
            .collect::<Result<Vec<_>>>()?;
        if let Some(path) = &self.output {
            let rows = [("", json!(overall))]
                .into_iter()
                .chain(groups.iter().map(|(key, summary)| (*key, json!(summary))));
            write_summaries(path, by, &FIELDS, &rows.collect::<Vec<_>>())?;
        }
        print(&match self.format {
            Format::Json => {
                let mut fields = json!(overall);
                fields["skipped"] = json!(skipped);
                fields["unknown"] = json!(unknown);
                fields["training_rows"] = json!(scored.seen);
                fields["interval"] = json!(scored.level);
                let group = |(group, summary): (_, Summary)| {
                    let mut fields = json!(summary);
                    fields["group"] = group_json(by, group);
                    fields
                };
                fields["groups"] = groups.into_iter().map(group).collect();
                format!("{fields:#}\n")
            }
            Format::Table => {
                let line = |name: String, cells: Vec<String>| [vec![name], cells].concat();
                let mut lines = vec![
                    line("Group".into(), Summary::headings(scored.level)),
                    line("all".into(), overall.cells()),
                ];
                lines.extend(
                    groups.iter().map(|(group, summary)| line(group_name(group), summary.cells())),
                );
                aligned(&lines)
            }
        })
    }
}
