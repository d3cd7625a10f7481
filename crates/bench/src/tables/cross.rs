//! Cross-fitted EasyUQ against the paper's best figures.

use super::Results;
use crate::data::MANIFEST;
use crate::protocol::{Config, Method};
use crate::published::{self, Score};
use crate::results::Row;
use crate::table::{Cell, Table};

pub(super) fn table(results: &Results) -> Table {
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
        let mean = |of: fn(&Row) -> Option<f64>| {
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
