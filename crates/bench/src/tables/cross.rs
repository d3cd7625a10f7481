//! The cross-fitted methods, against the paper's best figures and one another.

use super::Results;
use crate::data::MANIFEST;
use crate::presenting::table::{Cell, Table};
use crate::protocol::{Config, Method};
use crate::results::Row;
use crate::tables::published::{self, Score};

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

/// The blend against the two methods that it mixes, on the same networks.
pub(super) fn blend(results: &Results) -> Table {
    let caption = "Mean CRPS over all splits, with the lowest in bold. The ratio is to the best of the other three.";
    let rivals = [Method::Easyuq, Method::SmoothEasyuq, Method::Cp];
    let header =
        ["Data set", "EasyUQ", "Smooth EasyUQ", "CP", "Blend", "Ratio", "Blend's 90% coverage"];
    let mut table = Table::new("The cross-fitted blend", caption, header);
    for entry in &MANIFEST.datasets {
        let crps = |method| Some(results.complete(Score::Crps, entry, Config::Cross, method)?.mean);
        let best = rivals.into_iter().filter_map(crps).reduce(f64::min);
        let coverage =
            results.estimate(entry, Config::Cross, Method::Blend, |row| Some(row.coverage));
        let (Some(blend), Some(best), Some(coverage)) = (crps(Method::Blend), best, coverage)
        else {
            table.row(&entry.name, ["not run", "", "", "", "", ""]);
            continue;
        };
        let decimals = Score::Crps.decimals(&entry.name) + 1;
        let cell = |crps: Option<f64>| {
            crps.map_or("n/a".into(), |crps| Cell {
                is_bold: crps == best.min(blend),
                ..format!("{crps:.decimals$}").into()
            })
        };
        let last = [format!("{:.3}", blend / best), format!("{:.1}%", 100.0 * coverage.mean)];
        let scores = rivals.map(crps).into_iter().chain([Some(blend)]).map(cell);
        table.row(&entry.name, scores.chain(last.map(Cell::from)));
    }
    table
}

/// The blend with each data set's features against the plain one, on the same networks.
pub(super) fn features(results: &Results) -> Table {
    let caption = "Means over all splits. The ratio is to the blend without features.";
    let header = ["Data set", "CRPS", "Ratio", "LogS", "LogS without features", "90% coverage"];
    let mut table = Table::new("The cross-fitted blend with features", caption, header);
    for entry in &MANIFEST.datasets {
        let mean =
            |score, method| Some(results.complete(score, entry, Config::Cross, method)?.mean);
        let (crps, decimals) =
            (mean(Score::Crps, Method::FeatureBlend), Score::Crps.decimals(&entry.name) + 1);
        let coverage =
            crps.and(
                results
                    .estimate(entry, Config::Cross, Method::FeatureBlend, |row| Some(row.coverage)),
            );
        let logs = |method| crps.and(mean(Score::Logs, method)).map(|logs| format!("{logs:.3}"));
        let cells = [
            crps.map(|crps| format!("{crps:.decimals$}")),
            crps.zip(mean(Score::Crps, Method::Blend))
                .map(|(with, without)| format!("{:.3}", with / without)),
            logs(Method::FeatureBlend),
            logs(Method::Blend),
            coverage.map(|share| format!("{:.1}%", 100.0 * share.mean)),
        ];
        table.row(
            &entry.name,
            cells.map(|cell| cell.unwrap_or(if crps.is_some() { "n/a" } else { "not run" }.into())),
        );
    }
    table
}
