//! The paper's claims and our own, counted from the results.

use super::{PAPER_CONFIGS, Results, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::protocol::{Config, Method};
use crate::published::{self, Score};
use crate::table::{Cell, Table};

/// That one method is at least as good as some others, on some data sets.
struct Claim {
    words: &'static str,
    score: Score,
    winner: Method,
    /// The only rival, or else the whole block.
    rival: Option<Method>,
    /// Only data sets that are, or are not, discrete.
    discrete: Option<bool>,
}

const CLAIMS: [Claim; 4] = [
    Claim {
        words: "Smooth EasyUQ has the best LogS",
        score: Score::Logs,
        winner: Method::SmoothEasyuq,
        rival: None,
        discrete: None,
    },
    Claim {
        words: "Smooth EasyUQ has the best CRPS on continuous sets",
        score: Score::Crps,
        winner: Method::SmoothEasyuq,
        rival: None,
        discrete: Some(false),
    },
    Claim {
        words: "Smoothing does not hurt the CRPS on continuous sets",
        score: Score::Crps,
        winner: Method::SmoothEasyuq,
        rival: Some(Method::Easyuq),
        discrete: Some(false),
    },
    Claim {
        words: "Basic EasyUQ has the best CRPS on discrete sets",
        score: Score::Crps,
        winner: Method::Easyuq,
        rival: None,
        discrete: Some(true),
    },
];

impl Claim {
    /// Whether it holds in our results and in the paper's, if we have every cell that it needs.
    fn holds(
        &self,
        results: &Results,
        entry: &DatasetEntry,
        config: Config,
    ) -> Option<(bool, bool)> {
        let rivals = self.rival.map_or(methods(self.score, config), |rival| vec![rival]);
        let scale = 10_f64.powi(self.score.decimals(&entry.name) as i32 - 1);
        let ours = |method| {
            results
                .complete(self.score, entry, config, method)
                .map(|ours| (ours.mean * scale).round())
        };
        let paper = |method| {
            published::paper(self.score, config, method, &entry.name).unwrap_or(f64::INFINITY)
        };
        let (winner, others) = (
            ours(self.winner)?,
            rivals.iter().map(|&rival| ours(rival)).collect::<Option<Vec<_>>>()?,
        );
        Some((
            others.iter().all(|&other| winner <= other),
            rivals.iter().all(|&rival| paper(self.winner) <= paper(rival)),
        ))
    }
}

pub(super) fn paper(results: &Results) -> Table {
    let caption = "Comparisons are pairs of data set and configuration for which every method needed has all its splits. \
        Scores are rounded as in the paper, and a tie counts.";
    let mut table = Table::new(
        "The paper's claims",
        caption,
        ["Claim", "Comparisons", "Holds in ours", "Holds in the paper's (quoted)"],
    );
    for claim in CLAIMS {
        let entries = MANIFEST
            .datasets
            .iter()
            .filter(|entry| claim.discrete.is_none_or(|discrete| discrete == entry.discrete));
        let outcomes: Vec<(bool, bool)> = entries
            .flat_map(|entry| PAPER_CONFIGS.map(|config| claim.holds(results, entry, config)))
            .flatten()
            .collect();
        let counts = [
            outcomes.len(),
            outcomes.iter().filter(|pair| pair.0).count(),
            outcomes.iter().filter(|pair| pair.1).count(),
        ];
        table.row(claim.words, counts.map(|count| count.to_string()));
    }
    table
}

pub(super) fn cross(results: &Results) -> Table {
    let caption = "Ours, not the paper's protocol. Smooth EasyUQ on continuous outcomes and basic EasyUQ on discrete ones, as \
        mean ± standard error over all splits. In parentheses is the best figure of any method in the paper, quoted; bold \
        is below it.";
    let header = ["Data set", "CRPS", "LogS", "90% coverage", "Processor seconds per split"];
    let mut table = Table::new("Cross-fitted EasyUQ against the paper's best", caption, header);
    for entry in &MANIFEST.datasets {
        let method = if entry.discrete { Method::Easyuq } else { Method::SmoothEasyuq };
        if results.complete(Score::Crps, entry, Config::Cross, method).is_none() {
            let is_begun = results.rows(entry, Config::Cross, method).next().is_some();
            table.row(&entry.name, [if is_begun { "incomplete" } else { "not run" }, "", "", ""]);
            continue;
        }
        let versus = |score: Score| {
            let (ours, best) = (
                results.complete(score, entry, Config::Cross, method)?,
                published::paper_best(score, &entry.name)?,
            );
            let decimals = score.decimals(&entry.name);
            Some(Cell {
                text: ours.text(decimals),
                is_bold: ours.mean < best,
                quoted: Some(format!("{best:.*}", decimals - 1)),
            })
        };
        let mean = |of: fn(&crate::results::Row) -> Option<f64>| {
            results.estimate(entry, Config::Cross, method, of).map(|estimate| estimate.mean)
        };
        let cells = [
            versus(Score::Crps),
            versus(Score::Logs),
            mean(|row| Some(row.coverage)).map(|share| format!("{:.1}%", 100.0 * share).into()),
            mean(|row| row.seconds).map(|seconds| format!("{seconds:.0}").into()),
        ];
        table.row(&entry.name, cells.map(|cell| cell.unwrap_or("n/a".into())));
    }
    table
}
