//! `easyuq info`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq::{Stored, Validation};
use serde_json::{Value, json};

use crate::console::print;
use crate::fitted::{Fitted, Method};
use crate::format::{aligned, exact, percent, quoted, rounded};
use crate::model::{Group, Model, group_name};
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

fn describe_group(model: &Model, group: &Group) -> String {
    let shape = match group.kernel {
        Some(kernel) => format!(
            "smooth (nu {}, bandwidth {})",
            kernel.degrees_of_freedom(),
            rounded(kernel.bandwidth())
        ),
        None if !group.is_smooth => "discrete".into(),
        None if model.method == Method::Gaussian => "normal distributions".into(),
        None if model.method == Method::Blend => "smooth (a bandwidth for each forecast)".into(),
        None => "smooth (Silverman's rule for each forecast)".into(),
    };
    group.kind.map_or(shape.clone(), |kind| format!("{shape}, because {kind}"))
}

/// Whether the model is smooth, and why.
pub fn describe_smoothing(model: &Model) -> String {
    if let [only] = &model.groups[..] {
        return describe_group(model, only);
    }
    let part = |(is_smooth, word): (bool, &str)| {
        let alike: Vec<&Group> =
            model.groups.iter().filter(|group| group.is_smooth == is_smooth).collect();
        let first = alike.first()?;
        let why = first.kind.map(|kind| format!(" (in {}, {kind})", group_name(&first.key)));
        Some(format!("{} {word}{}", alike.len(), why.unwrap_or_default()))
    };
    [(true, "smooth"), (false, "discrete")]
        .into_iter()
        .filter_map(part)
        .collect::<Vec<_>>()
        .join("; ")
}

/// What a blend tells of itself, each with a heading. It is empty for any other fit.
pub fn blend_facts(group: &Group) -> Result<Vec<(&'static str, String)>> {
    let Some(blend) = group.fitted()?.blend() else { return Ok(Vec::new()) };
    let parts = blend.weights().filter(|part| part.1 >= 0.005);
    let parts: Vec<String> = parts.map(|(name, weight)| format!("{name} {weight:.2}")).collect();
    let Validation { crps, coverage, .. } = blend.validation();
    let scores = format!("CRPS {}, 90% coverage {}", rounded(crps), percent(coverage));
    Ok(vec![("Cross-validated", scores), ("Mixing weights", parts.join(", "))])
}

fn blend_json(model: &Model, group: Option<&Group>) -> Result<Value> {
    let fitted = group.filter(|_| model.method == Method::Blend).map(Group::fitted).transpose()?;
    Ok(fitted.and_then(Fitted::blend).map_or(Value::Null, |blend| {
        let mut fields = json!(blend.validation());
        fields["weights"] = blend.weights().map(|(name, weight)| (name, json!(weight))).collect();
        fields
    }))
}

/// The group's cells by column.
pub fn group_json(model: &Model, group: &Group) -> Value {
    model
        .by
        .iter()
        .zip(group.cells())
        .map(|(column, cell)| (column.clone(), Value::from(cell)))
        .collect()
}

/// With several groups, the model as a whole has no kernel and no range.
fn fit_json(model: &Model, rows: usize, group: Option<&Group>) -> Result<Value> {
    let kernel = group.and_then(|group| group.kernel);
    let nu = kernel
        .map(|kernel| kernel.degrees_of_freedom())
        .map(|nu| if nu.is_finite() { json!(nu) } else { json!("inf") });
    Ok(json!({
        "blend": blend_json(model, group)?,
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
        fields["group"] = group_json(model, group);
        Ok(fields)
    };
    let mut fields =
        fit_json(model, model.rows(), model.groups.first().filter(|_| model.groups.len() == 1))?;
    fields["method"] = json!(model.method);
    fields["forecast"] = json!(model.forecast);
    fields["observed"] = json!(model.observed);
    fields["weight"] = json!(model.weight);
    fields["by"] = json!(model.by);
    fields["decreasing"] = json!(model.is_decreasing);
    fields["edges"] = json!(if model.shifts_edges { "shift" } else { "clamp" });
    fields["lower"] = json!(model.bounds.lower);
    fields["upper"] = json!(model.bounds.upper);
    fields["groups"] =
        model.groups.iter().filter(|_| !model.by.is_empty()).map(group).collect::<Result<_>>()?;
    Ok(fields)
}

fn to_table(model: &Model) -> Result<String> {
    let range = |group: &Group| {
        format!("{} to {}", exact(group.forecasts.lower), exact(group.forecasts.upper))
    };
    let bound = |bound: f64| bound.is_finite().then(|| exact(bound));
    let facts = [
        ("Method", json!(model.method).as_str().map(String::from)),
        ("Rows", Some(model.rows().to_string())),
        ("Forecast column", Some(quoted(&model.forecast))),
        ("Outcome column", Some(quoted(&model.observed))),
        ("Weight column", model.weight.as_deref().map(quoted)),
        ("Group columns", model.by.iter().map(|name| quoted(name)).reduce(|a, b| a + ", " + &b)),
        ("Fitted range", model.groups.first().filter(|_| model.by.is_empty()).map(range)),
        ("Distributions", Some(describe_smoothing(model))),
        ("Direction", model.is_decreasing.then(|| "decreasing".into())),
        ("Edges", model.shifts_edges.then(|| "shift".into())),
        ("Lower bound", bound(model.bounds.lower)),
        ("Upper bound", bound(model.bounds.upper)),
    ];
    let mut facts: Vec<Vec<String>> =
        facts.into_iter().filter_map(|(name, value)| Some(vec![name.into(), value?])).collect();
    let is_blend = model.method == Method::Blend;
    let told = |group: &Group| if is_blend { blend_facts(group) } else { Ok(Vec::new()) };
    if let ([only], true) = (&model.groups[..], model.by.is_empty()) {
        facts.extend(told(only)?.into_iter().map(|(name, value)| vec![name.into(), value]));
        return Ok(aligned(&facts));
    }
    let headings =
        ["Group", "Rows", "Fitted range", "Distributions", "Cross-validated", "Mixing weights"];
    let mut lines = vec![headings.map(String::from)[..if is_blend { 6 } else { 4 }].to_vec()];
    for group in &model.groups {
        let cells = [
            group_name(&group.key),
            group.rows.to_string(),
            range(group),
            describe_group(model, group),
        ];
        lines.push(cells.into_iter().chain(told(group)?.into_iter().map(|fact| fact.1)).collect());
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
