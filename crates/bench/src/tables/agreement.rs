//! Our cells against the published ones.

use anyhow::Result;
use easyuq_cli::chart::{Chart, GREY, Style, svg};

use super::{PAPER_CONFIGS, Results, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::estimate::Estimate;
use crate::protocol::{Config, Method, name};
use crate::published::{self, Figure, Score};
use crate::table::Table;

/// A complete cell that has a finite published figure.
struct Comparison {
    score: Score,
    config: Config,
    method: Method,
    entry: &'static DatasetEntry,
    ours: Estimate,
    /// The paper's figure first.
    sources: Vec<&'static Figure>,
}

impl Comparison {
    fn agrees(&self) -> bool {
        self.sources.iter().any(|figure| {
            let floor = if self.score == Score::Logs { 0.05 } else { 0.04 * figure.value };
            (self.ours.mean - figure.value).abs() <= floor.max(3.0 * self.ours.error.unwrap_or(0.0))
        })
    }
}

fn comparisons(results: &Results) -> Vec<Comparison> {
    let mut all = Vec::new();
    for (config, score) in
        PAPER_CONFIGS.into_iter().flat_map(|config| [(config, Score::Logs), (config, Score::Crps)])
    {
        for method in methods(score, config) {
            for entry in
                MANIFEST.datasets.iter().filter(|entry| score == Score::Crps || !entry.discrete)
            {
                let sources = published::sources(score, config, method, &entry.name);
                let sources: Vec<_> = sources.filter(|figure| figure.value.is_finite()).collect();
                let ours =
                    results.complete(score, entry, config, method).filter(|_| !sources.is_empty());
                all.extend(ours.map(|ours| Comparison {
                    score,
                    config,
                    method,
                    entry,
                    ours,
                    sources,
                }));
            }
        }
    }
    all
}

pub(super) fn report(results: &Results) -> String {
    let all = comparisons(results);
    let rule = "A complete cell agrees if it is within the larger of three of our standard errors and 0.05 (LogS) or 4% (CRPS) \
        of any figure published for it. LogS on discrete outcomes and infinite figures are left out.";
    let mut counts = Table::new(
        "Agreement with the published figures",
        rule,
        ["Configuration", "Cells", "Agree", "Share"],
    );
    for config in PAPER_CONFIGS {
        let cells = || all.iter().filter(|cell| cell.config == config);
        let (total, agree) = (cells().count(), cells().filter(|cell| cell.agrees()).count());
        let share = if total == 0 {
            "not run".into()
        } else {
            format!("{:.1}%", 100.0 * agree as f64 / total as f64)
        };
        counts.row(&name(&config), [total.to_string(), agree.to_string(), share]);
    }
    let header = ["Cell", "Score", "Ours", "Published (quoted)", "Ours is"];
    let mut misses = Table::new("Cells that do not agree", "Lower is better.", header);
    for cell in all.iter().filter(|cell| !cell.agrees()) {
        let sources: Vec<String> = cell
            .sources
            .iter()
            .map(|figure| format!("{} ({})", figure.value, figure.source))
            .collect();
        let is_better = |figure: &&Figure| cell.ours.mean < figure.value;
        let side = match (cell.sources.iter().all(is_better), cell.sources.iter().any(is_better)) {
            (true, _) => "better",
            (_, true) => "between",
            _ => "worse",
        };
        misses.row(
            &format!("{} {}, {}", name(&cell.config), cell.method.title(), cell.entry.name),
            [
                cell.score.title().into(),
                cell.ours.text(cell.score.decimals(&cell.entry.name)),
                sources.join(", "),
                side.into(),
            ],
        );
    }
    counts.markdown() + &misses.markdown()
}

pub(super) fn figure(results: &Results) -> Result<String> {
    let all = comparisons(results);
    let chart = |score: Score| {
        let is_crps = score == Score::Crps;
        let mut chart =
            Chart::new(score.title(), "Paper (quoted)", "Ours").logarithmic(is_crps, is_crps);
        let cells = || all.iter().filter(|cell| cell.score == score);
        let ends = [f64::min, f64::max]
            .map(|pick| cells().map(|cell| cell.sources[0].value).fold(f64::NAN, pick));
        chart.add(Style::Dashed, GREY, "", ends.map(|end| (end, end)));
        // A LogS has no upper bound, and one wild cell would flatten all the others.
        let top = if is_crps { f64::INFINITY } else { ends[1] + 0.25 * (ends[1] - ends[0]) };
        for (colour, label, agrees) in [(0, "Agrees", true), (1, "Does not", false)] {
            let cells = cells().filter(|cell| cell.agrees() == agrees && cell.ours.mean <= top);
            chart.add(
                Style::Dots(3),
                colour,
                label,
                cells.map(|cell| (cell.sources[0].value, cell.ours.mean)),
            );
        }
        for cell in cells().filter(|cell| cell.ours.mean > top) {
            let label = format!("Off the scale, at {:.1}", cell.ours.mean);
            chart.add(Style::Dots(4), 3, &label, [(cell.sources[0].value, top)]);
        }
        chart
    };
    svg(&[chart(Score::Logs), chart(Score::Crps)])
}
