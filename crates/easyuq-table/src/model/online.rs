//! Updating a model's groups, and how they have fared of late.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use easyuq::features::Feature;
use easyuq::joint::History;
use easyuq::online::{Recent, Updated};
use easyuq::{Blend, Direction, Online};
use serde::{Deserialize, Serialize};

use super::lender::Lender;
use super::{Group, Model};
use crate::chance::is_below_chance;
use crate::checks::Observed;
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::fitted::Fitted;
use crate::head::Head;
use crate::progress::Progress;
use crate::recipe::Recipe;
use crate::sample::Sample;
use crate::scenarios;
use crate::untidy::Untidy;

/// Misses are counted over so many of the latest times. The model soon recovers, so a break shows in the shorter.
const SPANS: [usize; 3] = [10, 30, 100];

/// How an online model's forecasts fared at the latest 100 times. Each was made before its outcome was known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lately {
    /// The number of rows.
    pub n: usize,
    /// The share of outcomes in their 90% interval.
    pub coverage: f64,
    /// The mean CRPS.
    pub crps: f64,
}

impl Lately {
    fn of(parts: impl Iterator<Item = (usize, f64, f64)> + Clone) -> Self {
        let n: usize = parts.clone().map(|part| part.0).sum();
        let add = |all: Self, (rows, coverage, crps): (usize, f64, f64)| {
            let share = rows as f64 / n.max(1) as f64;
            Self { n, coverage: all.coverage + share * coverage, crps: all.crps + share * crps }
        };
        parts.fold(Self::default(), add)
    }
}

/// What can be told of an online group without unpacking it. The fields and their order are the file format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Digest {
    /// For each span: its times, how many of those are independent, and its scores.
    spans: [(usize, usize, Lately); SPANS.len()],
    /// Whether it still lacks a blend of its own.
    is_young: bool,
}

/// A group after an update.
struct Renewed(Group, Digest, Option<History>, Vec<Feature>);

/// Widens what is `known` of some features by `more`.
fn widen(known: &mut [Feature], more: Vec<Feature>) {
    for (own, more) in known.iter_mut().zip(more) {
        if let Some(labels) = &mut own.categories {
            for label in more.categories.into_iter().flatten() {
                labels
                    .binary_search(&label)
                    .err()
                    .into_iter()
                    .for_each(|at| labels.insert(at, label.clone()));
            }
        }
        own.range =
            own.range.into_iter().chain(more.range).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    }
}

impl Model {
    /// Whether it can be [updated](Self::update).
    pub fn is_online(&self) -> bool {
        self.is_online
    }

    /// Checks that it can be updated.
    #[doc(hidden)]
    pub fn check_online(&self) -> Result<()> {
        let cause = "the model is not online, so it cannot be updated; make one with `fit --time COL --online`, or in Python with time= and online=True";
        self.is_online.then_some(()).ok_or_else(|| Error::Options(cause.into()))
    }

    /// Learns from more rows, as [`Online::update`] does in each group, and tells what the user should know.
    ///
    /// A new group borrows from the others until it has five rows.
    ///
    /// # Errors
    /// The model is not online, or as [`Self::fit`]. It is then as it was.
    pub fn update(
        &mut self,
        groups: BTreeMap<String, Sample>,
        progress: &dyn Progress,
    ) -> Result<(Updated, Vec<Finding>)> {
        self.check_online()?;
        let first = self.opened(&self.groups[0])?;
        let direction =
            if self.is_decreasing { Direction::Decreasing } else { Direction::Increasing };
        let (smoothing, window) = first.settings();
        let recipe = Recipe {
            direction,
            smoothing,
            window,
            bounds: self.bounds,
            is_online: true,
            ..Recipe::new(self.method)
        };
        let mut samples = BTreeMap::<String, Sample>::new();
        for (key, mut sample) in groups {
            // Even a new group must have the columns of the others.
            sample.0.features = sample.features.like(&first.window().features)?;
            first.window().select(0..1).append(easyuq::Store {
                numbers: Vec::new(),
                cutoffs: vec![0.0; sample.issued.len().min(1)],
                ..sample.0.select(0..sample.rows().min(1))
            })?;
            let key = self.group(&key).map_or(key, |group| group.key.clone());
            samples.entry(key).or_insert(Sample(Default::default())).0.append(sample.0)?;
        }
        scenarios::check(samples.iter().map(|(key, sample)| (&**key, sample)), true)?;
        let wild = |key: &str, fitted: &Fitted, sample: &Sample| {
            Untidy::of(key, sample, fitted.warnings())
        };
        let (counts, seen) =
            self.learn(recipe, first.window().gap, &Vec::from_iter(samples), progress, wild)?;
        let mut findings = seen.into_iter().fold(Untidy::default(), Untidy::merge).findings();
        findings.retain(|finding| {
            counts.learned + counts.late + counts.revised > 0
                && matches!(finding, Finding::Wild { .. })
        });
        let young: Vec<String> = self
            .groups
            .iter()
            .zip(&self.lately)
            .filter(|each| each.1.is_young)
            .map(|each| each.0.key.clone())
            .collect();
        findings.extend((!young.is_empty()).then_some(Finding::Borrowed { groups: young }));
        Ok((
            counts,
            findings
                .into_iter()
                .chain(scenarios::doubt(&self.histories))
                .chain(self.misses())
                .collect(),
        ))
    }

    /// The first rows of a model that has no groups yet.
    pub(super) fn start(
        &mut self,
        recipe: Recipe,
        samples: &[(String, Sample)],
        progress: &dyn Progress,
    ) -> Result<Vec<Finding>> {
        // Features may begin to help at any refit, and that must not surprise a caller.
        self.needs_features = !self.features.is_empty();
        let observe = |key: &str, fitted: &Fitted, sample: &Sample| {
            Observed::of(key, recipe, fitted, sample, false, None)
        };
        let (_, observed) = self.learn(recipe, samples[0].1.gap, samples, progress, observe)?;
        Ok(self.findings(recipe, &observed).into_iter().chain(self.misses()).collect())
    }

    fn opened(&self, group: &Group) -> Result<Online> {
        let damaged = || Error::Damaged("a group is not online".into());
        match group.unpacked.get() {
            Some(fitted) => fitted.clone()?.online().cloned().ok_or_else(damaged),
            None if let Head::Online(online) = self.unpack(group)?.body.head => Ok(*online),
            None => Err(damaged()),
        }
    }

    fn renewed(&self, key: &str, recipe: Recipe, mut online: Online) -> Result<(Renewed, Fitted)> {
        let span = |times: usize| {
            let recent = online.recent().rev().take(times);
            let horizon = recent.clone().map(|each| each.horizon).max().unwrap_or(1).max(1);
            (
                recent.len(),
                recent.len() / horizon,
                Lately::of(
                    recent.map(|Recent { rows, coverage, crps, .. }| (rows, coverage, crps)),
                ),
            )
        };
        let digest = Digest { spans: SPANS.map(span), is_young: online.stand_in().is_some() };
        let window = Sample(online.window().clone());
        let history = (!window.scenarios.is_empty()).then(|| online.history().clone());
        let fitted = Fitted::of_head(Head::Online(Box::new(online)), window.columns, self.bounds);
        Ok((
            Renewed(
                Group::new(key.into(), recipe, &fitted, &window)?,
                digest,
                history,
                window.features.describe(),
            ),
            fitted,
        ))
    }

    /// Nothing changes until all groups have learned.
    fn learn<T: Send>(
        &mut self,
        recipe: Recipe,
        gap: usize,
        samples: &[(String, Sample)],
        progress: &dyn Progress,
        observe: impl Fn(&str, &Fitted, &Sample) -> T + Sync,
    ) -> Result<(Updated, Vec<T>)> {
        let learn = |(key, sample): &(String, Sample)| {
            Fitted::check(recipe, sample)?;
            let mut online = match self.groups.binary_search_by(|group| group.key.cmp(key)) {
                Ok(at) => self.opened(&self.groups[at])?,
                Err(_) => Online::new(recipe.blend(), recipe.window, gap)?,
            };
            let counts = online.update(&sample.to_rows()?)?;
            let (renewed, fitted) = self.renewed(key, recipe, online)?;
            let seen = observe(key, &fitted, sample);
            if samples.len() == 1 && self.groups.len() <= 1 {
                renewed.0.unpacked.get_or_init(|| Ok(Arc::new(fitted)));
            }
            Ok(((key.clone(), renewed), counts, seen))
        };
        progress.expect(samples.len());
        let all = progress.map(samples.len(), |at| {
            learn(&samples[at]).map_err(|error: Error| error.in_group(&samples[at].0))
        })?;
        let (mut renewed, counts, seen): (BTreeMap<String, Renewed>, Vec<Updated>, Vec<T>) =
            all.into_iter().collect();
        renewed.extend(self.lent(recipe, &renewed)?);

        if self.groups.iter().all(|group| renewed.contains_key(&group.key)) {
            // Values that have left all windows are forgotten, so that the file stays bounded.
            self.features =
                renewed.values().next().map(|first| first.3.clone()).unwrap_or_default();
        }
        let mut histories = std::mem::take(&mut self.histories).into_iter();
        for (group, digest) in self.groups.drain(..).zip(self.lately.drain(..)) {
            let history = histories.next();
            renewed.entry(group.key.clone()).or_insert(Renewed(group, digest, history, Vec::new()));
        }
        for Renewed(group, digest, history, features) in renewed.into_values() {
            self.groups.push(group);
            self.lately.push(digest);
            self.histories.extend(history);
            widen(&mut self.features, features);
        }
        (self.by_name, self.dependence) = (OnceLock::new(), OnceLock::new());
        Ok((counts.into_iter().fold(Updated::default(), |all, more| all + more), seen))
    }

    /// The young groups, each with a blend of the rows that the others have now.
    fn lent(
        &self,
        recipe: Recipe,
        renewed: &BTreeMap<String, Renewed>,
    ) -> Result<Vec<(String, Renewed)>> {
        let both = self
            .groups
            .iter()
            .zip(&self.lately)
            .chain(renewed.values().map(|own| (&own.0, &own.1)));
        let all: BTreeMap<&str, (&Group, bool)> =
            both.map(|(group, digest)| (&*group.key, (group, digest.is_young))).collect();
        let young: Vec<&Group> = all.values().filter(|each| each.1).map(|each| each.0).collect();
        let lenders = all
            .values()
            .step_by(all.len().div_ceil(Lender::MOST_GROUPS).max(1))
            .filter(|_| !young.is_empty());
        let windows = lenders
            .map(|each| Ok(Sample(self.opened(each.0)?.window().clone())))
            .collect::<Result<Vec<_>>>()?;
        let lender = Lender::new(recipe, &Vec::from_iter(&windows), young.len());
        let lend = |group: &Group| {
            let mut online = self.opened(group)?;
            let own = Sample(online.window().clone());
            let alone = || Ok(recipe.blend().fit_rows(&own.to_rows()?)?);
            let blend: Option<Blend> = lender.as_ref().map_or_else(
                || alone().map(Some),
                |lender| Ok::<_, Error>(lender.fit(&own)?.blend().cloned()),
            )?;
            online.stand_in().into_iter().for_each(|place| place.clone_from(&blend));
            Ok((group.key.clone(), self.renewed(&group.key, recipe, online)?.0))
        };
        (&() as &dyn Progress).map(young.len(), |at| {
            lend(young[at]).map_err(|error: Error| error.in_group(&young[at].key))
        })
    }

    /// The recent scores of an online model, over all groups or in one. There are none before its first forecast.
    pub fn lately(&self, group: Option<&Group>) -> Option<Lately> {
        let places = group.map_or(Some(0..self.lately.len()), |group| {
            self.place(&group.key).ok().map(|at| at..at + 1)
        })?;
        let each = self.lately.get(places)?.iter().map(|digest| digest.spans[SPANS.len() - 1].2);
        Some(Lately::of(each.map(|own| (own.n, own.coverage, own.crps)))).filter(|all| all.n > 0)
    }

    /// A warning, if recent misses are beyond chance in any group. The rows of one time count as one trial.
    pub fn misses(&self) -> Option<Finding> {
        let is_beyond = |&(_, trials, own): &(usize, usize, Lately)| {
            is_below_chance(
                (own.coverage * trials as f64 - 1e-9).ceil() as usize,
                trials,
                0.9,
                SPANS.len() * self.lately.len(),
            )
        };
        let found = self.groups.iter().zip(&self.lately).filter_map(|(group, digest)| {
            Some((&group.key, digest.spans.into_iter().find(is_beyond)?))
        });
        let (times, _, worst) = found
            .clone()
            .map(|each| each.1)
            .min_by(|a, b| a.2.coverage.total_cmp(&b.2.coverage))?;
        Some(Finding::Misses {
            groups: found.map(|each| each.0.clone()).collect(),
            share: worst.coverage,
            times,
        })
    }
}
