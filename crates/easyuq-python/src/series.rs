//! Backtests and comparisons.

use std::sync::Arc;

use easyuq_table::{Backtest, Comparison, Result};
use numpy::PyArray2;
use pyo3::prelude::*;

use crate::model::with_remedy;
use crate::options::Options;
use crate::rows::{Arrays, Matrix};
use crate::times::unit_of;
use crate::worker::run;

/// The settings of a backtest besides its methods.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    windows: Vec<usize>,
    gap: usize,
    refit: usize,
    start: Option<f64>,
    adapt: Option<f64>,
    quantiles: Vec<f64>,
    cdf: Vec<f64>,
    intervals: Vec<f64>,
    total: bool,
}

#[pyclass(frozen, module = "easyuq._native")]
pub struct Replay {
    replay: Arc<easyuq_table::Replay>,
    /// Each group's rows among all.
    groups: Vec<(String, Vec<usize>)>,
}

#[pymethods]
impl Replay {
    #[new]
    fn new(
        python: Python<'_>,
        rows: Arrays,
        options: Options,
        settings: Settings,
    ) -> PyResult<Self> {
        let (has_dates, rows) = (rows.has_dates, rows.grouped()?);
        let Settings { windows, gap, refit, start, adapt, quantiles, cdf, intervals, total } =
            settings;
        let mut backtest = Backtest::new(options.recipes(rows.rows.is_weighted())?);
        (backtest.windows, backtest.gap, backtest.refit, backtest.from, backtest.adaptation) =
            (windows, gap, refit, start, adapt);
        backtest.is_total = total;
        backtest.lead_unit = unit_of(&rows.rows, has_dates);
        if !quantiles.is_empty() {
            backtest.pinball_levels.clone_from(&quantiles);
        }
        (backtest.query.quantiles, backtest.query.cdf, backtest.query.intervals) =
            (quantiles, cdf, intervals);
        run(python, move |progress| {
            let replay = Arc::new(backtest.run(&rows.series()?, progress)?);
            Result::<_>::Ok(Self { replay, groups: rows.groups })
        })
    }

    fn scores(&self, by: Vec<String>) -> String {
        let mut fields = self.replay.json(&by);
        fields["fallbacks"] = self.replay.fallbacks.into();
        fields["findings"] = self.replay.findings.iter().map(with_remedy).collect();
        fields["notes"] = self.replay.caveats(|name| format!("{name}=True")).into();
        fields.to_string()
    }

    /// The names of the columns, and a row for each record.
    fn records<'py>(
        &self,
        python: Python<'py>,
    ) -> PyResult<(Vec<String>, Bound<'py, PyArray2<f64>>)> {
        let names = [
            ["row", "method", "crps", "pinball"].map(String::from).into(),
            self.replay.backtest.query.names(),
        ]
        .concat();
        let values = self.replay.records.iter().flat_map(|record| {
            let row = if self.replay.backtest.is_total {
                record.row
            } else {
                self.groups[record.group].1[record.row]
            };
            [row as f64, record.method as f64, record.crps, record.pinball]
                .into_iter()
                .chain(record.values.iter().copied())
        });
        let matrix = Matrix {
            values: values.collect(),
            rows: self.replay.records.len(),
            columns: names.len(),
        };
        Ok((names, matrix.into_array(python)?))
    }

    fn report(&self, python: Python<'_>, has_dates: bool) -> PyResult<String> {
        let replay = self.replay.clone();
        run(python, move |_| easyuq_report::backtest_page(&replay, has_dates))
    }
}

/// What `easyuq compare` prints as JSON, and what to warn of.
#[pyfunction]
pub fn compare(
    python: Python<'_>,
    rows: Arrays,
    names: Vec<String>,
    by: Vec<String>,
) -> PyResult<(String, Vec<String>)> {
    let rows = rows.grouped()?;
    run(python, move |progress| {
        let comparison = Comparison::new(&rows.series()?, progress)?;
        let findings = comparison.findings.iter().map(with_remedy).collect();
        Result::<_>::Ok((comparison.json(&names, &by).to_string(), findings))
    })
}
