//! Adaptive conformal inference: the level of an interval follows its recent misses.

use std::collections::BTreeMap;

use easyuq::{Interval, Predictive, Result};

use crate::prediction::Prediction;

pub(super) struct Adaptation {
    rate: f64,
    /// The share of misses that is aimed for, and the one that intervals are made for.
    aim: f64,
    miss_rate: f64,
    /// Each time whose outcomes are still to arrive, with its misses, its cases, and whether all its
    /// intervals were single points.
    pending: BTreeMap<usize, (f64, f64, bool)>,
}

impl Adaptation {
    pub fn new(rate: f64, level: f64) -> Self {
        Self { rate, aim: 1.0 - level, miss_rate: 1.0 - level, pending: BTreeMap::new() }
    }

    /// The interval for a row at the `step`-th time, knowing the outcomes before the `known`-th.
    pub fn interval(
        &mut self,
        prediction: &Prediction,
        bounds: Interval,
        (step, known): (usize, usize),
        outcome: f64,
    ) -> Result<Interval> {
        while let Some(time) = self.pending.first_entry().filter(|time| *time.key() < known) {
            let (misses, cases, are_points) = time.remove();
            // A point cannot narrow, so its hits must not store up narrowing for later intervals.
            let most = if are_points { self.miss_rate.max(self.aim) } else { f64::INFINITY };
            self.miss_rate = (self.miss_rate + self.rate * (self.aim - misses / cases)).min(most);
        }
        let interval = if self.miss_rate <= 0.0 {
            bounds
        } else {
            prediction.interval((1.0 - self.miss_rate).max(0.0))?
        };
        if !outcome.is_nan() {
            let (miss, is_point) =
                (f64::from(!interval.contains(outcome)), interval.width() == 0.0);
            let time = self.pending.entry(step).or_insert((0.0, 0.0, true));
            *time = (time.0 + miss, time.1 + 1.0, time.2 && is_point);
        }
        Ok(interval)
    }
}
