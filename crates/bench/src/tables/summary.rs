//! The table that a run prints.

use easyuq_console::aligned;

use crate::presenting::estimate::Estimate;
use crate::protocol::{Config, name};
use crate::results::Row;
use crate::tables::published::{self, Score};

/// Mean ± standard error of sorted results, beside the paper's figures if they are `of_all_rows` too.
pub fn table(rows: &[Row], of_all_rows: bool) -> String {
    let header = [
        "Data set",
        "Config",
        "Method",
        "Splits",
        "LogS",
        "Paper",
        "CRPS",
        "Paper",
        "90% coverage",
    ];
    let mut lines = vec![header.map(String::from).to_vec()];
    let is_same_line =
        |a: &Row, b: &Row| (&a.dataset, a.config, a.method) == (&b.dataset, b.config, b.method);
    for rows in rows.chunk_by(is_same_line) {
        let Row { dataset, config, method, .. } = &rows[0];
        let mut line =
            vec![dataset.clone(), name(config), method.title().into(), rows.len().to_string()];
        for score in [Score::Logs, Score::Crps] {
            let (ours, decimals) = (
                Estimate::of(rows.iter().filter_map(|row| score.of(row))),
                score.decimals(dataset),
            );
            let paper = match config {
                Config::Cross => published::paper_best(score, dataset).filter(|_| ours.is_some()),
                _ => published::paper(score, *config, *method, dataset),
            };
            line.push(ours.map_or("-".into(), |ours| ours.text(decimals)));
            line.push(
                paper
                    .filter(|_| of_all_rows)
                    .map_or("-".into(), |paper| format!("{paper:.0$}", decimals - 1)),
            );
        }
        line.extend(
            Estimate::of(rows.iter().map(|row| row.coverage))
                .map(|share| format!("{:.1}%", 100.0 * share.mean)),
        );
        lines.push(line);
    }
    let has_cross = rows.iter().any(|row| row.config == Config::Cross);
    let note = match (of_all_rows, has_cross) {
        (false, _) => "The paper has no figures without copied rows.",
        (true, false) => "The paper's figures are quoted.",
        (true, true) => {
            "The paper's figures are quoted. For cross they are its best of any method."
        }
    };
    let is_narrow = |rows: &[Row]| {
        rows[0].config != Config::Cross
            && Estimate::of(rows.iter().map(|row| row.coverage))
                .is_some_and(|share| share.mean < 0.8)
    };
    let why = rows.chunk_by(is_same_line).find(|rows| is_narrow(rows)).map(|rows| {
        format!(
            "Coverage far below 90% is no bug: the paper's protocol calibrates on the rows that the network has overfitted.\n\
             For the head that we recommend, run `cargo run -p bench -- --dataset {} --config cross`.\n",
            rows[0].dataset
        )
    });
    format!(
        "{}\nMean ± standard error over splits; lower is better. {note}\n{}",
        aligned(&lines),
        why.unwrap_or_default()
    )
}
