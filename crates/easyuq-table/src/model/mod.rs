//! A fit for each group, with the names of its columns.

mod export;
mod group;
mod joint;
mod lender;
mod online;
mod reading;
mod stored;

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use easyuq::features::Feature;
use easyuq::joint::{Dependence, History};
use easyuq::paper::Edges;
use easyuq::{Direction, Features, Guarantee, Interval, check};
use easyuq_orders::{Order, Subsampling};
use serde::{Deserialize, Serialize};

pub use group::Group;
pub use online::Lately;
pub use reading::Reading;

use crate::checks::{self, Observed};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::fitted::Fitted;
use crate::head::Head;
use crate::label;
use crate::progress::Progress;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::scenarios;
use crate::text::{group_name, some_of};
use crate::times::{Lead, check_issues};
use lender::Lender;

/// The names by which a model finds its columns in a table.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Columns {
    /// One or more forecasts.
    pub forecasts: Vec<String>,
    /// The outcome.
    pub observed: String,
    /// The weights of the fit, if it had any.
    pub weight: Option<String>,
    /// Those that make up the groups.
    pub by: Vec<String>,
}

/// What `easyuq fit` writes. It is [`Stored`](easyuq::Stored); the fields and their order are the file format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Model {
    /// The method that was asked for.
    pub method: Method,
    /// The names may be changed, but not their numbers.
    pub columns: Columns,
    /// Whether outcomes fall as forecasts rise.
    pub is_decreasing: bool,
    /// Whether EasyUQ shifts at the edges.
    pub shifts_edges: bool,
    /// Where forecasts are censored; infinite if nowhere.
    pub bounds: Interval,
    /// The partial order, if the forecasts were fitted as a vector.
    pub order: Option<Order>,
    /// The subsampling, if any.
    pub subsampling: Option<Subsampling>,
    groups: Vec<Group>,
    #[serde(default = "stored::is_former")]
    has_former_names: bool,
    /// Those of the fit, over all groups.
    #[serde(default)]
    features: Vec<Feature>,
    #[serde(default)]
    needs_features: bool,
    /// How the program makes the column `lead`, if the model uses that.
    #[doc(hidden)]
    #[serde(default)]
    pub lead: Option<Lead>,
    /// How further rows are to be read.
    #[doc(hidden)]
    #[serde(default)]
    pub reading: Reading,
    #[serde(default)]
    is_online: bool,
    /// For each group, if rows had scenarios; and for each, if it is online.
    #[serde(default)]
    histories: Vec<History>,
    #[serde(default)]
    lately: Vec<online::Digest>,
    /// That of the group with the fewest held-out rows, among those that have any interval.
    #[serde(default)]
    guarantee: Option<Guarantee>,
    #[serde(skip)]
    dependence: OnceLock<Dependence>,
    /// The place of each group under its [`label::key`].
    #[serde(skip)]
    by_name: OnceLock<HashMap<String, usize>>,
}

impl Model {
    /// Fits each group in parallel, and tells what the user should know. Without `columns.by` there is
    /// one group, whose key is empty.
    ///
    /// One group of several that cannot be fitted as asked does not stop the others: it gets a simpler method,
    /// or if it has too few rows for the blend, borrows some from the others.
    ///
    /// # Errors
    /// No groups; another number of columns than of their names; or as [`Fitted::new`].
    pub fn fit(
        recipe: Recipe,
        columns: Columns,
        groups: BTreeMap<String, Sample>,
        progress: &dyn Progress,
    ) -> Result<(Self, Vec<Finding>)> {
        check::that("the number of groups", groups.len() as f64, !groups.is_empty(), "at least 1")?;
        let (samples, is_grouped): (Vec<(String, Sample)>, _) =
            (groups.into_iter().collect(), !columns.by.is_empty());
        let checked = checks::groups_to_check(samples.iter().map(|group| group.1.rows()));
        for (key, sample) in &samples {
            let named =
                check::length("the forecasts' names", columns.forecasts.len(), sample.columns);
            named.map_err(|error| Error::from(error).in_group(key))?;
        }
        let all: Vec<&Sample> = samples.iter().map(|group| &group.1).collect();
        check_issues(all.iter().copied())?;
        let features = Features::stacked(
            &all.iter().map(|sample| sample.features.clone()).collect::<Vec<_>>(),
        )?
        .describe();
        if !features.is_empty() && recipe.method != Method::Blend {
            return Err(Error::Options(format!(
                "only the blend takes features, and the method is {}",
                recipe.method.name()
            )));
        }
        recipe.check(all.iter().any(|sample| sample.is_weighted()), str::to_owned)?;
        let has_scenarios =
            scenarios::check(samples.iter().map(|(key, sample)| (&**key, sample)), is_grouped)?;
        let mut model = Self { features, ..Self::empty(recipe, columns) };
        if recipe.is_online {
            let findings = model.start(recipe, &samples, progress)?;
            return Ok((model, findings));
        }
        let (needs_features, borrowers) = (
            AtomicBool::new(false),
            all.iter().filter(|sample| Lender::is_needed_by(sample)).count(),
        );
        let lender = (recipe.method == Method::Blend)
            .then(|| Lender::new(recipe, &all, borrowers))
            .flatten();
        let fit = |index: usize| {
            let (key, sample) = &samples[index];
            let lender = lender.as_ref().filter(|_| Lender::is_needed_by(sample));
            let (fitted, recipe, fallback) = if let Some(lender) = lender {
                Fitted::check(recipe, sample)?;
                let mut fitted = lender.fit(sample)?;
                if let (Head::Blend(blend), true) = (&mut fitted.body.head, recipe.has_guarantee) {
                    **blend = blend.clone().unsupported(!sample.cases.is_empty());
                }
                (fitted, recipe, None)
            } else if is_grouped {
                Fitted::or_simpler(recipe, sample)?
            } else {
                (Fitted::new(recipe, sample)?, recipe, None)
            };
            let group = Group::new(key.clone(), recipe, &fitted, sample)?;
            let observed =
                Observed::of(key, recipe, &fitted, sample, checked.contains(&index), fallback);
            needs_features.fetch_or(!fitted.features().is_empty(), Ordering::Relaxed);
            let history = has_scenarios.then(|| scenarios::history(&fitted, sample)).transpose()?;
            let guarantee = fitted.blend().and_then(|blend| blend.guarantee());
            // Many fits together would take several times the memory of their stored forms.
            if samples.len() == 1 {
                group.unpacked.get_or_init(|| Ok(Arc::new(fitted)));
            }
            Ok((group, observed, history, guarantee))
        };
        progress.expect(samples.len());
        let fits = progress.map(samples.len(), |index| {
            fit(index).map_err(|error: Error| error.in_group(&samples[index].0))
        })?;
        let (observed, histories, guarantees): (Vec<Observed>, Vec<_>, Vec<_>);
        (model.groups, observed, histories, guarantees) = fits.into_iter().collect();
        (model.histories, model.needs_features) =
            (histories.into_iter().flatten().collect(), needs_features.into_inner());
        model.guarantee = guarantees
            .into_iter()
            .flatten()
            .filter(|own| own.highest_level() > 0.0)
            .min_by_key(|own| own.held_out);
        let findings = model.findings(recipe, &observed);
        Ok((model, findings))
    }

    /// One without groups yet.
    fn empty(recipe: Recipe, columns: Columns) -> Self {
        let Recipe { method, direction, edges, bounds, order, subsampling, is_online, .. } = recipe;
        Self {
            method,
            columns,
            is_decreasing: direction == Direction::Decreasing,
            shifts_edges: edges == Edges::Shift,
            bounds,
            order,
            subsampling,
            groups: Vec::new(),
            has_former_names: false,
            features: Vec::new(),
            needs_features: false,
            lead: None,
            reading: Reading::default(),
            is_online,
            histories: Vec::new(),
            lately: Vec::new(),
            guarantee: None,
            dependence: OnceLock::new(),
            by_name: OnceLock::new(),
        }
    }

    fn findings(&self, recipe: Recipe, observed: &[Observed]) -> Vec<Finding> {
        let others =
            label::alike_categories(&self.features).chain(scenarios::doubt(&self.histories));
        checks::findings(recipe, observed).into_iter().chain(others).collect()
    }

    /// What it promises, if it has a guarantee. That holds in each group, and the figures are those of the smallest
    /// that has any bounded interval. The intervals of smaller ones are unbounded.
    pub fn guarantee(&self) -> Option<Guarantee> {
        self.guarantee
    }

    /// The groups, in order of key.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The features that it was fitted with, whether or not they helped.
    pub fn features(&self) -> &[Feature] {
        &self.features
    }

    /// The features that its forecasts need: all of the fit, or none if they helped in no group.
    pub fn needed_features(&self) -> &[Feature] {
        if self.needs_features { &self.features } else { &[] }
    }

    /// Whether it is from a file of version 1 or 2, whose groups were named as each reader spelled them.
    /// Readers must then spell them so again.
    #[doc(hidden)]
    pub fn has_former_names(&self) -> bool {
        self.has_former_names
    }

    /// The group with this key, or else with another spelling of it, such as `True` for `true`.
    ///
    /// # Errors
    /// [`Error::UnknownGroup`].
    pub fn group(&self, key: &str) -> Result<&Group> {
        self.place(key).map(|at| &self.groups[at])
    }

    fn place(&self, key: &str) -> Result<usize> {
        let respelled = || {
            let names = || {
                self.groups
                    .iter()
                    .map(|group| label::key(&label::undecorated(&group.key)))
                    .zip(0..)
                    .collect()
            };
            self.by_name.get_or_init(names).get(&label::key(key)).copied()
        };
        let place = self.groups.binary_search_by(|group| group.key.as_str().cmp(key));
        place.ok().or_else(respelled).ok_or_else(|| {
            let known = some_of(self.groups.iter().map(|group| group_name(&group.key)), 8);
            Error::UnknownGroup(format!(
                "the model has no group {}; it has {known}",
                group_name(key)
            ))
        })
    }

    /// The fit of one of its groups, which is unpacked when it is first needed.
    ///
    /// # Errors
    /// It is damaged.
    pub fn fitted<'a>(&self, group: &'a Group) -> Result<&'a Fitted> {
        if group.unpacked.get().is_none() {
            // Unpacking may run in parallel, and a thread that waits for that takes on other rows of
            // this group. So it must hold no lock, at the price of some work being done twice.
            let fitted = self.unpack(group).map(Arc::new);
            group.unpacked.get_or_init(|| fitted);
        }
        group.unpacked.wait().as_deref().map_err(Clone::clone)
    }

    /// As [`Self::fitted`], without keeping it.
    pub(crate) fn fitted_briefly(&self, group: &Group) -> Result<Arc<Fitted>> {
        group.unpacked.get().cloned().unwrap_or_else(|| self.unpack(group).map(Arc::new))
    }

    fn unpack(&self, group: &Group) -> Result<Fitted> {
        Fitted::unpack(&group.packed, self.columns.forecasts.len(), self.bounds)
    }

    /// The number of training rows.
    pub fn rows(&self) -> usize {
        self.groups.iter().map(|group| group.rows).sum()
    }

    /// Whether the model is smooth, and why.
    pub fn describe(&self) -> String {
        if let [only] = &self.groups[..] {
            return only.describe(self.method);
        }
        let part = |(is_smooth, word): (bool, &str)| {
            let alike: Vec<&Group> =
                self.groups.iter().filter(|group| group.is_smooth == is_smooth).collect();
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
}
