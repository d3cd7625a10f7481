//! Smooth EasyUQ against each rival, split by split.

use clap::ValueEnum;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{Results, block_title, header, methods};
use crate::data::{DatasetEntry, MANIFEST};
use crate::presenting::estimate::Estimate;
use crate::presenting::table::{Cell, Table};
use crate::protocol::{Config, Method};
use crate::tables::published::Score;

fn is_significant(difference: Estimate) -> bool {
    let student = StudentsT::new(0.0, 1.0, difference.count as f64 - 1.0).ok();
    let statistic = difference
        .error
        .map(|error| (difference.mean / error).abs())
        .filter(|statistic| !statistic.is_nan());
    student.zip(statistic).is_some_and(|(student, statistic)| student.sf(statistic) < 0.025)
}

pub(super) fn table(results: &Results, score: Score) -> Table {
    let caption = "Smooth EasyUQ's score minus the rival's: mean ± standard error over splits, then the splits that Smooth \
        EasyUQ wins. Negative favours it. Bold differs from zero in a paired t-test at 5%, which is optimistic because \
        the splits share rows.";
    let mut table =
        Table::new(&format!("Paired differences in {}", score.title()), caption, header("Rival"));
    for &config in Config::value_variants() {
        table.block(block_title(config));
        for rival in
            methods(score, config).into_iter().filter(|&method| method != Method::SmoothEasyuq)
        {
            let cell = |entry: &DatasetEntry| {
                let differences =
                    results.rows(entry, config, Method::SmoothEasyuq).filter_map(|ours| {
                        let theirs = results
                            .rows(entry, config, rival)
                            .find(|row| row.split == ours.split)?;
                        Some(score.of(ours)? - score.of(theirs)?)
                    });
                let differences: Vec<f64> = differences.collect();
                let wins = differences.iter().filter(|&&difference| difference < 0.0).count();
                let absence = results.absence(entry, config, rival, |row| score.of(row));
                Estimate::of(differences).map_or(absence.into(), |difference| {
                    let text = format!(
                        "{}, {wins}/{}",
                        difference.text(score.decimals(&entry.name)),
                        difference.count
                    );
                    Cell { is_bold: is_significant(difference), ..text.into() }
                })
            };
            table.row(rival.title(), MANIFEST.datasets.iter().map(cell));
        }
    }
    table
}
