//! Rows that are forecast together: what a fit remembers of them, and their total.

use std::collections::{HashMap, HashSet};

use easyuq::joint::{Dependence, History};
use easyuq::{Predictive, Store};

use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::fitted::Fitted;
use crate::prediction::Prediction;
use crate::sample::Sample;

/// Fewer scenarios leave the width of a total uncertain by over an eighth.
const FEW: usize = 30;

pub(crate) fn repeated_part(key: &str) -> Error {
    let cause = "two rows of one group are in the same scenario, but each part needs a group of its own; group by one more column";
    Error::Options(cause.into()).in_group(key)
}

/// Whether the rows of some groups have scenarios.
pub(crate) fn check<'a>(
    groups: impl Iterator<Item = (&'a str, &'a Sample)> + Clone,
    is_grouped: bool,
) -> Result<bool> {
    let has_any = groups.clone().any(|group| !group.1.scenarios.is_empty());
    for (key, sample) in groups.filter(|_| has_any) {
        if !is_grouped {
            return Err(Error::Options("a scenario's parts are its groups, and there are none; group the rows by their part, such as the hour".into()));
        }
        easyuq::check::length("scenarios", sample.scenarios.len(), sample.rows())?;
        let mut seen = HashSet::new();
        if !sample.scenarios.iter().all(|&scenario| scenario == 0 || seen.insert(scenario)) {
            return Err(repeated_part(key));
        }
    }
    Ok(has_any)
}

/// Where the outcomes of the latest scenarios of a `sample` fell in a fit's forecasts.
pub(crate) fn history(fitted: &Fitted, sample: &Sample) -> Result<History> {
    let time = |row: usize| sample.times.get(row).copied().unwrap_or(0.0);
    let mut rows: Vec<usize> = (0..sample.rows()).collect();
    rows.sort_unstable_by(|&a, &b| {
        time(a).total_cmp(&time(b)).then(sample.scenarios[a].cmp(&sample.scenarios[b]))
    });
    rows.drain(..rows.len().saturating_sub(History::MOST));
    let (features, mut history) =
        (sample.features_of(rows.iter().copied()).aligned(fitted.features())?, History::default());
    for (at, row) in rows.into_iter().enumerate() {
        let (forecast, outcome) =
            (fitted.predict_with(sample.outputs(row), features.row(at))?, sample.outcomes[row]);
        history.push(
            sample.scenarios[row],
            forecast.cdf_below(outcome)?.midpoint(forecast.cdf(outcome)?),
        );
    }
    Ok(history)
}

/// A warning, if these parts' histories are too short.
pub(crate) fn doubt<'a>(histories: impl IntoIterator<Item = &'a History>) -> Option<Finding> {
    let (mut sizes, mut all) = (Vec::new(), HashMap::<u64, usize>::new());
    for history in histories {
        sizes.push(history.scenarios().len());
        history.scenarios().for_each(|scenario| *all.entry(scenario).or_default() += 1);
    }
    let median = |mut sizes: Vec<usize>| {
        sizes.sort_unstable();
        sizes.get(sizes.len() / 2).copied()
    };
    let (scenarios, parts) = (median(sizes)?, median(all.into_values().collect()).unwrap_or(0));
    (scenarios < FEW.max(parts)).then_some(Finding::FewScenarios { scenarios, parts })
}

/// The distribution of the sum of some parts.
pub(crate) fn total(parts: &[(&History, &Prediction)]) -> Result<Prediction> {
    let (histories, forecasts): (Vec<&History>, Vec<&Prediction>) = parts.iter().copied().unzip();
    Prediction::of_total(Dependence::new(&histories).total(&forecasts)?)
}

/// The rows of each scenario, in order of first appearance. A row whose scenario is 0 has none.
pub(crate) fn members(rows: &Store) -> Vec<Vec<usize>> {
    let (mut all, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (row, scenario) in rows.scenarios.iter().enumerate().filter(|each| *each.1 != 0) {
        let place = *places.entry(scenario).or_insert(all.len());
        all.resize(all.len().max(place + 1), Vec::new());
        all[place].push(row);
    }
    all
}
