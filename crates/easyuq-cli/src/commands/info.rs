//! `easyuq info`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq::Stored;
use easyuq_console::{aligned, print};
use easyuq_table::text::{exact, group_name, quoted};
use easyuq_table::{Group, Model};
use serde_json::json;

use crate::notes;
use crate::options::Format;

/// Describe a model
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  easyuq info model.euq --format json")]
pub struct Info {
    /// A model written by `fit`
    model: PathBuf,
    /// How to print it
    #[arg(long, default_value = "table")]
    format: Format,
}

fn to_table(model: &Model) -> Result<String> {
    let range = |group: &Group| {
        format!("{} to {}", exact(group.forecasts.lower), exact(group.forecasts.upper))
    };
    let bound = |bound: f64| bound.is_finite().then(|| exact(bound));
    let names =
        |names: &[String]| names.iter().map(|name| quoted(name)).reduce(|a, b| a + ", " + &b);
    let facts = [
        ("Method", Some(model.method.name().into())),
        ("Rows", Some(model.rows().to_string())),
        ("Forecast column", names(&model.columns.forecasts)),
        ("Outcome column", Some(quoted(&model.columns.observed))),
        ("Weight column", model.columns.weight.as_deref().map(quoted)),
        ("Group columns", names(&model.columns.by)),
        (
            "Feature columns",
            names(&model.features().iter().map(|each| each.name.clone()).collect::<Vec<_>>()),
        ),
        ("Scenario columns", names(&model.reading.joint)),
        (
            "Online, by column",
            model.reading.time.as_deref().filter(|_| model.is_online()).map(quoted),
        ),
        ("Fitted range", model.groups().first().filter(|_| model.columns.by.is_empty()).map(range)),
        ("Distributions", Some(model.describe())),
        ("Direction", model.is_decreasing.then(|| "decreasing".into())),
        ("Edges", model.shifts_edges.then(|| "shift".into())),
        ("Order", json!(model.order).as_str().map(String::from)),
        (
            "Subsamples",
            model
                .subsampling
                .map(|all| format!("{}, each with a share of {}", all.count(), all.share())),
        ),
        ("Lower bound", bound(model.bounds.lower)),
        ("Upper bound", bound(model.bounds.upper)),
    ];
    let mut facts: Vec<Vec<String>> =
        facts.into_iter().filter_map(|(name, value)| Some(vec![name.into(), value?])).collect();
    facts.extend(notes::overall(model).into_iter().map(|(name, value)| vec![name.into(), value]));
    if let ([only], true) = (model.groups(), model.columns.by.is_empty()) {
        facts.extend(
            notes::facts(model, only)?.into_iter().map(|(name, value)| vec![name.into(), value]),
        );
        return Ok(aligned(&facts));
    }
    let mut lines =
        vec![["Group", "Rows", "Fitted range", "Distributions"].map(String::from).to_vec()];
    for group in model.groups() {
        let (headings, told): (Vec<&str>, Vec<String>) =
            notes::facts(model, group)?.into_iter().unzip();
        if lines[0].len() == 4 {
            lines[0].extend(headings.into_iter().map(String::from));
        }
        lines.push(
            [
                vec![
                    group_name(&group.key),
                    group.rows.to_string(),
                    range(group),
                    group.describe(model.method),
                ],
                told,
            ]
            .concat(),
        );
    }
    Ok(aligned(&facts) + "\n" + &aligned(&lines))
}

impl Info {
    pub fn run(self) -> Result<()> {
        let model = Model::load(&self.model)?;
        model.misses().iter().for_each(notes::tell);
        print(&match self.format {
            Format::Table => to_table(&model)?,
            Format::Json => format!("{:#}\n", model.json()?),
        })
    }
}
