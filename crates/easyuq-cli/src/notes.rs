//! What the program says about a model besides its results.

use std::collections::BTreeSet;

use anyhow::Result;
use easyuq::diagnostics::Validation;
use easyuq::features::{Effect, Novelty};
use easyuq_console::note;
use easyuq_table::text::{group_name, percent, quoted, rounded};
use easyuq_table::{Finding, Group, Lately, Method, Model};

/// So many features are named for the centre, and for the width.
const MOST_EFFECTS: usize = 5;

/// Prints a finding with its remedy.
pub fn tell(finding: &Finding) {
    let (kind, remedy) = match finding {
        Finding::Fallback { .. } | Finding::Borrowed { .. } | Finding::UnhelpfulFeatures { .. } => {
            ("note", "")
        }
        Finding::Contrary { is_decreasing: true, .. } => ("warning", "; leave out --decreasing"),
        Finding::Contrary { .. } => ("warning", "; check the columns, or pass --decreasing"),
        Finding::Incomparable { .. } => {
            ("warning", "; use fewer columns, --order convex for an ensemble, or no --order")
        }
        Finding::Undercoverage { .. } => {
            ("warning", "; --method blend is calibrated in small samples")
        }
        Finding::BelowZero { .. } => ("hint", "; if that is impossible, pass --lower 0"),
        Finding::Wild { .. } => {
            ("warning", "; if a number stands for a missing value, name it with --missing")
        }
        Finding::Reissued { .. } => ("warning", "; name the column of issues with --issued"),
        Finding::FewEffectiveRows { .. } => ("warning", "; check --weight"),
        Finding::Serial { .. } => {
            ("warning", "; if they are in order of time or by case, pass --time or --case")
        }
        Finding::Misses { .. } => {
            ("warning", "; the model is adapting, but check what has changed")
        }
        _ => ("warning", ""),
    };
    note(format_args!("{kind}: {}{remedy}", finding.calling_rows("line")));
}

fn lately(Lately { n, coverage, crps, .. }: Lately) -> String {
    format!("CRPS {}, 90% coverage {}, on {n} rows", rounded(crps), percent(coverage))
}

/// What holds for all of a model's groups together, each with a heading.
pub fn overall(model: &Model) -> Vec<(&'static str, String)> {
    let each = if model.groups().len() > 1 { "within each group, " } else { "" };
    let facts = [
        ("Guarantee", model.guarantee().map(|own| format!("{each}{own}"))),
        ("Recent", model.lately(None).map(lately)),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// What a blend, a pool or a partial order tells of itself, each with a heading.
pub fn facts(model: &Model, group: &Group) -> Result<Vec<(&'static str, String)>> {
    if !model.has_parts() {
        return Ok(Vec::new());
    }
    let listed = |parts: &mut dyn Iterator<Item = (String, f64)>| {
        parts
            .filter(|part| part.1 >= 0.005)
            .map(|(name, weight)| format!("{name} {weight:.2}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let (fitted, mut facts) = (model.fitted(group)?, Vec::new());
    if let Some(own) =
        fitted.blend().and_then(|blend| blend.guarantee()).filter(|_| model.groups().len() > 1)
    {
        let level = Some(own.highest_level()).filter(|&level| level > 0.0);
        facts.push((
            "Bounded up to",
            level.map_or("no level".into(), |level| {
                percent((1000.0 * level + 1e-9).floor() / 1000.0)
            }),
        ));
    }
    if model.is_online() && model.groups().len() > 1 {
        facts.push(("Recent", model.lately(Some(group)).map_or("none yet".into(), lately)));
    }
    if let Some(blend) = fitted.blend().filter(|_| !model.is_online()) {
        let Validation { crps, coverage, .. } = blend.validation();
        facts.push((
            "Cross-validated",
            format!("CRPS {}, 90% coverage {}", rounded(crps), percent(coverage)),
        ));
        facts.push((
            "Mixing weights",
            listed(&mut blend.weights().map(|(name, weight)| (name.into(), weight))),
        ));
    }
    if let Some(weights) = fitted.pool_weights() {
        let names =
            model.columns.forecasts.iter().map(|name| quoted(name)).chain(["their mean".into()]);
        facts.push(("Pool weights", listed(&mut names.zip(weights.iter().copied()))));
    }
    if let Some(blend) = fitted.blend().filter(|blend| blend.columns() > 1) {
        facts.push(("Width from their spread", percent(blend.trust_in_spread())));
    }
    if !model.features().is_empty() {
        let moving = |share: fn(&Effect) -> f64| {
            let blend = fitted.guided_blend().into_iter();
            let mut all: Vec<(String, f64)> = blend
                .flat_map(|blend| blend.features().iter().zip(blend.effects()))
                .map(|(feature, effect)| (quoted(&feature.name), share(effect)))
                .collect();
            all.sort_by(|a, b| b.1.total_cmp(&a.1));
            Some(listed(&mut all.into_iter().take(MOST_EFFECTS)))
                .filter(|text| !text.is_empty())
                .unwrap_or("none".into())
        };
        let gain = fitted
            .guided_blend()
            .map(|blend| format!("{} of the CRPS, cross-validated", percent(blend.gain())));
        facts.push(("Gain from features", gain.unwrap_or("none beyond chance".into())));
        facts.push(("Move the centre", moving(|effect| effect.centre)));
        facts.push(("Move the width", moving(|effect| effect.width)));
    }
    facts.extend(fitted.comparable_share().map(|share| ("Comparable pairs", percent(share))));
    Ok(facts)
}

/// Says how many of `total` rows had a forecast outside the fitted range, if any did.
pub fn warn_outside(model: &Model, outside: usize, total: usize) {
    let effect = match model.method {
        Method::Easyuq if model.order.is_some() || model.subsampling.is_some() => {
            "they get the nearest fitted distribution"
        }
        Method::Easyuq if !model.shifts_edges => {
            "they get the nearest fitted distribution (see `fit --edges shift`)"
        }
        _ => "their distributions are extrapolated",
    };
    if outside > 0 {
        let share = percent(outside as f64 / total as f64);
        note(format_args!(
            "warning: {outside} of {total} forecasts ({share}) lie outside the fitted range; {effect}"
        ));
    }
}

/// Rows that were skipped because the model does not have their group.
#[derive(Debug, Default)]
pub struct Unknown {
    pub rows: usize,
    /// The first few keys in order.
    keys: BTreeSet<String>,
}

impl Unknown {
    const NAMED: usize = 5;

    pub fn add(&mut self, key: &str) {
        self.rows += 1;
        if !self.keys.contains(key) {
            self.keys.insert(key.into());
        }
        if self.keys.len() > Self::NAMED + 1 {
            self.keys.pop_last();
        }
    }

    /// Says what became of them, if there are any.
    pub fn note(&self, fate: &str) {
        let names: Vec<String> =
            self.keys.iter().take(Self::NAMED).map(|key| group_name(key)).collect();
        let more = if self.keys.len() > Self::NAMED { " and more" } else { "" };
        if self.rows > 0 {
            note(format_args!(
                "note: {} row(s) of unknown groups ({}{more}) {fate}",
                self.rows,
                names.join(", ")
            ));
        }
    }
}

/// Values of features that the model has not seen, summed over the blocks of a table.
#[derive(Debug, Default)]
pub struct Novelties(Vec<Novelty>);

impl Novelties {
    pub fn add(&mut self, more: &[Novelty]) {
        for new in more {
            match self.0.iter_mut().find(|own| own.feature == new.feature) {
                Some(own) => own.rows += new.rows,
                None => self.0.push(new.clone()),
            }
        }
    }

    pub fn note(&self) {
        self.0.iter().for_each(|novelty| note(format_args!("note: {novelty}")));
    }
}
