//! The program's reader of times.

use easyuq::Store;
use easyuq_table::times::{Clock, DateOrder, LeadUnit, Leads};
use pyo3::prelude::*;

use crate::error::invalid;

type Read = (Vec<f64>, bool, bool, Option<f64>, Option<&'static str>);

pub fn order_name(order: Option<DateOrder>) -> Option<&'static str> {
    DateOrder::NAMED.iter().find(|named| Some(named.1) == order).map(|named| named.0)
}

/// The value of each distinct cell, whether they are dates, whether they have a zone, the value of `start`, and any order
/// that later dates must have.
///
/// Each cell comes with its first row in the argument called `name`.
#[pyfunction]
pub fn read_times(
    name: &str,
    cells: Vec<(String, usize)>,
    order: Option<&str>,
    start: Option<&str>,
) -> PyResult<Read> {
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
        clock.has_zone(),
        start.transpose()?,
        order_name(clock.calendar().order),
    ))
}

pub fn unit_of(rows: &Store, has_dates: bool) -> LeadUnit {
    LeadUnit::of(
        rows.issued.iter().zip(&rows.times).map(|(&issued, &time)| [issued, time]),
        has_dates,
    )
}

/// Each row's lead, in the `unit` that suits them unless one is given.
pub fn counted(
    times: Vec<f64>,
    issued: Vec<f64>,
    has_dates: bool,
    unit: Option<LeadUnit>,
) -> PyResult<Vec<f64>> {
    let pairs: Vec<[f64; 2]> = issued.into_iter().zip(times).map(Into::into).collect();
    let unit = unit.unwrap_or_else(|| LeadUnit::of(pairs.iter().copied(), has_dates));
    let leads = Leads::checked(unit, &pairs, has_dates).map_err(invalid)?;
    Ok(pairs.iter().map(|&[issued, time]| leads.between(issued, time)).collect())
}

/// Each row's lead, as the program counts it.
#[pyfunction]
pub fn leads(times: Vec<f64>, issued: Vec<f64>, has_dates: bool) -> PyResult<Vec<f64>> {
    counted(times, issued, has_dates, None)
}
