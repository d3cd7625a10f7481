//! `easyuq report`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::console::write_to;
use crate::options::check_not_overwriting;
use crate::scoring::Test;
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
        check_not_overwriting(&self.output, &[&self.test.inputs.model, &self.test.inputs.table])?;
        let model = self.test.load()?;
        let page = crate::report::page(
            &model,
            &self.test.score(&model, dialect, MOST_CASES)?,
            self.test.interval,
        )?;
        write_to(Some(&self.output), |out| Ok(out.write_all(page.as_bytes())?))
    }
}
