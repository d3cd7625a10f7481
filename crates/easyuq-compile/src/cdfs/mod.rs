//! Compiling any method into a table of CDFs. Burn shares this, and it promises nothing to other code.

mod arrays;
mod knots;
mod segment;
mod table;

use rayon::prelude::*;
pub use table::Column;

use crate::distance::Distance;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::writer::Writer;
use knots::FEWEST_ENTRIES;

/// With so many bytes for each fit, the CRPS and the coverage hardly differ from the exact ones.
pub const USUAL_BYTES: usize = 128_000;
/// The envelope, and a column's own few bytes, are set aside from its share.
const OVERHEAD: usize = 256;

pub(crate) fn writer(columns: &[Column], has_integrals: bool) -> Result<Writer> {
    let is_sound = !columns.is_empty() && columns.iter().all(Column::is_sound);
    is_sound.then(|| arrays::write(columns, has_integrals)).ok_or(Error::BeyondF32)
}

/// The runtime's bytes for some columns, with all that the CRPS needs.
///
/// # Errors
/// They are no distributions, or too many.
pub fn bytes(columns: &[Column]) -> Result<Vec<u8>> {
    writer(columns, true)?.finish()
}

/// A column for each fit in at most so many stored `bytes`, and how far they are from the fits.
///
/// # Errors
/// The forecasts overflow `f32`, or the table is too large.
pub fn compile(fits: &[Fit], bytes: usize) -> Result<(Vec<Column>, Distance)> {
    if !fits.iter().all(Fit::is_plain) {
        return Err(crate::Error::Unsupported(
            "a guarantee or several outputs, in a small table or beside another method,".into(),
        ));
    }
    // The runtime gives every segment of every fit the same number of entries.
    let entries =
        fits.par_iter().map(|fit| fit.entries(bytes)).collect::<easyuq::Result<Vec<_>>>()?;
    let entries = entries.into_iter().max().unwrap_or(0);
    let build = |entries: usize| {
        let columns: Vec<_> =
            fits.par_iter().map(|fit| fit.compile(entries, bytes - OVERHEAD)).collect();
        let columns = columns.into_iter().collect::<easyuq::Result<Vec<_>>>()?;
        let distance = Distance::measure(fits, &[], &self::bytes(&columns)?)?;
        Result::<_>::Ok((columns, distance))
    };
    let (first, fewer) = (build(entries)?, entries * 5 / 8);
    // Forecasts that are ragged along the output gain more from segments than from entries.
    if bytes > USUAL_BYTES || first.1.shortfall() <= 0.5 || fewer < 2 * FEWEST_ENTRIES {
        return Ok(first);
    }
    let second = build(fewer)?;
    Ok(if second.1.shortfall() < first.1.shortfall() { second } else { first })
}
