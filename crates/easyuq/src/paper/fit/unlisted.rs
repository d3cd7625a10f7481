//! The forecast of a large fit, which finds one quantile or probability without the others.

use std::sync::Arc;

use super::means;
use super::ranked::Ranked;
use super::surface::{Spot, Surface};
use crate::distribution::{List, Source};

pub(super) struct Unlisted {
    pub rows: Arc<Ranked>,
    pub surface: Arc<Surface>,
    pub spot: Spot,
}

impl Unlisted {
    /// The CDF after the first rises of the window.
    fn reached(&self, first: &[u32]) -> f64 {
        let [left, right] =
            [self.spot.position, self.spot.next].map(|at| self.surface.reached(first, at));
        self.spot.between(left, right)
    }

    fn outcome(&self, index: &u32) -> f64 {
        self.rows.outcomes[self.surface.rise(index).threshold as usize]
    }
}

impl Source for Unlisted {
    fn list(&self) -> List {
        self.surface.list(self.spot, &self.rows.outcomes)
    }

    fn cdf(&self, threshold: f64) -> f64 {
        let list = self.surface.indices(self.spot.window);
        self.reached(&list[..list.partition_point(|index| self.outcome(index) <= threshold)])
    }

    fn quantile(&self, level: f64) -> f64 {
        let (list, level) = (self.surface.indices(self.spot.window), level.max(f64::MIN_POSITIVE));
        let (mut low, mut high) = (0, list.len() - 1);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.reached(&list[..=middle]) < level {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        self.outcome(&list[low])
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Option<f64> {
        let (Spot { window, position, next, share }, surface) = (self.spot, &self.surface);
        let list = surface.indices(window);
        if lower > self.outcome(&list[0]) || upper < self.outcome(&list[list.len() - 1]) {
            return None;
        }
        let means = surface.means[window]
            .get_or_init(|| means::of_window(surface, window, &self.rows.outcomes));
        let [left, right] = [position, next].map(|at| {
            means.as_ref().map(|means| means[(at - surface.positions(window).start) as usize])
        });
        Some(left? + share * (right? - left?))
    }
}
