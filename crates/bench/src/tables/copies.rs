//! The scores with and without the test rows that have a copy among the fitting rows.

use clap::ValueEnum;

use super::{Results, block_title, overview};
use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::table::{Cell, Table};
use crate::protocol::Config;
use crate::tables::published::Score;

/// The subfolder of a folder of results that holds those of `--without-copies`.
pub(super) const FOLDER: &str = "without-copies";

/// A table for each data set that `without` has.
pub(super) fn report(all: &Results, without: &Results) -> String {
    let entries = MANIFEST.datasets.iter().filter(|entry| without.has(entry));
    entries.map(|entry| table(all, without, entry).markdown()).collect()
}

fn table(all: &Results, without: &Results, entry: &DatasetEntry) -> Table {
    let caption = "Scores on all test rows, and on those with no exact copy among the fitting rows. Mean ± standard error \
        over splits; bold is the best complete cell of its block.";
    let header = ["Method", "CRPS", "CRPS without copies", "LogS", "LogS without copies"];
    let mut table = Table::new(&format!("Copied rows in {}", entry.name), caption, header);
    let has = |config: &&Config| {
        without.rows.values().any(|row| row.dataset == entry.name && row.config == **config)
    };
    for &config in Config::value_variants().iter().filter(has) {
        table.block(block_title(config));
        for method in config.methods() {
            let pair = |score| {
                [all, without].map(|results| overview::cell(results, score, entry, config, method))
            };
            let cells: [[Cell; 2]; 2] = [Score::Crps, Score::Logs].map(pair);
            table.row(method.title(), cells.into_iter().flatten());
        }
    }
    table
}
