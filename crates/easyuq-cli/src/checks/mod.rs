//! What `fit` looks at in each group, and the warnings that follow.

mod coverage;
mod relation;

use std::collections::BTreeSet;

use easyuq::{Direction, Predictive};

use crate::console::note;
use crate::fitted::{Fitted, Recipe};
use crate::format::{percent, some_of};
use crate::model::{Model, group_name};
use crate::observations::Sample;
use coverage::Coverage;
use relation::Relation;

/// A smaller group gets a warning.
const FEW_ROWS: usize = 10;
/// Coverage is checked in so many of the smallest groups, and as many others.
const CHECKED_GROUPS: usize = 16;
/// So much probability below zero is worth a hint.
const REAL_PROBABILITY: f64 = 0.02;

/// The groups, by their place among `sizes`, whose coverage is to be checked.
pub fn groups_to_check(sizes: impl Iterator<Item = usize>) -> BTreeSet<usize> {
    let mut groups: Vec<(usize, usize)> = sizes.zip(0..).filter(|group| group.0 >= 5).collect();
    groups.sort_unstable();
    let (smallest, others) = groups.split_at(groups.len().min(CHECKED_GROUPS));
    let spaced = others.iter().step_by(others.len().div_ceil(CHECKED_GROUPS).max(1));
    smallest.iter().chain(spaced).map(|group| group.1).collect()
}

/// What one group showed.
pub struct Findings {
    relation: Relation,
    coverage: Option<Coverage>,
    has_negative_outcome: bool,
    /// The most probability below zero, at the smallest or the largest forecast.
    below_zero: f64,
    /// Why it was fitted in a simpler way than was asked.
    pub fallback: Option<String>,
}

impl Findings {
    pub fn of(recipe: Recipe, fitted: &Fitted, sample: &Sample, checks_coverage: bool) -> Self {
        let below_zero = |pick: fn(f64, f64) -> f64| {
            let forecast = sample.forecasts.iter().copied().fold(f64::NAN, pick);
            fitted.predict(forecast).and_then(|forecast| forecast.cdf_below(0.0)).unwrap_or(0.0)
        };
        // A fold that cannot be fitted only means that there is nothing to report.
        let coverage = (checks_coverage && Coverage::is_worth_checking(recipe.method))
            .then(|| Coverage::of(recipe, fitted, sample).ok());
        Self {
            relation: Relation::of(sample),
            coverage: coverage.flatten(),
            has_negative_outcome: sample.outcomes.iter().any(|&outcome| outcome < 0.0),
            below_zero: below_zero(f64::min).max(below_zero(f64::max)),
            fallback: None,
        }
    }
}

/// The model's groups, each with its findings.
struct Survey<'a> {
    model: &'a Model,
    findings: &'a [Findings],
}

impl Survey<'_> {
    /// " in" and the names of the groups that `apply`, or nothing without `--by`; if there are any.
    fn place(&self, apply: impl Fn(usize, &Findings) -> bool) -> Option<String> {
        let groups = self.model.groups.iter().zip(self.findings);
        let names: Vec<String> = groups
            .filter(|pair| apply(pair.0.rows, pair.1))
            .map(|pair| group_name(&pair.0.key))
            .collect();
        (!names.is_empty()).then(|| match self.model.by.is_empty() {
            true => String::new(),
            false => format!(" in {}", some_of(names.into_iter(), 5)),
        })
    }

    fn coverage(&self) -> Option<String> {
        let checked = || self.findings.iter().filter_map(|found| found.coverage);
        let count = checked().count();
        let total = |groups: &mut dyn Iterator<Item = Coverage>| {
            groups.fold(Coverage::default(), |all, one| Coverage {
                covered: all.covered + one.covered,
                cases: all.cases + one.cases,
            })
        };
        let (place, found) = match total(&mut checked()) {
            all if all.falls_short(1) => (String::new(), all),
            _ => (
                self.place(|_, found| found.coverage.is_some_and(|one| one.falls_short(count)))?,
                total(&mut checked().filter(|one| one.falls_short(count))),
            ),
        };
        Some(format!(
            "in cross-validation, 90% intervals held only {} of {} outcomes{place}; \
             --method blend is calibrated in small samples",
            percent(found.share()),
            found.cases
        ))
    }
}

/// Prints each kind of warning once.
pub fn warn(model: &Model, recipe: Recipe, findings: &[Findings]) {
    let survey = Survey { model, findings };
    if let Some(place) = survey.place(|_, found| found.fallback.is_some()) {
        let cause = findings.iter().find_map(|found| found.fallback.as_deref()).unwrap_or_default();
        note(format_args!("note: fell back to discrete distributions{place}, because {cause}"));
    }
    let (contrary, finding, advice) = match recipe.direction {
        Direction::Decreasing => {
            (Relation::Rising, "outcomes rise with forecasts", "leave out --decreasing")
        }
        Direction::Increasing => (
            Relation::Falling,
            "forecast and outcome are inversely related",
            "check the columns, or pass --decreasing",
        ),
    };
    let warnings = [
        (survey.place(|rows, _| rows < FEW_ROWS && !model.by.is_empty())).map(|place| {
            format!("there are fewer than {FEW_ROWS} rows{place}; is a name misspelt?")
        }),
        survey
            .place(|_, found| found.relation == contrary)
            .map(|place| format!("{finding}{place}; {advice}")),
        survey.place(|_, found| found.relation == Relation::Unrelated).map(|place| {
            format!(
                "forecast and outcome look unrelated{place}; expect little more than climatology"
            )
        }),
        survey.coverage(),
    ];
    warnings.iter().flatten().for_each(|warning| note(format_args!("warning: {warning}")));
    let below_zero = findings.iter().map(|found| found.below_zero).fold(0.0, f64::max);
    if below_zero >= REAL_PROBABILITY
        && model.bounds.lower.is_infinite()
        && !findings.iter().any(|found| found.has_negative_outcome)
    {
        note(format_args!(
            "hint: no outcome is negative, but forecasts put up to {} of their probability below zero; \
             if that is impossible, pass --lower 0",
            percent(below_zero)
        ));
    }
}
