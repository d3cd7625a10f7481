//! Keeping a forecast on the values that the outcome takes, and off any single one.

use super::levels::FINE;
use crate::distribution::Discrete;
use crate::input::OutcomeKind;
use crate::paper::EasyUq;

/// One part's mass at one value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Atom {
    pub value: f64,
    pub mass: f32,
    pub part: u8,
}

/// Moves ascending atoms to the nearest past outcome, unless outcomes are continuous.
///
/// A point mass may have a continuous part beside it, so there atoms stay beyond an end of the past
/// outcomes that was seen only once.
pub(super) fn snap(atoms: &mut [Atom], kind: OutcomeKind, fit: &EasyUq) {
    if kind == OutcomeKind::Continuous {
        return;
    }
    let past = fit.thresholds();
    let is_open =
        |end: usize| matches!(kind, OutcomeKind::PointMass { .. }) && fit.rows.at(end).len() == 1;
    let mut above = 0;
    for Atom { value, .. } in atoms {
        if past.get(above).is_some_and(|next| next < value) {
            above += past[above..].partition_point(|past| past < value);
        }
        *value = match (above.checked_sub(1), past.get(above)) {
            // The margin keeps rounding from deciding a value halfway.
            (Some(low), Some(&high)) if *value - past[low] > (high - *value) * (1.0 + 1e-6) => high,
            (Some(low), Some(_)) => past[low],
            (low, _) if is_open(low.unwrap_or(0)) => *value,
            (low, _) => past[low.unwrap_or(0)],
        };
    }
}

/// The mixture of the parts. For continuous outcomes, its fine quantiles stand in for it.
pub(super) fn mix(atoms: &[Atom], weights: &[f64], kind: OutcomeKind, fit: &EasyUq) -> Discrete {
    let weighted =
        |atom: &Atom| (atom.value, f64::from(atom.mass) * weights[usize::from(atom.part)]);
    if kind != OutcomeKind::Continuous {
        return humble(Discrete::from_sorted(atoms.iter().map(weighted)), fit);
    }
    let mut total = 0.0;
    let totals = atoms.iter().map(|atom| {
        total += weighted(atom).1;
        total
    });
    let totals: Vec<f64> = totals.collect();
    humble(
        Discrete::from_sorted(FINE.of_totals(&totals).map(|(at, mass)| (atoms[at].value, mass))),
        fit,
    )
}

/// After n rows no value is surer than n / (n + 1). Any more goes to the past outcomes beside it.
fn humble(forecast: Discrete, fit: &EasyUq) -> Discrete {
    let most = fit.rows() as f64 / (fit.rows() + 1) as f64;
    let (past, sure) = (fit.thresholds(), forecast.value_at(0.5));
    // An exact line leaves atoms that differ by rounding alone.
    let sizes = [sure, past[past.len() / 4], past[3 * past.len() / 4]].map(f64::abs);
    let blur = 16.0 * f64::EPSILON * sizes.into_iter().fold(0.0, f64::max);
    let is_sure = |value: f64| (value - sure).abs() <= blur;
    let mass: f64 = forecast.atoms().filter(|atom| is_sure(atom.0)).map(|atom| atom.1).sum();
    if mass <= most {
        return forecast;
    }
    let below = past[..past.partition_point(|&value| value < sure - blur)].last();
    let above = past.get(past.partition_point(|&value| value <= sure + blur));
    let beside = below.into_iter().chain(above);
    let share = (mass - most) / beside.clone().count() as f64;
    let kept = forecast
        .atoms()
        .map(|(value, own)| (value, if is_sure(value) { own * most / mass } else { own }));
    let mut atoms: Vec<(f64, f64)> = kept.chain(beside.map(|&value| (value, share))).collect();
    atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
    Discrete::from_sorted(atoms.into_iter())
}
