//! How rows become a table. Nothing here is stored, so all of it may change.

mod choices;
mod constants;
mod copies;
mod dependence;
mod features;
mod finish;
mod folds;
mod held_out;
mod isotonic;
mod knots;
mod masses;
mod outcomes;
mod parts;
mod sample;
mod scale;
mod weights;
mod wild;
mod window;

use std::borrow::Cow;

use super::table::{Guide, SIZE, Table, median};
use super::{Blend, BlendConfig, Warning};
use crate::base::{Error, Result, check};
use crate::input::{Direction, OutcomeKind, Rows};
use choices::Choices;
use constants::*;
use held_out::Study;
use masses::Estimates;
use outcomes::Outcomes;
use parts::{Frame, Parts};
use sample::{Axis, Row};
use scale::{Point, Scale};
use window::Setting;

impl Rows {
    /// The blend's division of the rows into at most `count` folds, for other cross-validations to use.
    ///
    /// Copies, shared outcomes and cases stay together, times make blocks, and other rows are dealt
    /// in order of output.
    #[doc(hidden)]
    pub fn folds(&self, count: usize) -> Vec<usize> {
        let (mut rows, mut joined) = (sample::sorted(self, Direction::Increasing), Vec::new());
        copies::join(&mut rows, |copy, original| joined.push((copy as usize, original as usize)));
        sample::shuffle_ties(&mut rows);
        let (mut all, folds) =
            (vec![0; self.outputs.len()], folds::assign(&rows, &Outcomes::of(&rows), count.max(2)));
        rows.iter().zip(folds).for_each(|(row, fold)| all[row.origin as usize] = fold);
        joined.into_iter().for_each(|(copy, original)| all[copy] = all[original]);
        all
    }
}

/// The rows to learn from, sorted, and what had to be done to them.
fn tidied(given: &Rows, config: &BlendConfig) -> Result<(Vec<Row>, Vec<Warning>)> {
    let mut rows = sample::sorted(given, config.direction);
    let beyond = rows.iter().filter(|row| !config.bounds.contains(row.outcome));
    if let Some(&Row { outcome: value, origin, .. }) = beyond.min_by_key(|row| row.origin) {
        let error = Error::OutOfRange { name: "outcome", value, expected: "within the bounds" };
        return Err(error.in_case(origin as usize));
    }
    let is_enough = rows.len() >= Blend::FEWEST_ROWS;
    check::that("the number of rows", rows.len() as f64, is_enough, "at least 5 for the blend")?;
    copies::join(&mut rows, |_, _| ());
    sample::shuffle_ties(&mut rows);
    let mut wild: Vec<usize> =
        wild::remove(&mut rows).iter().map(|row| row.origin as usize).collect();
    wild.sort_unstable();
    let warning = |row: usize| Warning::WildRow {
        row,
        output: given.outputs[row],
        outcome: given.outcomes[row],
    };
    let warnings = wild.into_iter().map(warning).chain(sample::cap_weights(&mut rows)).collect();
    if given.times.is_some() {
        sample::favour_recent(&mut rows);
    }
    Ok((rows, warnings))
}

/// The frame and the points of the rows that are not on a point mass.
fn framed(rest: &[Row], outcomes: &Outcomes) -> (Frame, Vec<Point>) {
    let (axes, step) = (Axis::of(rest), outcomes.support.step());
    let (scale, points) = Scale::fit(rest, &axes, step / 4.0);
    let errors = || dependence::clipped_errors(&points);
    let rows_per_case = dependence::rows_per_case(rest, outcomes, errors);
    let setting =
        Setting { rows_per_case, spare_scale: (outcomes.mean_gap / axes[1].unit).min(1.0) };
    let floor = Some(outcomes.support.ends[0])
        .filter(|&end| end > f64::MIN)
        .map(|end| axes[1].standardise(end));
    (Frame { axes, scale, setting, step: (step / axes[1].unit).min(2.0), floor }, points)
}

/// Runs the whole recipe, but for the cross-validation if an `earlier` table's choices can be kept.
pub(super) fn fit(
    given: &Rows,
    config: &BlendConfig,
    earlier: Option<&Table>,
) -> Result<(Table, Option<Guide>, Vec<Warning>)> {
    let (rows, mut warnings) = tidied(given, config)?;
    let outcomes = Outcomes { horizon: given.horizon, ..Outcomes::of(&rows) };
    let is_explained = given.times.is_some() || given.cases.is_some() || outcomes.have_events();
    let (plain, is_serial) = tabulate(&rows, &outcomes, config, earlier, !is_explained)?;
    let guided = match given.features.width() {
        0 => None,
        _ => features::guide(rows, &given.features, &outcomes, &plain, config, is_serial)?,
    };
    let (table, guide, is_serial) = match guided {
        Some((table, guide, is_serial)) => (table, Some(guide), is_serial),
        None => (plain, None, is_serial),
    };
    warnings.extend(is_serial.then_some(Warning::SerialErrors));
    let are_unhelpful = given.features.width() > 0 && guide.is_none();
    warnings.extend(are_unhelpful.then_some(Warning::UnhelpfulFeatures));
    Ok((table, guide, warnings))
}

/// The table of tidied rows, and whether their errors are serial if that is to be checked.
fn tabulate(
    rows: &[Row],
    outcomes: &Outcomes,
    config: &BlendConfig,
    earlier: Option<&Table>,
    checks_order: bool,
) -> Result<(Table, bool)> {
    let mut rest = Cow::from(rows);
    if !outcomes.masses.is_empty() {
        rest.to_mut().retain(|row| !outcomes.masses.contains(&row.outcome));
    }
    let (frame, points) = framed(&rest, outcomes);
    let is_serial = checks_order && dependence::is_serial(&rest, &points);

    let is_alike = |table: &&Table| {
        [table.kind, outcomes.kind] == [OutcomeKind::Continuous; 2]
            && table.weights.iter().map(|part| part.0).eq(PARTS)
    };
    let choose = || match earlier.filter(is_alike) {
        Some(table) => Ok(Choices::kept_from(table)),
        None => Choices::new(&Study::new(rows, &points, outcomes, frame, config.bounds), config),
    };
    let fit_all = || Parts::fit(&points, frame, usize::MAX);
    let (choices, parts) = if rows.len() < PARALLEL_ROWS {
        (choose(), fit_all())
    } else {
        rayon::join(choose, fit_all)
    };
    let (Choices { weights, sharpness, shape, validation }, parts) = (choices?, parts?);

    let shares: Vec<f64> = weights.iter().map(|part| part.1).collect();
    let mut each = [[0.0; SIZE]; PARTS.len()];
    let mut averaged = |output| {
        parts.write_quantiles(output, &mut each);
        weights::average(&each, &shares)
    };
    let kept = (outcomes.horizon > 1 && outcomes.masses.is_empty()).then(|| {
        let some = rest.iter().step_by(rest.len().div_ceil(CORRECTION_OUTPUTS));
        let cases = rest.len() as f64 / frame.setting.rows_per_case;
        dependence::kept_correction(some.map(|row| (row.output, averaged(row.output))), cases)
    });
    let (outputs, knots) = knots::place(&rest, |output| {
        let quantiles = averaged(output);
        let back = kept.map_or(0.0, |kept| (1.0 - kept) * (median(&quantiles) - output));
        quantiles.map(|value| value - back)
    });
    let curve =
        |(&mass, sharpness)| (mass, Estimates::fit(rows, mass).curve(sharpness, shape.surest));
    let masses = outcomes.masses.iter().zip(sharpness).map(curve).collect();
    let (edges, kind) = (parts.edges, outcomes.kind);
    let table = Table { outputs, knots, edges, masses, shape, kind, weights, validation };
    let needed = "outcomes whose forecasts stay finite";
    table.check().map_err(|_| Error::Unsupported { method: "the blend", needed })?;
    Ok((table, is_serial))
}
