//! Basic EasyUQ as one of the parts.

use std::sync::LazyLock;

use super::constants::EASYUQ_TAILS;
use super::scale::Point;
use super::window::places;
use crate::base::Result;
use crate::blend::table::{LEVELS, Quantiles, SIZE, between};
use crate::distribution::Discrete;
use crate::paper::{EasyUq, EasyUqConfig};

pub(super) struct Isotonic {
    fit: EasyUq,
    /// The quantiles at each of the fit's outputs, if those are bins.
    binned: Vec<Quantiles>,
    /// The step of the outcomes' grid, or 0.
    step: f64,
    /// The size of the tails that it lacks in small samples, in units of the scale.
    tails: f64,
}

/// The quantiles of a forecast whose atoms are each spread evenly over one `step` of the grid.
///
/// Averaging such quantiles, and rounding them again, comes close to averaging the probabilities.
fn quantiles(forecast: &Discrete, step: f64) -> Quantiles {
    let (values, totals, mut quantiles) =
        (forecast.values(), forecast.cumulative(), LEVELS.middles);
    for (level, at) in quantiles.iter_mut().zip(places(totals)) {
        let before = || at.checked_sub(1).map_or(0.0, |last| totals[last]);
        let within =
            if step > 0.0 { (*level - before()) / (totals[at] - before()) - 0.5 } else { 0.0 };
        *level = values[at] + step * within;
    }
    // Scaled outcomes are off the grid, so their steps can overlap.
    if !quantiles.is_sorted() {
        quantiles.sort_by(f64::total_cmp);
    }
    quantiles
}

impl Isotonic {
    /// Fits to ascending points, worth `size` independent ones, in at most so many `bins`.
    pub fn fit(points: &[Point], bins: usize, step: f64, size: f64) -> Result<Self> {
        let (mut outputs, mut rest) = (Vec::with_capacity(points.len()), points);
        while !rest.is_empty() {
            let last = rest[points.len().div_ceil(bins).min(rest.len()) - 1].output;
            let count = rest.iter().take_while(|point| point.output <= last).count();
            outputs.resize(outputs.len() + count, rest[count / 2].output);
            rest = &rest[count..];
        }
        let column = |of: fn(&Point) -> f64| points.iter().map(of).collect::<Vec<f64>>();
        let is_weighted = points.iter().any(|point| point.weight != points[0].weight);
        let weights = is_weighted.then(|| column(|point| point.weight));
        let fit = EasyUqConfig::new().fit_slices(
            &outputs,
            &column(|point| point.outcome),
            weights.as_deref(),
        )?;
        let positions = 0..if points.len() > bins { fit.rows.outputs.len() as u32 } else { 0 };
        let binned =
            positions.map(|position| quantiles(&fit.forecast_at(position, 0.0), step)).collect();
        Ok(Self { fit, binned, step, tails: EASYUQ_TAILS / size.sqrt() })
    }

    /// Writes the quantiles for `output`, where errors have this `scale`.
    pub fn write_quantiles(&self, (output, scale): (f64, f64), written: &mut Quantiles) {
        static LOGISTIC: LazyLock<Quantiles> =
            LazyLock::new(|| LEVELS.middles.map(|level| libm::log(level / (1.0 - level))));
        let (left, right, share) = between(&self.fit.rows.outputs, output);
        if let (Some(left), Some(right)) = (self.binned.get(left), self.binned.get(right)) {
            (0..SIZE)
                .for_each(|cell| written[cell] = (1.0 - share) * left[cell] + share * right[cell]);
        } else {
            *written = quantiles(&self.fit.forecast_at(left as u32, share), self.step);
        }
        written
            .iter_mut()
            .zip(&*LOGISTIC)
            .for_each(|(value, tail)| *value += self.tails * scale * tail);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_spreads_each_atom_evenly() {
        let found = quantiles(&Discrete::ensemble(&[0.0, 1.0]).unwrap(), 1.0);
        assert!(
            found
                .iter()
                .zip(LEVELS.middles)
                .all(|(found, level)| (found - (2.0 * level - 0.5)).abs() < 1e-12)
        );
    }
}
