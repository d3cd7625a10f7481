//! The width of an average of the blends of several columns or windows.

use std::collections::VecDeque;

use easyuq::{Forecast, Predictive, Result};

/// In a backtest a pool learns its width from so many of its latest forecasts, and from all of one time.
const MEMORY: usize = 200;
/// Until it has made some, its own width counts as much as so many forecasts.
const PRIOR_CASES: f64 = 20.0;

/// By what factor a forecast's 90% interval would just have reached `outcome`, up to 4.
pub(crate) fn needed_stretch(forecast: &impl Predictive, outcome: f64) -> Result<f64> {
    let median = forecast.quantile(0.5)?;
    let end = forecast.quantile(if outcome < median { 0.05 } else { 0.95 })?;
    Ok(((outcome - median).abs() / (end - median).abs().max(f64::MIN_POSITIVE)).min(4.0))
}

/// The stretch that makes an average of blends cover as they do. It errs less than they, so at
/// their width it would cover too much.
///
/// Each case is the parts' forecasts for a training row, and its outcome. Those rows flatter the
/// parts and their average alike.
pub(crate) fn narrowing(
    cases: impl Iterator<Item = Result<(Vec<Forecast>, f64)>>,
    weights: &[f64],
) -> Result<f64> {
    // Squares stress the errors near the interval's ends. The kernel would cancel, and is slow.
    let square = |forecast: &Forecast, outcome: f64| {
        let needed = match forecast {
            Forecast::Smooth(smooth) => needed_stretch(smooth.discrete(), outcome),
            other => needed_stretch(other, outcome),
        };
        needed.map(|needed| needed.min(1.5).powi(2))
    };
    let (mut together, mut apart) = (f64::MIN_POSITIVE, f64::MIN_POSITIVE);
    for case in cases {
        let (parts, outcome) = case?;
        for (part, weight) in parts.iter().zip(weights) {
            apart += weight * square(part, outcome)?;
        }
        together += square(&Forecast::average(parts, weights, 1.0)?, outcome)?;
    }
    Ok((together / apart).sqrt().clamp(0.25, 1.0))
}

/// What a pool has learned from its own past forecasts in a backtest.
#[derive(Debug, Default)]
pub(crate) struct Experience {
    /// The step of each forecast with an outcome, and the stretch that it would have needed.
    past: VecDeque<(usize, f64)>,
    /// The last answer of [`Self::stretch`], with its argument.
    last: Option<(usize, f64)>,
}

impl Experience {
    /// Notes a forecast, before any stretch.
    pub fn add(&mut self, step: usize, needed: f64) {
        self.past.insert(self.past.partition_point(|past| past.0 <= step), (step, needed));
    }

    /// The stretch at which 90% intervals would have covered, of the forecasts before step `known`.
    pub fn stretch(&mut self, known: usize) -> f64 {
        if let Some((_, stretch)) = self.last.filter(|last| last.0 == known) {
            return stretch;
        }
        let count = self.past.partition_point(|past| past.0 < known);
        let oldest = self.past.get(count.saturating_sub(MEMORY)).map_or(0, |past| past.0);
        let forgotten = self.past.partition_point(|past| past.0 < oldest);
        self.past.drain(..forgotten);
        let mut needed: Vec<f64> =
            self.past.iter().take(count - forgotten).map(|past| past.1).collect();
        needed.sort_unstable_by(f64::total_cmp);
        // The mean over a band of levels is steadier than one order statistic.
        let count = needed.len() as f64;
        let band = &needed[(0.85 * count).ceil() as usize..(0.95 * count).ceil() as usize];
        let logs: f64 = band.iter().map(|needed| needed.max(0.25).ln() / band.len() as f64).sum();
        let stretch = (logs * count / (count + PRIOR_CASES)).exp();
        self.last = Some((known, stretch));
        stretch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn experience_counts_only_recent_outcomes_that_are_known() {
        let mut experience = Experience::default();
        (0..600).for_each(|step| experience.add(step, if step < 300 { 0.5 } else { 2.0 }));
        assert_eq!(experience.stretch(0), 1.0);
        for (known, needed) in [(300, 0.5_f64), (500, 2.0)] {
            assert!((experience.stretch(known) - needed.powf(200.0 / 220.0)).abs() < 1e-12);
        }
    }
}
