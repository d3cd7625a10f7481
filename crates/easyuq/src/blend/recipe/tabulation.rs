//! From tidied rows to their table.

use std::borrow::Cow;

use super::choices::Choices;
use super::constants::*;
use super::held_out::Study;
use super::masses::Estimates;
use super::outcomes::Outcomes;
use super::parts::{Frame, Parts};
use super::sample::{Axis, Row};
use super::scale::{Point, Scale};
use super::window::Setting;
use super::{dependence, ends, knots, weights};
use crate::base::{Error, Result};
use crate::blend::BlendConfig;
use crate::blend::table::{SIZE, Table, median};
use crate::input::OutcomeKind;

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

/// The table of tidied rows, and whether their errors are serial if that is to be checked.
pub(super) fn tabulate(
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
    let mut table =
        Table { outputs, knots, edges, masses, shape, kind, weights, validation, leeway: None };
    ends::loosen(&mut table, rows, outcomes);
    let needed = "outcomes whose forecasts stay finite";
    table.check().map_err(|_| Error::Unsupported { method: "the blend", needed })?;
    Ok((table, is_serial))
}
