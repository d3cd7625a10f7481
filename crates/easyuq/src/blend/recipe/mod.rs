//! How rows become a table. Nothing here is stored, so all of it may change.

mod choices;
mod constants;
mod copies;
mod dependence;
mod ends;
mod features;
mod finish;
mod folds;
mod held_out;
mod isotonic;
mod jump;
mod knots;
mod lesson;
mod masses;
mod outcomes;
mod parts;
mod sample;
mod scale;
mod tabulation;
mod weights;
mod wild;
mod window;

use super::table::{Guide, Table};
use super::{Blend, BlendConfig, Warning};
use crate::base::{Folds, Result, check};
use crate::input::{Direction, Features, Rows};
pub(super) use constants::{EVIDENCE, MOST_CASES};
use features::Plain;
pub use finish::stretch_that_covers;
use outcomes::Outcomes;
use sample::Row;
pub(super) use sample::order_statistic;

impl Rows {
    /// The blend's division of the rows into at most `count` blocks, for other cross-validations to use.
    ///
    /// Copies, shared outcomes and cases stay together, times make blocks, and other rows are dealt
    /// in order of output.
    #[doc(hidden)]
    pub fn divided(&self, count: usize) -> Folds {
        let (mut rows, mut joined) = (sample::sorted(self, Direction::Increasing), Vec::new());
        copies::join(&mut rows, &self.features, |copy, original| joined.push([copy, original]));
        sample::shuffle_ties(&mut rows);
        let folds = folds::assign(&rows, &Outcomes::of(&rows), count.max(2));
        let mut all = vec![folds.blocks_of(0); self.outputs.len()];
        rows.iter()
            .enumerate()
            .for_each(|(at, row)| all[row.origin as usize] = folds.blocks_of(at));
        joined.into_iter().for_each(|[copy, original]| all[copy as usize] = all[original as usize]);
        Folds::crossed(all.into_iter())
    }

    /// Each row's block of cases under [`Self::divided`], which is its fold unless it also has a time.
    #[doc(hidden)]
    pub fn folds(&self, count: usize) -> Vec<usize> {
        let folds = self.divided(count);
        (0..self.outputs.len()).map(|row| folds.blocks_of(row)[1] as usize).collect()
    }
}

/// Whether a feature has one value up to some `time`, and another from then on.
fn is_switched(features: &Features, rows: &[Row], time: f64) -> bool {
    features.columns.iter().any(|column| {
        let value = |row: &Row| column.values[row.origin as usize].to_bits();
        let first =
            |is_later: bool| rows.iter().find(|row| (row.time >= time) == is_later).map(value);
        let both = [false, true].map(first);
        both[0] != both[1]
            && rows.iter().all(|row| Some(value(row)) == both[usize::from(row.time >= time)])
    })
}

/// The rows to learn from, sorted, and what had to be done to them.
fn tidied(given: &Rows, scales: &[f64], config: &BlendConfig) -> Result<(Vec<Row>, Vec<Warning>)> {
    let mut rows = sample::sorted(given, config.direction);
    rows.iter_mut()
        .for_each(|row| row.scale = scales.get(row.origin as usize).copied().unwrap_or(1.0));
    let is_enough = rows.len() >= Blend::FEWEST_ROWS;
    check::that("the number of rows", rows.len() as f64, is_enough, "at least 5 for the blend")?;
    copies::join(&mut rows, &given.features, |_, _| ());
    sample::shuffle_ties(&mut rows);
    let mut warnings = Vec::new();
    match jump::latest(&rows, given.horizon()) {
        // The switch may be thrown back. The trees can learn it, but not from blocks of time.
        Some(time) if is_switched(&given.features, &rows, time) => {
            rows.iter_mut().for_each(|row| row.time = 0.0)
        }
        Some(time) => {
            rows.retain(|row| row.time >= time);
            warnings.push(Warning::Jump { rows: rows.len() });
        }
        None => {}
    }
    warnings.extend(sample::cap_weights(&mut rows));
    if !given.times.is_empty() {
        sample::favour_recent(&mut rows);
    }
    Ok((rows, warnings))
}

/// Runs the whole recipe, but for the cross-validation if an `earlier` table's choices can be kept.
///
/// Each row's forecast is wider by its factor among `scales`, if there are any.
pub(super) fn fit(
    given: &Rows,
    scales: &[f64],
    config: &BlendConfig,
    earlier: Option<&Table>,
) -> Result<(Table, Option<Guide>, Vec<Warning>)> {
    let (mut rows, tidying) = tidied(given, scales, config)?;
    let mut wild = wild::remove(&mut rows);
    let outcomes = &Outcomes { horizon: given.horizon(), ..Outcomes::of(&rows) };
    let is_explained = !given.times.is_empty() || !given.cases.is_empty() || outcomes.have_events();
    let (plain, is_serial) = tabulation::tabulate(&rows, outcomes, config, earlier, !is_explained)?;
    let guided = match given.features.width() {
        0 => None,
        _ => Plain { table: &plain, outcomes, config, is_serial }.guide(
            rows,
            &mut wild,
            &given.features,
        )?,
    };
    let (table, guide, is_serial) = match guided {
        Some((table, guide, is_serial)) => (table, Some(guide), is_serial),
        None => (plain, None, is_serial),
    };
    wild.sort_unstable_by_key(|row| row.origin);
    let wild = wild.iter().map(|row| row.origin as usize);
    let warning =
        |row| Warning::WildRow { row, output: given.outputs[row], outcome: given.outcomes[row] };
    let mut warnings: Vec<Warning> = wild.map(warning).chain(tidying).collect();
    warnings.extend(is_serial.then_some(Warning::SerialErrors));
    let are_unhelpful = given.features.width() > 0 && guide.is_none();
    warnings.extend(are_unhelpful.then_some(Warning::UnhelpfulFeatures));
    Ok((table, guide, warnings))
}
