//! The paper's claims, counted in our results and in its own tables.

use super::{PAPER_CONFIGS, Results, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::table::Table;
use crate::protocol::{Config, Method, name};
use crate::tables::published::{self, Score};

/// Whom a method is compared with.
#[derive(Clone, Copy, PartialEq)]
enum Rivals {
    /// One method of the same configuration.
    One(Method),
    /// All methods of the same configuration.
    Block,
    /// For `2L` only: all methods of all configurations, and those that are only quoted.
    Table,
}

/// That one method is at least as good as some others, on some data sets.
struct Claim {
    words: &'static str,
    score: Score,
    winner: Method,
    rivals: Rivals,
    /// Only data sets that are, or are not, discrete.
    discrete: Option<bool>,
}

const CLAIMS: [Claim; 5] = [
    Claim {
        words: "Smooth EasyUQ has the best LogS of its block",
        score: Score::Logs,
        winner: Method::SmoothEasyuq,
        rivals: Rivals::Block,
        discrete: None,
    },
    Claim {
        words: "Smooth EasyUQ under 2L has the best LogS of the whole table",
        score: Score::Logs,
        winner: Method::SmoothEasyuq,
        rivals: Rivals::Table,
        discrete: None,
    },
    Claim {
        words: "Smooth EasyUQ has the best CRPS of its block on continuous sets",
        score: Score::Crps,
        winner: Method::SmoothEasyuq,
        rivals: Rivals::Block,
        discrete: Some(false),
    },
    Claim {
        words: "Smoothing does not hurt the CRPS on continuous sets",
        score: Score::Crps,
        winner: Method::SmoothEasyuq,
        rivals: Rivals::One(Method::Easyuq),
        discrete: Some(false),
    },
    Claim {
        words: "Basic EasyUQ has the best CRPS of its block on discrete sets",
        score: Score::Crps,
        winner: Method::Easyuq,
        rivals: Rivals::Block,
        discrete: Some(true),
    },
];

impl Claim {
    /// The data sets and configurations that it is about.
    fn scope(&self) -> impl Iterator<Item = (&'static DatasetEntry, Config)> {
        let pairs = |config| MANIFEST.datasets.iter().map(move |entry| (entry, config));
        PAPER_CONFIGS.into_iter().flat_map(pairs).filter(|&(entry, config)| {
            self.discrete.is_none_or(|discrete| discrete == entry.discrete)
                && (self.rivals != Rivals::Table || config == Config::TwoLayers)
        })
    }

    /// Whether it holds among the scores that `cell` gives, unless one of them is missing.
    fn holds(
        &self,
        entry: &DatasetEntry,
        config: Config,
        cell: impl Fn(Config, Method) -> Option<f64>,
    ) -> Option<bool> {
        let cell = &cell;
        let block = |config| {
            methods(self.score, config).into_iter().map(move |method| cell(config, method))
        };
        let rivals: Option<Vec<f64>> = match self.rivals {
            Rivals::One(rival) => cell(config, rival).map(|score| vec![score]),
            Rivals::Block => block(config).collect(),
            Rivals::Table => {
                let quoted = published::quotations(self.score).into_iter();
                let quoted = quoted.filter(|figure| figure.dataset == entry.name);
                let ours = PAPER_CONFIGS.into_iter().flat_map(block);
                ours.chain(quoted.map(|figure| Some(figure.value))).collect()
            }
        };
        let scale = 10_f64.powi(self.score.decimals(&entry.name) as i32 - 1);
        let winner = (cell(config, self.winner)? * scale).round();
        Some(rivals?.into_iter().all(|rival| winner <= (rival * scale).round()))
    }

    /// Whether it holds in the paper's tables, where a blank cell loses.
    fn holds_in_paper(&self, entry: &DatasetEntry, config: Config) -> bool {
        let cell = |config, method| {
            published::paper(self.score, config, method, &entry.name).or(Some(f64::INFINITY))
        };
        self.holds(entry, config, cell) == Some(true)
    }

    /// The cells of its row in the table.
    fn count(&self, results: &Results) -> [String; 4] {
        let (mut comparisons, mut in_paper, mut exceptions) = (0, 0, Vec::new());
        for (entry, config) in self.scope() {
            let ours =
                |config, method| Some(results.complete(self.score, entry, config, method)?.mean);
            let Some(holds) = self.holds(entry, config, ours) else { continue };
            comparisons += 1;
            in_paper += usize::from(self.holds_in_paper(entry, config));
            if !holds {
                exceptions.push(format!("{} {}", entry.name, name(&config)));
            }
        }
        let [comparisons, in_ours, in_paper] =
            [comparisons, comparisons - exceptions.len(), in_paper].map(|count| count.to_string());
        [comparisons, in_ours, in_paper, exceptions.join(", ")]
    }
}

pub(super) fn table(results: &Results) -> Table {
    let caption = "Comparisons are pairs of data set and configuration for which every method needed has all its splits. \
        Scores are rounded as in the paper, and a tie counts.";
    let header =
        ["Claim", "Comparisons", "Holds in ours", "Holds in the paper's (quoted)", "Fails in ours"];
    let mut table = Table::new("The paper's claims", caption, header);
    for claim in CLAIMS {
        table.row(claim.words, claim.count(results));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For the second claim the text has 8, but on Wine its best cell is that of `40`, not `2L`.
    #[test]
    fn the_papers_tables_give_the_counts_in_its_text() {
        let count = |claim: &Claim| {
            let holding =
                claim.scope().filter(|&(entry, config)| claim.holds_in_paper(entry, config));
            (holding.count(), claim.scope().count())
        };
        assert_eq!(CLAIMS.each_ref().map(count), [(24, 30), (7, 10), (15, 21), (21, 21), (6, 9)]);
    }
}
