//! The width of a pool of blends in a backtest.

use std::collections::VecDeque;

use easyuq::{Predictive, Result, stretch_that_covers};

/// In a backtest a pool learns its width from so many of its latest forecasts, and from all of one time.
pub(crate) const MEMORY: usize = 200;

/// By what factor a forecast's 90% interval would just have reached `outcome`, up to 4.
pub(crate) fn needed_stretch(forecast: &impl Predictive, outcome: f64) -> Result<f64> {
    let median = forecast.quantile(0.5)?;
    let end = forecast.quantile(if outcome < median { 0.05 } else { 0.95 })?;
    Ok(((outcome - median).abs() / (end - median).abs().max(f64::MIN_POSITIVE)).min(4.0))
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
        let needed = self.past.iter().take(count - forgotten).map(|past| (past.1, 1.0)).collect();
        let stretch = stretch_that_covers(needed, 1.0, 0.0, 0.0);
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
