//! The model file: column names, bounds, and a fit per group.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use anyhow::{Result, anyhow};
use easyuq::{Censored, Forecast, Interval, Kernel, OutcomeKind, Predictive, Stored};
use serde::{Deserialize, Serialize};

use crate::console::note;
use crate::fitted::{Fitted, Method};
use crate::format::{percent, quoted, some_of};
use crate::table::GROUP_SEPARATOR;

/// The fields of these types and their order are the file format.
#[derive(Debug, Serialize, Deserialize)]
pub struct Model {
    pub method: Method,
    pub forecast: String,
    pub observed: String,
    pub weight: Option<String>,
    pub by: Vec<String>,
    pub is_decreasing: bool,
    pub shifts_edges: bool,
    /// Where forecasts are censored; infinite if nowhere.
    pub bounds: Interval,
    /// In order of key. Without `by` there is one, whose key is empty.
    pub groups: Vec<Group>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Group {
    pub key: String,
    pub rows: usize,
    pub forecasts: Interval,
    pub is_smooth: bool,
    pub kernel: Option<Kernel>,
    /// What the outcomes looked like, if that decided the smoothing.
    pub kind: Option<OutcomeKind>,
    /// A stored [`Fitted`], which is only unpacked when it is needed.
    #[serde(with = "serde_bytes")]
    pub packed: Vec<u8>,
    #[serde(skip)]
    pub unpacked: OnceLock<Result<Fitted, String>>,
}

impl Stored for Model {
    const KIND: &'static str = "table model";
    /// Version 2 adds the blend, and is otherwise version 1.
    const VERSION: u32 = 2;
}

impl Group {
    pub fn fitted(&self) -> Result<&Fitted> {
        let unpacked = self
            .unpacked
            .get_or_init(|| Fitted::from_bytes(&self.packed).map_err(|error| error.to_string()));
        unpacked.as_ref().map_err(|cause| anyhow!("the model: {cause}"))
    }

    /// The cell of each group column.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.key.split(GROUP_SEPARATOR)
    }
}

/// A group's key for people to read.
pub fn group_name(key: &str) -> String {
    key.split(GROUP_SEPARATOR).map(quoted).collect::<Vec<_>>().join(" / ")
}

impl Model {
    pub fn group(&self, key: &str) -> Option<&Group> {
        self.groups
            .binary_search_by(|group| group.key.as_str().cmp(key))
            .ok()
            .map(|at| &self.groups[at])
    }

    /// Says that there is no such group, and which there are.
    pub fn describe_unknown(&self, key: &str) -> String {
        let known = some_of(self.groups.iter().map(|group| group_name(&group.key)), 8);
        format!("the model has no group {}; it has {known}", group_name(key))
    }

    pub fn predict(&self, group: &Group, forecast: f64) -> Result<Censored<Forecast>> {
        Ok(group.fitted()?.predict(forecast)?.censored(self.bounds.lower, self.bounds.upper)?)
    }

    /// The conformal interval within the bounds, if the method has one.
    pub fn conformal_interval(
        &self,
        group: &Group,
        forecast: f64,
        coverage: f64,
    ) -> Result<Option<Interval>> {
        let clamp = |bound: f64| bound.max(self.bounds.lower).min(self.bounds.upper);
        let interval = group.fitted()?.conformal_interval(forecast, coverage).transpose()?;
        Ok(interval.map(|interval| Interval {
            lower: clamp(interval.lower),
            upper: clamp(interval.upper),
        }))
    }

    /// The conformal band of the group's basic fit at each threshold, within the bounds, and then
    /// its thickness.
    pub fn band(&self, group: &Group, forecast: f64, thresholds: &[f64]) -> Result<Vec<f64>> {
        let (band, mut values) = (group.fitted()?.band()?, Vec::new());
        for &threshold in thresholds {
            let threshold = match threshold {
                _ if threshold < self.bounds.lower => f64::NEG_INFINITY,
                _ if threshold >= self.bounds.upper => f64::INFINITY,
                _ => threshold,
            };
            let Interval { lower, upper } = band.cdf(forecast, threshold)?;
            values.extend([lower, upper]);
        }
        values.push(band.thickness(forecast)?);
        Ok(values)
    }

    pub fn rows(&self) -> usize {
        self.groups.iter().map(|group| group.rows).sum()
    }

    /// Says how many of `total` forecasts lay outside the fitted range, if any did.
    pub fn warn_outside(&self, outside: usize, total: usize) {
        let effect = match self.method {
            Method::Easyuq if !self.shifts_edges => {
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
