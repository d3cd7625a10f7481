//! `easyuq score`.

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::info::group_json;
use crate::console::print;
use crate::format::aligned;
use crate::model::group_name;
use crate::options::Format;
use crate::scoring::{Summary, Test};
use crate::table::Dialect;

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
}

impl Score {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let model = self.test.load()?;
        let scored = self.test.score(&model, dialect, usize::MAX)?;
        let overall = Summary::of(scored.cases())?;
        let groups = scored.groups.iter().filter(|_| !model.by.is_empty());
        let groups = groups
            .map(|(group, cases)| Ok((*group, Summary::of(cases.iter())?)))
            .collect::<Result<Vec<_>>>()?;
        print(&match self.format {
            Format::Json => {
                let mut fields = json!(overall);
                fields["skipped"] = json!(scored.skipped);
                fields["unknown"] = json!(scored.unknown);
                fields["training_rows"] = json!(scored.seen);
                fields["interval"] = json!(self.test.interval);
                let group = |(group, summary): (_, Summary)| {
                    let mut fields = json!(summary);
                    fields["group"] = group_json(&model, group);
                    fields
                };
                fields["groups"] = groups.into_iter().map(group).collect();
                format!("{fields:#}\n")
            }
            Format::Table => {
                let line = |name: String, cells: Vec<String>| [vec![name], cells].concat();
                let mut lines = vec![
                    line("Group".into(), Summary::headings(self.test.interval)),
                    line("all".into(), overall.cells()),
                ];
                lines.extend(
                    groups
                        .iter()
                        .map(|(group, summary)| line(group_name(&group.key), summary.cells())),
                );
                aligned(&lines)
            }
        })
    }
}
