//! The blend's warnings, gathered over columns, groups and refits.

use std::collections::{BTreeMap, BTreeSet};

use easyuq::Warning;

use crate::finding::Finding;
use crate::label;
use crate::sample::Sample;
use crate::series::Series;

/// What blends noticed in their rows, each thing once.
#[derive(Debug, Clone, Default)]
pub(crate) struct Untidy {
    /// The forecast and the outcome, by the row's number and its group.
    wild: BTreeMap<(usize, String), (f64, f64)>,
    /// The fewest effective rows of each group that has few.
    uneven: BTreeMap<String, f64>,
    serial: BTreeSet<String>,
    jumped: BTreeSet<String>,
    /// For each group with features, whether they helped any of its fits.
    helped: BTreeMap<String, bool>,
}

impl Untidy {
    /// From the warnings of fits to a `sample` of the group with this `key`.
    pub fn of<'a>(
        key: &str,
        sample: &Sample,
        warnings: impl IntoIterator<Item = &'a Warning>,
    ) -> Self {
        let mut all = Self::default();
        all.helped.extend((sample.features.width() > 0).then(|| (key.into(), true)));
        for warning in warnings {
            match *warning {
                Warning::WildRow { row, output, outcome } => {
                    all.wild.entry((sample.number(row), key.into())).or_insert((output, outcome));
                }
                Warning::FewEffectiveRows { effective, .. } => {
                    _ = all.uneven.insert(key.into(), effective)
                }
                Warning::UnhelpfulFeatures => _ = all.helped.insert(key.into(), false),
                Warning::Jump { .. } => _ = all.jumped.insert(key.into()),
                _ => _ = all.serial.insert(key.into()),
            }
        }
        all
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.wild.extend(other.wild);
        self.serial.extend(other.serial);
        self.jumped.extend(other.jumped);
        other
            .helped
            .into_iter()
            .for_each(|(key, helped)| *self.helped.entry(key).or_default() |= helped);
        for (key, effective) in other.uneven {
            let least = self.uneven.entry(key).or_insert(effective);
            *least = least.min(effective);
        }
        self
    }

    /// With any doubt about the names of the series.
    pub fn findings_among(self, all: &[Series]) -> Vec<Finding> {
        let features =
            all.first().map(|series| series.sample.features.describe()).unwrap_or_default();
        let names = label::alike(all.iter().map(Series::key))
            .into_iter()
            .chain(label::alike_categories(&features));
        self.findings().into_iter().chain(names).collect()
    }

    pub fn findings(self) -> Vec<Finding> {
        let rows: Vec<_> = self.wild.iter().map(|(place, row)| (place.0, row.0, row.1)).collect();
        let effective = self.uneven.values().copied().reduce(f64::min);
        let unhelped: Vec<String> =
            self.helped.into_iter().filter(|group| !group.1).map(|group| group.0).collect();
        let findings = [
            (!unhelped.is_empty()).then_some(Finding::UnhelpfulFeatures { groups: unhelped }),
            (!rows.is_empty()).then_some(Finding::Wild { rows }),
            effective.map(|effective| Finding::FewEffectiveRows {
                groups: self.uneven.into_keys().collect(),
                effective,
            }),
            (!self.jumped.is_empty())
                .then(|| Finding::Jump { groups: self.jumped.into_iter().collect() }),
            (!self.serial.is_empty())
                .then(|| Finding::Serial { groups: self.serial.into_iter().collect() }),
        ];
        findings.into_iter().flatten().collect()
    }
}
