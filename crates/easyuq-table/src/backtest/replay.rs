//! What a backtest found.

use easyuq::Interval;
use easyuq::diagnostics::PairedTest;
use serde::Serialize;

use super::config::Backtest;
use crate::finding::Finding;
use crate::recipe::Method;
use crate::series::paired_test;
use crate::text::{coverage_heading, exact, p_value, percent, rounded};

/// One row's forecast under one method. A scenario's total is in group 0, and has the last time of its rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// The number of its series.
    pub group: usize,
    /// Its number in the sample that the series was made from.
    pub row: usize,
    /// The same once sorted.
    pub(super) place: usize,
    /// The number of the recipe.
    pub method: usize,
    /// Its scenario, or 0.
    pub scenario: u64,
    /// Its time.
    pub time: f64,
    /// The time from its issue to then, if rows say when they were issued.
    pub lead: Option<f64>,
    /// How many times its error spans.
    pub(super) horizon: usize,
    /// The probability below zero, if the interval reaches there.
    pub(super) below_zero: f64,
    /// What happened. If that is missing, it and both scores are NaN.
    pub outcome: f64,
    /// The answers to the backtest's query.
    pub values: Vec<f64>,
    /// The interval at [`Backtest::level`].
    pub interval: Interval,
    /// The CRPS.
    pub crps: f64,
    /// The mean quantile score.
    pub pinball: f64,
}

/// The result of [`Backtest::run`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Replay {
    /// The settings.
    pub backtest: Backtest,
    /// The key of each series.
    pub groups: Vec<String>,
    /// By time, then by group and row, with each row's methods together and in order.
    pub records: Vec<Record>,
    /// The rows that were due, but had too few complete rows before them, and those of series too short for any.
    pub unserved: usize,
    /// The fits that were simpler than asked.
    pub fallbacks: usize,
    /// What the blend noticed in the rows of any window.
    pub findings: Vec<Finding>,
}

/// One method's mean scores.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The method.
    pub method: Method,
    /// The number of scored rows, which is the same for all methods.
    pub n: usize,
    /// The CRPS.
    pub crps: f64,
    /// The pinball loss.
    pub pinball: f64,
    /// The weighted interval score of forecast hubs, which is twice that.
    pub wis: f64,
    /// The share of outcomes in their interval.
    pub coverage: f64,
    /// The width of the bounded intervals, if there are any.
    pub width: Option<f64>,
    /// The share of the others.
    pub unbounded: f64,
    /// Its CRPS against that of the best method, unless it is the best or there are fewer than four times.
    pub against_best: Option<PairedTest>,
}

impl Replay {
    /// Sentences on what these scores do not show of a model in use. `spell` writes the name of an option.
    pub fn caveats(&self, spell: impl Fn(&str) -> String) -> Vec<String> {
        let Backtest { recipes, windows, adaptation, .. } = &self.backtest;
        let only_here = [
            (windows.len() > 1, "pools several windows"),
            (adaptation.is_some(), "adapts the level of its intervals"),
        ];
        let used: Vec<&str> = only_here.iter().filter(|each| each.0).map(|each| each.1).collect();
        let undeployable = (!used.is_empty()).then(|| {
            format!("this backtest {}, which fit and predict cannot do; {} scores a model that you can deploy", used.join(" and "), spell("online"))
        });
        let unpromised = "the guarantee is for exchangeable rows; rows in order of time need not be, so it promises nothing here";
        undeployable
            .into_iter()
            .chain(recipes.iter().any(|recipe| recipe.has_guarantee).then(|| unpromised.into()))
            .collect()
    }

    /// Each method's scores over all rows with an outcome, or those of one group. It is empty if there are none.
    pub fn standings(&self, group: Option<usize>) -> Vec<Standing> {
        let rows = self.scored_rows().filter(|row| group.is_none_or(|group| row[0].group == group));
        self.standings_of(&rows.collect::<Vec<_>>())
    }

    /// The [`Self::standings`] of each group, in one pass.
    pub fn standings_by_group(&self) -> Vec<Vec<Standing>> {
        let mut groups = vec![Vec::new(); self.groups.len()];
        self.scored_rows().for_each(|row| groups[row[0].group].push(row));
        groups.iter().map(|rows| self.standings_of(rows)).collect()
    }

    /// The standings at each lead, ascending. It is empty unless rows say when they were issued.
    pub fn standings_by_lead(&self) -> Vec<(f64, Vec<Standing>)> {
        let mut rows: Vec<(f64, &[Record])> =
            self.scored_rows().filter_map(|row| Some((row[0].lead?, row))).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let standings = |own: &[(f64, &[Record])]| {
            (own[0].0, self.standings_of(&own.iter().map(|row| row.1).collect::<Vec<_>>()))
        };
        rows.chunk_by(|a, b| a.0 == b.0).map(standings).collect()
    }

    /// The same for people to read, under a line of headings, at no more than `most` evenly spaced leads.
    pub fn lines_by_lead(&self, most: usize) -> Vec<Vec<String>> {
        let (all, line) =
            (self.standings_by_lead(), |name: String, cells| [vec![name], cells].concat());
        let head = all.first().map(|_| {
            line(self.backtest.lead_unit.heading(), Standing::headings(self.backtest.level()))
        });
        let some = all.iter().step_by(all.len().div_ceil(most.max(1)).max(1));
        head.into_iter()
            .chain(some.flat_map(|(lead, methods)| {
                methods.iter().map(|each| line(exact(*lead), each.cells()))
            }))
            .collect()
    }

    /// Each row with an outcome, as its record under each method.
    pub fn scored_rows(&self) -> impl Iterator<Item = &[Record]> {
        self.records.chunks(self.backtest.recipes.len()).filter(|row| !row[0].outcome.is_nan())
    }

    fn standings_of(&self, rows: &[&[Record]]) -> Vec<Standing> {
        let methods = || (0..self.backtest.recipes.len()).filter(|_| !rows.is_empty());
        let mean = |method: usize, of: &dyn Fn(&Record) -> f64| {
            rows.iter().map(|row| of(&row[method])).sum::<f64>() / rows.len() as f64
        };
        let crps: Vec<f64> = methods().map(|method| mean(method, &|record| record.crps)).collect();
        let best = methods().min_by(|&a, &b| crps[a].total_cmp(&crps[b])).unwrap_or(0);
        let horizon = rows.iter().map(|row| row[0].horizon).max().unwrap_or(1);
        let standing = |method: usize| {
            let width =
                |record: &Record| Some(record.interval.width()).filter(|width| width.is_finite());
            let bounded = mean(method, &|record| width(record).is_some().into());
            let differences = || {
                rows.iter().map(|row| (row[0].time, row[method].crps - row[best].crps)).collect()
            };
            Standing {
                method: self.backtest.recipes[method].method,
                n: rows.len(),
                crps: crps[method],
                pinball: mean(method, &|record| record.pinball),
                wis: mean(method, &|record| 2.0 * record.pinball),
                coverage: mean(method, &|record| record.interval.contains(record.outcome).into()),
                width: (bounded > 0.0)
                    .then(|| mean(method, &|record| width(record).unwrap_or(0.0)) / bounded),
                unbounded: 1.0 - bounded,
                against_best: (method != best)
                    .then(|| paired_test(differences(), horizon))
                    .flatten(),
            }
        };
        methods().map(standing).collect()
    }
}

impl Standing {
    /// The headings of [`Self::cells`], for intervals of the given probability.
    pub fn headings(level: f64) -> Vec<String> {
        [
            "Method",
            "Rows",
            "CRPS",
            "Pinball",
            &coverage_heading(level),
            "Width",
            "p against best",
            "WIS",
        ]
        .map(String::from)
        .to_vec()
    }

    /// Its numbers for people to read.
    pub fn cells(&self) -> Vec<String> {
        let unbounded = if self.unbounded > 0.0 {
            format!(" ({} unbounded)", percent(self.unbounded))
        } else {
            String::new()
        };
        let width = self.width.map_or("n/a".into(), rounded) + &unbounded;
        let [crps, pinball] = [self.crps, self.pinball].map(rounded);
        vec![
            self.method.name().into(),
            self.n.to_string(),
            crps,
            pinball,
            percent(self.coverage),
            width,
            p_value(self.against_best),
            rounded(self.wis),
        ]
    }
}
