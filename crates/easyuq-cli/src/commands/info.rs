//! `easyuq info`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq::Stored;
use easyuq_console::{aligned, print};
use easyuq_table::text::{exact, group_name, quoted};
use easyuq_table::{Fitted, Group, Model};
use serde_json::{Value, json};

use crate::notes::{self, has_facts};
use crate::options::Format;
use crate::output::group_json;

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

fn blend_json(fitted: Option<&Fitted>) -> Value {
    fitted.and_then(Fitted::blend).map_or(Value::Null, |blend| {
        let mut fields = json!(blend.validation());
        fields["weights"] = blend.weights().map(|(name, weight)| (name, json!(weight))).collect();
        fields
    })
}

/// With several groups, the model as a whole has no kernel and no range.
fn fit_json(model: &Model, rows: usize, group: Option<&Group>) -> Result<Value> {
    let kernel = group.and_then(|group| group.kernel);
    let nu = kernel
        .map(|kernel| kernel.degrees_of_freedom())
        .map(|nu| if nu.is_finite() { json!(nu) } else { json!("inf") });
    let fitted = group.filter(|_| has_facts(model)).map(|group| model.fitted(group)).transpose()?;
    Ok(json!({
        "blend": blend_json(fitted),
        "pool_weights": fitted.and_then(Fitted::pool_weights),
        "comparable": fitted.and_then(Fitted::comparable_share),
        "rows": rows,
        "smooth": group.map(|group| group.is_smooth),
        "nu": nu,
        "bandwidth": kernel.map(|kernel| kernel.bandwidth()),
        "reason": group.and_then(|group| group.kind).map(|kind| kind.to_string()),
        "forecast_range": group.map(|group| [group.forecasts.lower, group.forecasts.upper]),
    }))
}

fn to_json(model: &Model) -> Result<Value> {
    let group = |group: &Group| {
        let mut fields = fit_json(model, group.rows, Some(group))?;
        fields["group"] = group_json(&model.columns.by, &group.key);
        Ok(fields)
    };
    let mut fields = fit_json(
        model,
        model.rows(),
        model.groups().first().filter(|_| model.groups().len() == 1),
    )?;
    fields["method"] = json!(model.method);
    fields["forecast"] = json!(model.columns.forecasts[0]);
    fields["forecasts"] = json!(model.columns.forecasts);
    fields["order"] = json!(model.order);
    fields["subsamples"] = json!(model.subsampling);
    fields["observed"] = json!(model.columns.observed);
    fields["weight"] = json!(model.columns.weight);
    fields["by"] = json!(model.columns.by);
    fields["decreasing"] = json!(model.is_decreasing);
    fields["edges"] = json!(if model.shifts_edges { "shift" } else { "clamp" });
    fields["lower"] = json!(model.bounds.lower);
    fields["upper"] = json!(model.bounds.upper);
    fields["groups"] = model
        .groups()
        .iter()
        .filter(|_| !model.columns.by.is_empty())
        .map(group)
        .collect::<Result<_>>()?;
    Ok(fields)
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
        print(&match self.format {
            Format::Table => to_table(&model)?,
            Format::Json => format!("{:#}\n", to_json(&model)?),
        })
    }
}
