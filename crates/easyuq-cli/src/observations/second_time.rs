//! Noticing that a table has two columns of times, of which one is probably the time of issue.

use std::collections::HashSet;

use anyhow::Result;
use easyuq_table::text::quoted;
use easyuq_table::times::{Clock, DateOrder};

use crate::table::{Block, Schema};

/// So many first rows are looked at.
const ROWS: usize = 2000;

/// The values of some cells, and whether they are dates.
fn read(cells: &[Option<String>], order: Option<DateOrder>) -> Option<(Vec<Option<f64>>, bool)> {
    let (clock, values) = Clock::read(
        cells.iter().zip(0..).filter_map(|(cell, at)| Some((cell.as_deref()?, at))),
        order,
        "",
    )
    .ok()?;
    Some((cells.iter().map(|cell| Some(values[cell.as_deref()?])).collect(), clock.has_dates()))
}

/// Whether the other times are earlier than the own, if they are on one side throughout.
///
/// Many numbers are, so plain numbers must also be whole, and move along at a few distances.
fn is_earlier(own: &[Option<f64>], other: &[Option<f64>], are_dates: bool) -> Option<bool> {
    let pairs: Vec<(f64, f64)> =
        own.iter().zip(other).filter_map(|(own, other)| own.zip(*other)).collect();
    let distinct = |of: fn(&(f64, f64)) -> f64| {
        pairs.iter().map(|pair| of(pair).to_bits()).collect::<HashSet<_>>().len()
    };
    let moves_along = || {
        pairs.iter().all(|pair| pair.1.fract() == 0.0)
            && 2 * distinct(|pair| pair.0 - pair.1) < distinct(|pair| pair.0)
            && distinct(|pair| pair.1) > 2
    };
    let [earlier, later] =
        [f64::gt, f64::lt].map(|is| pairs.iter().filter(|pair| is(&pair.0, &pair.1)).count());
    // A column with only the day of each time is earlier too, but by less than a day.
    let is_truncated =
        are_dates && pairs.iter().all(|pair| pair.1 == pair.0 - pair.0.rem_euclid(86_400.0));
    (earlier.min(later) == 0
        && 2 * earlier.max(later) >= pairs.len().max(1)
        && !is_truncated
        && (are_dates || moves_along()))
    .then_some(earlier > 0)
}

/// A warning, from the table's first block.
pub(super) fn warning(
    schema: &Schema,
    block: &Block,
    order: Option<DateOrder>,
) -> Result<Option<String>> {
    let (names, mut columns) = (schema.names(), vec![Vec::new(); schema.names().len()]);
    schema.for_each_row(block, |row| {
        let open = columns.iter_mut().enumerate().filter(|column| column.1.len() < ROWS);
        open.for_each(|(at, cells)| cells.push(row.text(at).map(String::from)));
        Ok(())
    })?;
    let found = schema.places().last().and_then(|&time| {
        let (own, are_dates) = read(&columns[time], order)?;
        let mut others = (0..names.len()).filter(|&at| at != time && !names[at].is_empty());
        others.find_map(|at| {
            let (other, _) = read(&columns[at], order).filter(|other| other.1 == are_dates)?;
            Some(if is_earlier(&own, &other, are_dates)? { [at, time] } else { [time, at] })
        })
    });
    Ok(found.map(|places| {
        let [issued, time] = places.map(|at| quoted(&names[at]));
        format!(
            "warning: {issued} is never later than {time}. If it is when forecasts were issued, this backtest learns from \
             outcomes that were not yet known; pass --time {time} --issued {issued}"
        )
    }))
}
