//! `easyuq report`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use easyuq_console::write_to;

use crate::options::{Test, check_not_overwriting};
use crate::table::Dialect;

/// More cases would not change a picture, only slow it down.
const MOST_CASES: usize = 20_000;

/// Write one self-contained HTML page on how well a model is calibrated
#[derive(Debug, Args)]
#[command(after_help = "Of a longer table, 20,000 evenly spaced rows are used.\n\n\
    Example:\n  easyuq report model.euq test.csv -o report.html")]
pub struct Report {
    #[command(flatten)]
    test: Test,
    /// Where to write the page
    #[arg(short, long, value_name = "PAGE")]
    output: PathBuf,
}

impl Report {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        check_not_overwriting(
            &self.output,
            &[&self.test.inputs.model, &self.test.inputs.table],
            dialect,
        )?;
        let loaded = self.test.load(dialect)?;
        let (scored, [skipped, unknown]) = self.test.score(&loaded, dialect, MOST_CASES)?;
        let remarks = [
            (skipped, "with a missing value were skipped"),
            (unknown, "of unknown groups were left out"),
        ];
        let remarks = remarks
            .iter()
            .filter(|remark| remark.0 > 0)
            .map(|(rows, fate)| format!("{rows} rows {fate}."));
        let page =
            easyuq_report::calibration_page(&scored, &remarks.collect::<Vec<_>>().join(" "))?;
        write_to(Some(&self.output), |out| Ok(out.write_all(page.as_bytes())?))
    }
}
