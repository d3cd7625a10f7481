//! Ranking several models by their single numbers.

use easyuq::diagnostics::{PairedTest, PotentialCrps, potential_crps};
use easyuq::{Blend, BlendConfig, Predictive};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::progress::Progress;
use crate::sample::Sample;
use crate::series::{Series, paired_test};
use crate::split::{self, Split};
use crate::text::{p_value, percent, rounded};
use crate::untidy::Untidy;

/// Of a longer series, only about so many random rows are cross-validated, and so many of those scored.
const MOST_ROWS: usize = 60_000;
const MOST_CASES: usize = 20_000;

/// One forecast column's scores.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rank {
    /// The number of rows, which is the same for all columns.
    pub n: usize,
    /// The mean absolute error.
    pub mae: f64,
    /// The [potential CRPS](PotentialCrps); overall, the groups' mean by rows.
    pub pc: f64,
    /// The same without the forecast.
    pub pc0: f64,
    /// The skill, 1 − PC / PC0.
    pub pcs: f64,
    /// The blend's CRPS in five-fold cross-validation. Groups of fewer than seven rows have none.
    pub crps: Option<f64>,
    /// That against the best column's, unless it is the best or there are fewer than four times.
    pub against_best: Option<PairedTest>,
}

/// Each forecast column's [`Rank`], on the rows that have all forecasts and an outcome.
///
/// ```
/// use easyuq_table::{Comparison, Sample, Series};
///
/// let days: Vec<f64> = (0..50).map(f64::from).collect();
/// // The first model is biased but sharp, the second unbiased but noisy.
/// let forecasts = days.iter().flat_map(|day| [day + 9.0 + day.sin(), day + 5.0 * (day * day).sin()]);
/// let series = Series::new(String::new(), &days, &Sample::new(forecasts.collect(), 2, days.clone())?)?;
/// let ranks = Comparison::new(&[series], &())?.overall;
/// assert!(ranks[0].mae > ranks[1].mae && ranks[0].pc < ranks[1].pc && ranks[0].against_best.is_none());
/// # Ok::<(), easyuq_table::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Over all groups, each fitted apart.
    pub overall: Vec<Rank>,
    /// For each series that has a complete row, with its key.
    pub groups: Vec<(String, Vec<Rank>)>,
    /// What the blends noticed in their rows.
    pub findings: Vec<Finding>,
}

/// One column on one series: sums over its rows, and each held-out case's time and CRPS.
#[derive(Default)]
struct Tally {
    rows: usize,
    sums: [f64; 3],
    cases: Vec<(f64, f64)>,
    untidy: Untidy,
}

impl Tally {
    fn new(series: &Series, column: usize) -> Result<Self> {
        let sample = &series.sample;
        let rows: Vec<usize> = (0..sample.rows()).filter(|&row| sample.is_complete(row)).collect();
        if rows.is_empty() {
            return Ok(Self::default());
        }
        let pair = |&row: &usize| (sample.outputs(row)[column], sample.outcomes[row]);
        let (x, y): (Vec<f64>, Vec<f64>) = rows.iter().map(pair).unzip();
        let (mut cases, mut untidy) = (Vec::new(), Untidy::default());
        let is_enough =
            |split: &Split| rows.len() >= 7 && split.training.len() >= Blend::FEWEST_ROWS;
        for split in
            split::folds(sample, &rows, MOST_ROWS, MOST_CASES)?.into_iter().filter(is_enough)
        {
            let past = Sample(easyuq::Store {
                weights: Vec::new(),
                ..sample.0.select(split.training.into_iter())
            });
            let fit = BlendConfig::new().fit_rows(&past.reduced(|row| row[column]).to_rows()?)?;
            untidy = untidy.merge(Untidy::of(&series.key, &past, fit.warnings()));
            for row in split.held_out {
                let (output, outcome) = pair(&row);
                cases.push((sample.times[row], fit.predict(output)?.crps(outcome)?));
            }
        }
        let (PotentialCrps { pc, pc0 }, count) = (potential_crps(&x, &y)?, rows.len() as f64);
        // Where only some rows were scored, each stands for several.
        let share = count / cases.len() as f64;
        cases.iter_mut().for_each(|case| case.1 *= share);
        Ok(Self {
            rows: rows.len(),
            sums: [x.iter().zip(&y).map(|(x, y)| (x - y).abs()).sum(), count * pc, count * pc0],
            cases,
            untidy,
        })
    }
}

/// From each series' tally of each column.
fn ranks(groups: &[&[Tally]]) -> Vec<Rank> {
    let (n, columns) =
        (groups.iter().map(|group| group[0].rows).sum::<usize>(), 0..groups[0].len());
    let validated: usize =
        groups.iter().filter(|group| !group[0].cases.is_empty()).map(|group| group[0].rows).sum();
    let cases = |column: usize| groups.iter().flat_map(move |group| &group[column].cases);
    let crps: Vec<f64> = columns
        .clone()
        .map(|column| cases(column).map(|case| case.1).sum::<f64>() / validated as f64)
        .collect();
    let best = columns.clone().min_by(|&a, &b| crps[a].total_cmp(&crps[b])).unwrap_or(0);
    let rank = |column: usize| {
        let [mae, pc, pc0] = [0, 1, 2]
            .map(|sum| groups.iter().map(|group| group[column].sums[sum]).sum::<f64>() / n as f64);
        let share = cases(column).count() as f64 / validated as f64;
        let differences =
            cases(column).zip(cases(best)).map(|(own, best)| (own.0, share * (own.1 - best.1)));
        let against_best =
            (column != best).then(|| paired_test(differences.collect(), 1)).flatten();
        Rank {
            n,
            mae,
            pc,
            pc0,
            pcs: PotentialCrps { pc, pc0 }.skill(),
            crps: (validated > 0).then_some(crps[column]),
            against_best,
        }
    };
    columns.map(rank).collect()
}

impl Comparison {
    /// Compares the forecast columns of some series. The folds are blocks of time that keep cases
    /// together, and weights other than zero make no difference.
    ///
    /// # Errors
    /// The series differ in their number of columns, or none has a complete row.
    pub fn new(all: &[Series], progress: &dyn Progress) -> Result<Self> {
        let columns = all.first().map_or(1, |series| series.sample.columns);
        all.iter().try_for_each(|series| {
            easyuq::check::length("a row of forecasts", series.sample.columns, columns)
        })?;
        progress.expect(all.len() * columns);
        let tally = |job: usize| {
            Tally::new(&all[job / columns], job % columns)
                .map_err(|error| error.in_group(&all[job / columns].key))
        };
        let tallies = progress.map(all.len() * columns, tally)?;
        let (series, groups): (Vec<&Series>, Vec<&[Tally]>) =
            all.iter().zip(tallies.chunks(columns)).filter(|pair| pair.1[0].rows > 0).unzip();
        if groups.is_empty() {
            return Err(Error::Statistics(easyuq::Error::Empty {
                name: "rows with every forecast and an outcome",
            }));
        }
        let by_group = series
            .iter()
            .zip(&groups)
            .map(|(series, group)| (series.key.clone(), ranks(&[group])))
            .collect();
        let untidy =
            tallies.iter().map(|tally| tally.untidy.clone()).fold(Untidy::default(), Untidy::merge);
        Ok(Self { overall: ranks(&groups), groups: by_group, findings: untidy.findings_among(all) })
    }
}

impl Rank {
    /// The headings of [`Self::cells`].
    pub const HEADINGS: [&str; 6] =
        ["Rows", "MAE", "Potential CRPS", "Its skill", "Blend CRPS", "p against best"];

    /// Its numbers for people to read.
    pub fn cells(&self) -> Vec<String> {
        let crps = self.crps.map_or("n/a".into(), rounded);
        vec![
            self.n.to_string(),
            rounded(self.mae),
            rounded(self.pc),
            percent(self.pcs),
            crps,
            p_value(self.against_best),
        ]
    }
}
