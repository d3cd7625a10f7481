//! What a fit looks at in each group, and what the user should know of it.

mod coverage;
mod relation;

use std::collections::BTreeSet;

use easyuq::{Blend, Direction, Predictive};

use crate::error::Error;
use crate::finding::{FEW_ROWS, Finding};
use crate::fitted::Fitted;
use crate::label;
use crate::recipe::{Method, Recipe};
use crate::sample::{Sample, mean};
use crate::untidy::Untidy;
use coverage::Coverage;
use relation::Relation;

/// A partial order that compares less than this share of the pairs of rows, or a row with fewer others
/// on average, leaves too little to learn from.
const LEAST_COMPARABLE: (f64, f64) = (0.1, 10.0);
/// Coverage is checked in so many of the smallest groups, and as many others.
const CHECKED_GROUPS: usize = 16;

/// The groups, by their place among `sizes`, whose coverage is to be checked.
pub fn groups_to_check(sizes: impl Iterator<Item = usize>) -> BTreeSet<usize> {
    let mut groups: Vec<(usize, usize)> = sizes.zip(0..).filter(|group| group.0 >= 5).collect();
    groups.sort_unstable();
    let (smallest, others) = groups.split_at(groups.len().min(CHECKED_GROUPS));
    let spaced = others.iter().step_by(others.len().div_ceil(CHECKED_GROUPS).max(1));
    smallest.iter().chain(spaced).map(|group| group.1).collect()
}

/// What one group showed.
pub struct Observed {
    key: String,
    rows: usize,
    relation: Relation,
    coverage: Option<Coverage>,
    comparable: Option<f64>,
    has_negative_outcome: bool,
    /// The most probability below zero, at the smallest or the largest forecast.
    below_zero: f64,
    /// Why it was fitted in a simpler way than was asked.
    fallback: Option<Error>,
    has_borrowed: bool,
    is_unsupported: bool,
    untidy: Untidy,
}

impl Observed {
    pub fn of(
        key: &str,
        recipe: Recipe,
        fitted: &Fitted,
        sample: &Sample,
        checks_coverage: bool,
        fallback: Option<Error>,
    ) -> Self {
        let rows = || sample.outputs.chunks(sample.columns).map(mean).zip(0..);
        let ends =
            [rows().min_by(|a, b| a.0.total_cmp(&b.0)), rows().max_by(|a, b| a.0.total_cmp(&b.0))];
        let below_zero = |(_, row)| fitted.predict_row(sample, row).ok()?.cdf_below(0.0).ok();
        // A fold that cannot be fitted only means that there is nothing to report.
        let coverage = (checks_coverage && Coverage::is_worth_checking(recipe, sample))
            .then(|| Coverage::of(recipe, fitted, sample).ok());
        let has_borrowed = recipe.method == Method::Blend && sample.rows() < Blend::FEWEST_ROWS;
        Self {
            has_borrowed,
            is_unsupported: fitted
                .blend()
                .and_then(Blend::guarantee)
                .is_some_and(|own| own.highest_level() < 0.9),
            untidy: Untidy::of(key, sample, fitted.warnings().filter(|_| !has_borrowed)),
            key: key.into(),
            rows: sample.rows(),
            relation: Relation::of(sample),
            coverage: coverage.flatten(),
            comparable: fitted.comparable_share(),
            has_negative_outcome: sample.outcomes.iter().any(|&outcome| outcome < 0.0),
            below_zero: ends.into_iter().flatten().filter_map(below_zero).fold(0.0, f64::max),
            fallback,
        }
    }

    fn compares_too_few(&self) -> bool {
        self.comparable.is_some_and(|share| {
            share < LEAST_COMPARABLE.0
                || (share < 0.5 && share * (self.rows as f64) < LEAST_COMPARABLE.1)
        })
    }
}

/// The keys of the groups that `apply`, if there are any.
fn keys(all: &[Observed], apply: impl Fn(&Observed) -> bool) -> Option<Vec<String>> {
    let keys: Vec<String> =
        all.iter().filter(|one| apply(one)).map(|one| one.key.clone()).collect();
    (!keys.is_empty()).then_some(keys)
}

fn undercoverage(all: &[Observed]) -> Option<Finding> {
    let checked = || all.iter().filter_map(|one| one.coverage);
    let add = |all: Coverage, one: Coverage| Coverage {
        covered: all.covered + one.covered,
        cases: all.cases + one.cases,
    };
    let is_short = |one: &Coverage| one.falls_short(checked().count());
    let (groups, found) = match checked().reduce(add)? {
        overall if overall.falls_short(1) => (Vec::new(), overall),
        _ => (
            keys(all, |one| one.coverage.as_ref().is_some_and(is_short))?,
            checked().filter(is_short).reduce(add)?,
        ),
    };
    Some(Finding::Undercoverage { groups, share: found.share(), cases: found.cases })
}

/// Each kind of finding at most once.
pub fn findings(recipe: Recipe, all: &[Observed]) -> Vec<Finding> {
    let is_decreasing = recipe.direction == Direction::Decreasing;
    let contrary = if is_decreasing { Relation::Rising } else { Relation::Falling };
    let cause = all
        .iter()
        .find_map(|one| one.fallback.as_ref()?.to_string().split(';').next().map(String::from));
    let below_zero = all.iter().map(|one| one.below_zero).fold(0.0, f64::max);
    let is_open =
        recipe.bounds.lower.is_infinite() && !all.iter().any(|one| one.has_negative_outcome);
    let least = all
        .iter()
        .filter(|one| one.compares_too_few())
        .filter_map(|one| one.comparable)
        .fold(1.0, f64::min);
    let findings = [
        keys(all, |one| one.fallback.is_some())
            .zip(cause)
            .map(|(groups, cause)| Finding::Fallback { groups, cause }),
        keys(all, |one| one.has_borrowed).map(|groups| Finding::Borrowed { groups }),
        keys(all, |one| one.is_unsupported).map(|groups| Finding::Unsupported { groups }),
        keys(all, |one| one.rows < FEW_ROWS && !one.key.is_empty())
            .map(|groups| Finding::FewRows { groups }),
        keys(all, |one| one.relation == contrary)
            .map(|groups| Finding::Contrary { groups, is_decreasing }),
        keys(all, |one| one.relation == Relation::Unrelated)
            .map(|groups| Finding::Unrelated { groups }),
        keys(all, Observed::compares_too_few)
            .map(|groups| Finding::Incomparable { groups, share: least }),
        label::alike(all.iter().map(|one| &*one.key)),
        undercoverage(all),
        Finding::below_zero(below_zero).filter(|_| is_open),
    ];
    let untidy = all.iter().map(|one| one.untidy.clone()).fold(Untidy::default(), Untidy::merge);
    findings.into_iter().flatten().chain(untidy.findings()).collect()
}
