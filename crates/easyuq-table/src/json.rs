//! Results as JSON. What is absent or infinite is null.

use easyuq::{Blend, Guarantee};
use serde_json::{Value, json};

use crate::backtest::Replay;
use crate::comparison::{Comparison, Rank};
use crate::error::Result;
use crate::fitted::Fitted;
use crate::model::{Group, Model};
use crate::recipe::Method;
use crate::scoring::{Scored, ScoredGroup, Summary};
use crate::text::GROUP_SEPARATOR;

/// A group's cells by column.
fn group_json(by: &[String], key: &str) -> Value {
    by.iter()
        .zip(key.split(GROUP_SEPARATOR))
        .map(|(column, cell)| (column.clone(), Value::from(cell)))
        .collect()
}

fn blend_json(fitted: Option<&Fitted>) -> Value {
    fitted.and_then(Fitted::blend).map_or(Value::Null, |blend| {
        let mut fields = json!(blend.validation());
        fields["weights"] = blend.weights().map(|(name, weight)| (name, json!(weight))).collect();
        fields
    })
}

fn guarantee_json(guarantee: Option<Guarantee>) -> Value {
    guarantee.filter(|own| own.highest_level() > 0.0).map_or(Value::Null, |own| {
        json!({"held_out": own.held_out, "highest_level": own.highest_level(), "promise": own.to_string()})
    })
}

fn effects_json(blend: &Blend) -> Value {
    blend
        .features()
        .iter()
        .zip(blend.effects())
        .map(|(feature, effect)| (feature.name.clone(), json!(effect)))
        .collect()
}

/// With several groups, the model as a whole has no kernel and no range.
fn fit_json(model: &Model, rows: usize, group: Option<&Group>) -> Result<Value> {
    let kernel = group.and_then(|group| group.kernel);
    let nu = kernel
        .map(|kernel| kernel.degrees_of_freedom())
        .map(|nu| if nu.is_finite() { json!(nu) } else { json!("inf") });
    let fitted =
        group.filter(|_| model.has_parts()).map(|group| model.fitted(group)).transpose()?;
    Ok(json!({
        "blend": blend_json(fitted),
        "guarantee": guarantee_json(if model.groups().len() > 1 && group.is_some() { fitted.and_then(|fit| fit.blend()?.guarantee()) } else { model.guarantee() }),
        "recent": model.lately(group),
        "trust_in_spread": fitted.and_then(Fitted::blend).filter(|blend| blend.columns() > 1).map(Blend::trust_in_spread),
        "feature_gain": fitted.filter(|_| !model.features().is_empty()).map(|fit| fit.guided_blend().map_or(0.0, Blend::gain)),
        "feature_effects": fitted.and_then(Fitted::guided_blend).map(effects_json),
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

impl Model {
    /// Whether its groups' fits have more to tell once they are unpacked: weights, or comparable pairs.
    pub fn has_parts(&self) -> bool {
        self.method == Method::Blend || self.columns.forecasts.len() > 1
    }

    /// Its description, as `easyuq info` prints it.
    ///
    /// # Errors
    /// A group is damaged.
    pub fn json(&self) -> Result<Value> {
        let group = |group: &Group| {
            let mut fields = fit_json(self, group.rows, Some(group))?;
            fields["group"] = group_json(&self.columns.by, &group.key);
            Ok(fields)
        };
        let mut fields = fit_json(
            self,
            self.rows(),
            self.groups().first().filter(|_| self.groups().len() == 1),
        )?;
        fields["method"] = json!(self.method);
        fields["forecast"] = json!(self.columns.forecasts[0]);
        fields["forecasts"] = json!(self.columns.forecasts);
        fields["features"] = self.features().iter().map(|feature| &*feature.name).collect();
        fields["order"] = json!(self.order);
        fields["subsamples"] = json!(self.subsampling);
        fields["observed"] = json!(self.columns.observed);
        fields["weight"] = json!(self.columns.weight);
        fields["by"] = json!(self.columns.by);
        fields["joint"] = json!(self.reading.joint);
        fields["online"] = json!(self.is_online());
        fields["warning"] = json!(self.misses().map(|finding| finding.to_string()));
        fields["decreasing"] = json!(self.is_decreasing);
        fields["edges"] = json!(if self.shifts_edges { "shift" } else { "clamp" });
        fields["lower"] = json!(self.bounds.lower);
        fields["upper"] = json!(self.bounds.upper);
        fields["groups"] = self
            .groups()
            .iter()
            .filter(|_| !self.columns.by.is_empty())
            .map(group)
            .collect::<Result<_>>()?;
        Ok(fields)
    }
}

impl Scored<'_> {
    /// The [`Summary`] overall, with those of any `groups`.
    ///
    /// # Errors
    /// There are no cases.
    pub fn json(&self) -> Result<Value> {
        let (mut fields, by) = (json!(Summary::of(self.cases())?), self.by());
        let group = |each: &ScoredGroup| {
            let mut fields = json!(Summary::of(each.cases.iter())?);
            fields["group"] = group_json(by, &each.group.key);
            Ok(fields)
        };
        fields["groups"] =
            self.groups.iter().filter(|_| !by.is_empty()).map(group).collect::<Result<_>>()?;
        (fields["interval"], fields["training_rows"]) = (json!(self.level), json!(self.seen));
        let found = self.unevenness()?;
        let region = found.as_ref().and_then(|found| found.weak_region.as_ref());
        fields["unevenness"] = json!(found.as_ref().map(|found| found.points));
        fields["unevenness_error"] = json!(found.as_ref().map(|found| found.error));
        fields["weak_region"] = json!(region.map(|region| json!({"description": region.description, "n": region.rows, "coverage": region.coverage})));
        Ok(fields)
    }
}

impl Replay {
    /// The standings of the `methods`, overall and in the `groups` of the columns `by`.
    pub fn json(&self, by: &[String]) -> Value {
        let by = if self.backtest.is_total { &[] } else { by };
        let groups = self
            .groups
            .iter()
            .zip(self.standings_by_group())
            .filter(|group| !by.is_empty() && !group.1.is_empty());
        let groups: Vec<_> = groups
            .map(|(key, methods)| json!({"group": group_json(by, key), "methods": methods}))
            .collect();
        let leads: Vec<_> = self
            .standings_by_lead()
            .into_iter()
            .map(|(lead, methods)| json!({"lead": lead, "methods": methods}))
            .collect();
        json!({
            "interval": self.backtest.level(),
            "methods": self.standings(None),
            "groups": groups,
            "lead_unit": leads.first().map(|_| self.backtest.lead_unit.name()),
            "leads": leads,
            "unserved": self.unserved,
            "total": self.backtest.is_total,
        })
    }
}

impl Comparison {
    /// The ranks of the `forecasts` under their `names`, overall and in the `groups` of the columns `by`.
    pub fn json(&self, names: &[String], by: &[String]) -> Value {
        let named = |(name, rank): (&String, &Rank)| {
            let mut fields = json!(rank);
            fields["name"] = json!(name);
            fields
        };
        let all = |ranks: &[Rank]| names.iter().zip(ranks).map(named).collect::<Value>();
        let groups = self.groups.iter().filter(|_| !by.is_empty());
        let groups: Vec<_> = groups
            .map(|(key, ranks)| json!({"group": group_json(by, key), "forecasts": all(ranks)}))
            .collect();
        json!({"forecasts": all(&self.overall), "groups": groups})
    }
}
