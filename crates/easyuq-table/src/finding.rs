//! What a user should know about a fit, in words.

use std::fmt::{Display, Formatter};

use crate::text::{exact, group_name, percent, quoted, some_of};

/// A smaller group gets a warning.
pub(crate) const FEW_ROWS: usize = 10;
/// So much probability below zero is worth a hint.
const REAL_PROBABILITY: f64 = 0.02;

/// A fact about a fit that calls for attention. It shows as a sentence; the remedy is the caller's to
/// add. Each `groups` has the keys of the groups concerned.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Finding {
    /// These got a simpler method than was asked, the first of them for this `cause`.
    Fallback { groups: Vec<String>, cause: String },
    /// These have fewer than ten rows.
    FewRows { groups: Vec<String> },
    /// Outcomes move against the direction of the fit.
    Contrary { groups: Vec<String>, is_decreasing: bool },
    /// Forecast and outcome show no relation.
    Unrelated { groups: Vec<String> },
    /// The partial order compares only this `share` of the pairs of rows.
    Incomparable { groups: Vec<String>, share: f64 },
    /// Cross-validated 90% intervals held only this `share` of so many `cases`; overall if no group is named.
    Undercoverage { groups: Vec<String>, share: f64, cases: usize },
    /// No outcome is negative, but a forecast puts this `probability` below zero.
    BelowZero { probability: f64 },
    /// These have too few rows for the blend, and learned from the other groups too.
    Borrowed { groups: Vec<String> },
    /// The blend left out these `rows`: each a [number](crate::Sample::with_numbers), a forecast and an outcome.
    Wild { rows: Vec<(usize, f64, f64)> },
    /// Weights or copies leave few `effective` rows; that is the fewest of any group.
    FewEffectiveRows { groups: Vec<String>, effective: f64 },
    /// Rows that follow each other have similar errors, and no times or cases say why.
    Serial { groups: Vec<String> },
    /// In these the features did not help beyond chance, so the blend does not use them.
    UnhelpfulFeatures { groups: Vec<String> },
    /// Outcomes were forecast several times, and a backtest was not told when each forecast was issued.
    Reissued { groups: Vec<String> },
    /// The keys of these `pairs` of groups differ only in case.
    AlikeNames { pairs: Vec<[String; 2]> },
    /// The errors jumped at some time and stayed there, so the blend left out the earlier rows.
    Jump { groups: Vec<String> },
    /// These `pairs` of categories of a `feature` differ only in case.
    AlikeCategories { feature: String, pairs: Vec<[String; 2]> },
    /// An online model's 90% intervals have lately missed more often than chance explains. In the worst of these they
    /// held this `share` over so many of the latest `times`.
    Misses { groups: Vec<String>, share: f64, times: usize },
    /// These have too few rows for their guarantee to give finite 90% intervals.
    Unsupported { groups: Vec<String> },
    /// A usual part was in only so many past `scenarios`, and a usual scenario has so many `parts`.
    FewScenarios { scenarios: usize, parts: usize },
}

impl Finding {
    pub(crate) fn below_zero(probability: f64) -> Option<Self> {
        (probability >= REAL_PROBABILITY).then_some(Self::BelowZero { probability })
    }

    /// As it shows, but with another `word` than "row" before the number of a row.
    pub fn calling_rows(&self, word: &str) -> String {
        std::fmt::from_fn(|out| self.write(out, word)).to_string()
    }

    fn write(&self, out: &mut Formatter<'_>, word: &str) -> std::fmt::Result {
        let place = |groups: &[String]| match groups.iter().all(String::is_empty) {
            true => String::new(),
            false => format!(" in {}", some_of(groups.iter().map(|key| group_name(key)), 5)),
        };
        let both = |[a, b]: &[String; 2]| format!("{} and {}", group_name(a), group_name(b));
        let named = |pairs: &[[String; 2]]| some_of(pairs.iter().map(both), 5);
        match self {
            Self::Misses { groups, share, times } => write!(
                out,
                "recent misses are beyond chance{}: 90% intervals held {}only {} over the last {times} times",
                place(groups),
                if groups.len() > 1 { "at worst " } else { "" },
                percent(*share)
            ),
            Self::Unsupported { groups } => {
                write!(
                    out,
                    "there are too few rows to guarantee 90%{}, so those intervals are unbounded",
                    place(groups)
                )
            }
            Self::FewScenarios { scenarios, parts } => write!(
                out,
                "only {scenarios} past scenarios tell how the errors of {parts} parts go together, so the intervals of totals may be too narrow"
            ),
            Self::AlikeNames { pairs } => {
                write!(
                    out,
                    "these names differ only in case, and are separate groups: {}",
                    named(pairs)
                )
            }
            Self::AlikeCategories { feature, pairs } => write!(
                out,
                "these names differ only in case, and are separate categories of feature {}: {}",
                quoted(feature),
                named(pairs)
            ),
            Self::UnhelpfulFeatures { groups } => {
                write!(
                    out,
                    "the features do not help beyond chance{}, so this is the plain blend",
                    place(groups)
                )
            }
            Self::Reissued { groups } => write!(
                out,
                "outcomes have several forecasts{}, so the backtest may learn from outcomes that were not known when a forecast was issued",
                place(groups)
            ),
            Self::Jump { groups } => write!(
                out,
                "the errors jumped{}, so the blend learned only from the rows since then",
                place(groups)
            ),
            Self::Borrowed { groups } => {
                write!(out, "the blend borrowed rows from the other groups{}", place(groups))
            }
            Self::Wild { rows } => {
                let name = |&(number, forecast, outcome): &(usize, f64, f64)| {
                    format!(
                        "{word} {number} (forecast {}, outcome {})",
                        exact(forecast),
                        exact(outcome)
                    )
                };
                let named = some_of(rows.iter().map(name), 5);
                write!(
                    out,
                    "the blend left out {} wild row(s), far from all others: {named}",
                    rows.len()
                )
            }
            Self::FewEffectiveRows { groups, effective } => write!(
                out,
                "weights or copies leave only {effective:.1} effective rows{}, so the blend capped the heaviest",
                place(groups)
            ),
            Self::Serial { groups } => write!(
                out,
                "neighbouring rows have similar errors{}, so intervals may be too narrow",
                place(groups)
            ),
            Self::Fallback { groups, cause } => {
                write!(out, "fell back to discrete distributions{}, because {cause}", place(groups))
            }
            Self::FewRows { groups } => write!(
                out,
                "there are fewer than {FEW_ROWS} rows{}; is a name misspelt?",
                place(groups)
            ),
            Self::Contrary { groups, is_decreasing: true } => {
                write!(out, "outcomes rise with forecasts{}", place(groups))
            }
            Self::Contrary { groups, .. } => {
                write!(out, "forecast and outcome are inversely related{}", place(groups))
            }
            Self::Unrelated { groups } => write!(
                out,
                "forecast and outcome look unrelated{}; expect little more than climatology",
                place(groups)
            ),
            Self::Incomparable { groups, share } => {
                write!(
                    out,
                    "only {} of the pairs of rows are comparable{}, which is too few to learn from",
                    percent(*share),
                    place(groups)
                )
            }
            Self::Undercoverage { groups, share, cases } => {
                write!(
                    out,
                    "in cross-validation, 90% intervals held only {} of {cases} outcomes{}",
                    percent(*share),
                    place(groups)
                )
            }
            Self::BelowZero { probability } => {
                write!(
                    out,
                    "no outcome is negative, but forecasts put up to {} of their probability below zero",
                    percent(*probability)
                )
            }
        }
    }
}

impl Display for Finding {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        self.write(out, "row")
    }
}
