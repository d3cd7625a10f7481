//! The tables and the figure of the heads' comparison.

use anyhow::Result;
use easyuq_report::chart::{Chart, GREY, Style, svg};

use super::trial::{HEADS, Line};
use crate::presenting::estimate::Estimate;
use crate::presenting::output::{Files, to_csv};
use crate::presenting::table::Table;

const BLEND: usize = 4;

/// A figure for one head, from the lines of all heads on one series at one size.
type Measure = fn(&[Line], usize) -> Option<f64>;

const RATIO: Measure = |all, head| Some(all[head].crps / all[0].crps.min(all[2].crps));
const COVERAGE: Measure = |all, head| all[head].continuous.then_some(100.0 * all[head].coverage);
const LOG_SCORE: Measure =
    |all, head| Some(all[head].logs.filter(|_| all[head].continuous)? - all[1].logs?);

struct Study<'a> {
    trials: Vec<&'a [Line]>,
    sizes: Vec<usize>,
}

impl Study<'_> {
    fn values(&self, rows: usize, of: impl Fn(&[Line]) -> Option<f64>) -> Vec<f64> {
        self.trials.iter().filter(|all| all[0].rows == rows).filter_map(|all| of(all)).collect()
    }

    fn mean(&self, rows: usize, of: impl Fn(&[Line]) -> Option<f64>) -> Option<f64> {
        Estimate::of(self.values(rows, of)).map(|estimate| estimate.mean)
    }

    fn table(&self, title: &str, caption: &str, first: &str) -> Table {
        let sizes = self.sizes.iter().map(|rows| format!("{rows} rows"));
        Table::new(title, caption, std::iter::once(first.to_owned()).chain(sizes))
    }

    /// Each head's mean over the series, with the `worst` of them; then the blend's on each half.
    fn summary(
        &self,
        mut table: Table,
        measure: Measure,
        worst: fn(f64, f64) -> f64,
        decimals: usize,
    ) -> Table {
        let whole = HEADS.iter().enumerate().map(|(head, name)| (*name, head, None));
        let halves = [
            ("Blend, development sets", BLEND, Some(true)),
            ("Blend, other sets", BLEND, Some(false)),
        ];
        for (name, head, half) in whole.chain(halves) {
            let of = |all: &[Line]| {
                measure(all, head).filter(|_| half.is_none_or(|half| half == all[0].development))
            };
            let cell = |&rows: &usize| {
                let (mean, worst) =
                    (self.mean(rows, of)?, self.values(rows, of).into_iter().reduce(worst)?);
                Some(format!("{mean:.decimals$} ({worst:.decimals$})"))
            };
            let cells: Vec<Option<String>> = self.sizes.iter().map(cell).collect();
            if cells.iter().any(Option::is_some) {
                table.row(name, cells.into_iter().map(Option::unwrap_or_default));
            }
        }
        table
    }

    /// The headline: on data that played no part in its design, against whichever rival was best on each series.
    fn against_the_best(&self) -> Table {
        let caption = "On the data sets that the blend was not developed on. The best of the five other heads is chosen for \
            each series in hindsight. Mean ± standard error over the data sets, each of which has two series.";
        let mut table = self.table("Against the best rival", caption, "");
        let best_rival: Measure = |all, head| {
            let rivals = all.iter().enumerate().filter(|rival| rival.0 != head);
            Some(all[head].crps / rivals.map(|rival| rival.1.crps).reduce(f64::min)?)
        };
        let by_set = |rows: usize, measure: Measure, head: usize| {
            let trials: Vec<_> = self
                .trials
                .iter()
                .filter(|all| all[0].rows == rows && !all[0].development)
                .collect();
            let mean = |set: &[&&[Line]]| {
                Estimate::of(set.iter().filter_map(|all| measure(all, head))).map(|each| each.mean)
            };
            Estimate::of(trials.chunk_by(|a, b| a[0].dataset == b[0].dataset).filter_map(mean))
        };
        let cells = |measure, head, text: fn(Estimate) -> String| {
            self.sizes
                .iter()
                .map(move |&rows| by_set(rows, measure, head).map_or(String::new(), text))
        };
        table.row("Data sets", cells(best_rival, BLEND, |all| all.count.to_string()));
        table.row(
            "The blend's CRPS ÷ the best rival's",
            cells(best_rival, BLEND, |all| all.text(3)),
        );
        for head in [BLEND, 0, 1, 2] {
            table.row(
                &format!("90% coverage of continuous outcomes: {}", HEADS[head]),
                cells(COVERAGE, head, |all| all.text(1)),
            );
        }
        table
    }

    fn by_fifth(&self) -> Table {
        let caption = "Percent, from the lowest fifth of the output to the highest; means over continuous series.";
        let mut table = self.table("90% coverage by fifth of the output", caption, "Head");
        for (head, name) in HEADS.iter().enumerate() {
            let cell = |&rows: &usize| {
                let fifth = |fifth: usize| {
                    self.mean(rows, |all| {
                        all[head]
                            .coverage_by_fifth
                            .get(fifth)
                            .copied()
                            .filter(|_| all[head].continuous)
                    })
                };
                (0..5)
                    .filter_map(fifth)
                    .map(|share| format!("{:.0}", 100.0 * share))
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            table.row(name, self.sizes.iter().map(cell));
        }
        let lowest = |&rows: &usize| {
            let blends = self
                .trials
                .iter()
                .map(|all| &all[BLEND])
                .filter(|line| line.rows == rows && line.continuous);
            let fifths = blends.flat_map(|line| {
                line.coverage_by_fifth.iter().map(move |share| (share, &line.dataset))
            });
            fifths
                .min_by(|a, b| a.0.total_cmp(b.0))
                .map_or(String::new(), |(share, set)| format!("{:.0} ({set})", 100.0 * share))
        };
        table.row("Blend, its lowest on any series", self.sizes.iter().map(lowest));
        table
    }

    fn by_series(&self) -> Table {
        let caption = "CRPS ratio and 90% coverage. A star marks the development sets. On discrete outcomes and rain, \
            outcomes on a bound count, so coverage is above its level.";
        let mut table = self.table("The blend on each series", caption, "Series");
        for trials in
            self.trials.chunk_by(|a, b| (&a[0].dataset, a[0].model) == (&b[0].dataset, b[0].model))
        {
            let Line { dataset, model, development, .. } = &trials[0][0];
            let cell = |all: &&[Line]| {
                format!(
                    "{:.3}, {:.1}%",
                    RATIO(all, BLEND).unwrap_or(f64::NAN),
                    100.0 * all[BLEND].coverage
                )
            };
            let cells = trials.iter().map(cell).chain(std::iter::repeat(String::new()));
            let star = if *development { "\\*" } else { "" };
            table.row(&format!("{dataset}{star}, {model}"), cells.take(self.sizes.len()));
        }
        table
    }

    fn chart(&self, title: &str, label: &str, measure: Measure, aim: f64) -> Chart {
        let mut chart = Chart::new(title, "Calibration rows", label).logarithmic(true, false);
        chart.add(Style::Dashed, GREY, "", self.sizes.iter().map(|&rows| (rows as f64, aim)));
        for (head, name) in HEADS.iter().enumerate() {
            let point =
                |&rows: &usize| Some((rows as f64, self.mean(rows, |all| measure(all, head))?));
            let colour = [1, 2, 3, 4, 0, 5][head];
            chart.add(Style::Line, colour, name, self.sizes.iter().filter_map(point));
            chart.add(Style::Dots(3), colour, "", self.sizes.iter().filter_map(point));
        }
        chart
    }
}

/// The name and the contents of each file that reports `lines`.
pub fn files(lines: &[Line]) -> Result<Files> {
    let mut sizes: Vec<usize> = lines.iter().map(|line| line.rows).collect();
    sizes.sort_unstable();
    sizes.dedup();
    let study = Study { trials: lines.chunks(HEADS.len()).collect(), sizes };
    let summaries = [
        (
            "CRPS",
            "Over that of basic EasyUQ or CP, whichever was better on the series. Mean over the series that have enough rows, and the worst.",
            RATIO,
            f64::max as fn(f64, f64) -> f64,
            3,
        ),
        (
            "90% coverage",
            "Percent. Mean over the continuous series, and the lowest. CP's are its conformal intervals.",
            COVERAGE,
            f64::min,
            1,
        ),
        (
            "LogS",
            "Less that of Smooth EasyUQ. Mean over the continuous series that the head smoothed in every draw, and the worst.",
            LOG_SCORE,
            f64::max,
            2,
        ),
    ];
    let summaries = summaries.map(|(title, caption, measure, worst, decimals)| {
        study.summary(study.table(title, caption, "Head"), measure, worst, decimals)
    });
    let tables = [study.against_the_best()]
        .into_iter()
        .chain(summaries)
        .chain([study.by_fifth(), study.by_series()]);
    let charts = [
        study.chart("CRPS", "Over the better of EasyUQ and CP", RATIO, 1.0),
        study.chart("Coverage of 90% intervals", "Percent of continuous outcomes", COVERAGE, 90.0),
    ];
    Ok(vec![
        ("heads.md".into(), tables.map(|table| table.markdown()).collect()),
        ("heads.csv".into(), to_csv(lines)?),
        ("heads.svg".into(), svg(&charts)?),
    ])
}
