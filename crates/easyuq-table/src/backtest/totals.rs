//! The totals of a backtest's scenarios, from the predictions of their rows.

use std::collections::{BTreeMap, HashMap};

use super::config::Backtest;
use super::forecasting::Issue;
use super::replay::Record;
use crate::error::Result;
use crate::finding::Finding;
use crate::progress::Progress;
use crate::scenarios;
use crate::series::Series;

impl Backtest {
    /// A record for each method and each scenario whose rows were all forecast, and any doubt about the last.
    pub(super) fn totals(
        &self,
        all: &[Series],
        rows: Vec<(Record, Issue)>,
    ) -> Result<(Vec<Record>, Option<Finding>)> {
        let (mut sizes, mut parts) = (HashMap::<u64, usize>::new(), BTreeMap::<_, Vec<_>>::new());
        all.iter()
            .flat_map(|series| &series.sample.scenarios)
            .for_each(|&scenario| *sizes.entry(scenario).or_default() += 1);
        rows.into_iter()
            .for_each(|row| parts.entry((row.0.scenario, row.0.method)).or_default().push(row));
        let mut whole: Vec<_> = parts
            .into_iter()
            .filter(|((scenario, _), own)| *scenario != 0 && own.len() == sizes[scenario])
            .map(|each| each.1)
            .collect();
        let last = |parts: &[(Record, Issue)]| {
            parts.iter().map(|part| part.0.time).fold(f64::MIN, f64::max)
        };
        whole.sort_by(|a, b| last(a).total_cmp(&last(b)));
        let total = |at: usize| {
            let (parts, first) = (&whole[at], &whole[at][0].0);
            let known = parts
                .iter()
                .filter_map(|(_, issue)| Some((issue.history.as_deref()?, &issue.prediction)));
            let own = Record {
                group: 0,
                row: all[first.group].sample.number(first.place),
                time: last(parts),
                horizon: parts.iter().map(|part| part.0.horizon).max().unwrap_or(1),
                outcome: parts.iter().map(|part| part.0.outcome).sum(),
                ..first.clone()
            };
            self.scored(own, &scenarios::total(&known.collect::<Vec<_>>())?, first.scenario)
        };
        let doubt = whole.last().and_then(|parts| {
            scenarios::doubt(parts.iter().filter_map(|part| part.1.history.as_deref()))
        });
        Ok(((&() as &dyn Progress).map(whole.len(), total)?, doubt))
    }
}
