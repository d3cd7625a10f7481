//! The program's reader of times.

use easyuq_table::times::Clock;
use pyo3::prelude::*;

use crate::error::invalid;

/// The value of each distinct cell, whether they are dates, and the value of `start`.
///
/// Each cell comes with its first row in the argument called `name`.
#[pyfunction]
pub fn read_times(
    name: &str,
    cells: Vec<(String, usize)>,
    order: Option<&str>,
    start: Option<&str>,
) -> PyResult<(Vec<f64>, bool, Option<f64>)> {
    let order = order.map(str::parse).transpose().map_err(invalid)?;
    let (clock, values) =
        Clock::read(cells.iter().map(|(cell, row)| (cell.trim(), *row)), order, "date_order=")
            .map_err(|(row, cause)| invalid(format!("{name}[{row}]: {cause}")))?;
    let start = start.map(|start| {
        clock.read_argument(start).map_err(|cause| invalid(format!("start: {cause}")))
    });
    Ok((
        cells.iter().map(|cell| values[cell.0.trim()]).collect(),
        clock.has_dates(),
        start.transpose()?,
    ))
}
