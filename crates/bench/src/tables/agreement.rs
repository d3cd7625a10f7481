//! Our cells against the published ones.

use anyhow::Result;
use easyuq_report::chart::{Chart, GREY, Style, svg};

use super::{PAPER_CONFIGS, Results, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::estimate::Estimate;
use crate::presenting::table::Table;
use crate::protocol::{Config, Method, name};
use crate::tables::published::{self, Figure, Score};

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Agrees,
    Better,
    Worse,
}

/// How far `ours` may be from a published figure. The cap keeps a wild cell from agreeing through its own noise.
fn tolerance(score: Score, ours: Estimate, published: f64) -> f64 {
    let (floor, cap) =
        if score == Score::Logs { (0.05, 0.3) } else { (0.04 * published, 0.15 * published) };
    (3.0 * ours.error.unwrap_or(0.0)).min(cap).max(floor)
}

impl Comparison {
    /// A cell that lies between two published figures is judged against the paper's.
    fn verdict(&self) -> Verdict {
        let is_near = |figure: &&Figure| {
            (self.ours.mean - figure.value).abs() <= tolerance(self.score, self.ours, figure.value)
        };
        if self.sources.iter().any(is_near) {
            Verdict::Agrees
        } else if self.ours.mean < self.sources[0].value {
            Verdict::Better
        } else {
            Verdict::Worse
        }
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
    let rule = "A complete cell agrees if it is within three of our standard errors of any figure published for it, but at \
        most 0.3 LogS or 15% of the CRPS away, and always if within 0.05 LogS or 4%. Any other cell is better or worse than \
        the paper's. LogS on discrete outcomes and infinite figures are left out.";
    let header = ["Configuration", "Cells", "Agree", "Better", "Worse"];
    let mut counts = Table::new("Agreement with the published figures", rule, header);
    for config in PAPER_CONFIGS.map(Some).into_iter().chain([None]) {
        let cells = || all.iter().filter(|cell| config.is_none_or(|config| cell.config == config));
        let count = |verdict| cells().filter(|cell| cell.verdict() == verdict).count();
        let row = [
            cells().count(),
            count(Verdict::Agrees),
            count(Verdict::Better),
            count(Verdict::Worse),
        ];
        counts.row(
            &config.map_or("All".into(), |config| name(&config)),
            row.map(|count| count.to_string()),
        );
    }
    let header = ["Cell", "Score", "Ours", "Published (quoted)", "Ours is"];
    let mut misses = Table::new("Cells that do not agree", "Lower is better.", header);
    for (verdict, side) in [(Verdict::Worse, "worse"), (Verdict::Better, "better")] {
        for cell in all.iter().filter(|cell| cell.verdict() == verdict) {
            let sources =
                cell.sources.iter().map(|figure| format!("{} ({})", figure.value, figure.source));
            misses.row(
                &format!("{} {}, {}", name(&cell.config), cell.method.title(), cell.entry.name),
                [
                    cell.score.title().into(),
                    cell.ours.text(cell.score.decimals(&cell.entry.name)),
                    sources.collect::<Vec<_>>().join(", "),
                    side.into(),
                ],
            );
        }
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
        let kinds = [
            (0, "Agrees", Verdict::Agrees),
            (2, "Better", Verdict::Better),
            (1, "Worse", Verdict::Worse),
        ];
        for (colour, label, verdict) in kinds {
            let cells = cells().filter(|cell| cell.verdict() == verdict && cell.ours.mean <= top);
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
    Ok(svg(&[chart(Score::Logs), chart(Score::Crps)])?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tolerance_has_a_floor_and_a_cap() {
        let with = |score, error| {
            tolerance(score, Estimate { mean: 9.0, error: Some(error), count: 20 }, 100.0)
        };
        assert_eq!(
            [0.001, 0.0625, 10.0].map(|error| with(Score::Logs, error)),
            [0.05, 0.1875, 0.3]
        );
        assert_eq!([0.1, 2.0, 10.0].map(|error| with(Score::Crps, error)), [4.0, 6.0, 15.0]);
    }
}
