//! One list of atoms, shared by all its shifts, with the integrals that make scores logarithmic.

use std::sync::{Arc, OnceLock};

use super::list::List;
use super::points::Points;
use super::source::Source;

struct Index {
    list: List,
    mean: f64,
    /// At each atom, the integrals of F and F² below it, and those of 1 − F and (1 − F)² above it.
    integrals: Vec<[[f64; 2]; 2]>,
    /// For the first bandwidth that asked.
    condensed: OnceLock<(f64, Arc<Points>)>,
}

pub(super) struct Indexed {
    index: Arc<Index>,
    offset: f64,
}

/// `sums` after a further step of the given width and height.
fn further(sums: [f64; 2], width: f64, height: f64) -> [f64; 2] {
    [sums[0] + width * height, sums[1] + width * height * height]
}

impl Indexed {
    pub fn new(list: List) -> Self {
        let List { values, cumulative } = &list;
        let mut integrals = vec![[[0.0; 2]; 2]; values.len()];
        for (up, down) in (1..values.len()).zip((1..values.len()).rev()) {
            let width = |at: usize| values[at] - values[at - 1];
            integrals[up][0] = further(integrals[up - 1][0], width(up), cumulative[up - 1]);
            integrals[down - 1][1] =
                further(integrals[down][1], width(down), 1.0 - cumulative[down - 1]);
        }
        let mean = list.mean_within(f64::NEG_INFINITY, f64::INFINITY);
        Self {
            index: Arc::new(Index { list, mean, integrals, condensed: OnceLock::new() }),
            offset: 0.0,
        }
    }

    /// The integrals below and above a threshold.
    fn integrals(&self, threshold: f64) -> [[f64; 2]; 2] {
        let (Index { list, integrals, .. }, threshold) = (&*self.index, threshold - self.offset);
        let next = list.values.partition_point(|&value| value <= threshold);
        let cdf = list.mass_of_first(next);
        let below = next
            .checked_sub(1)
            .map(|at| further(integrals[at][0], threshold - list.values[at], cdf));
        let above = list
            .values
            .get(next)
            .map(|value| further(integrals[next][1], value - threshold, 1.0 - cdf));
        [below, above].map(Option::unwrap_or_default)
    }
}

/// A difference of sums is kept unless one is so much larger that few digits are left.
fn trusted(result: f64, cancelled: f64, scale: f64) -> Option<f64> {
    (result.is_finite() && cancelled <= 1e4 * scale).then_some(result)
}

impl Source for Indexed {
    fn list(&self) -> List {
        self.index.list.mapped(|value| value + self.offset)
    }

    fn cdf(&self, threshold: f64) -> f64 {
        let list = &self.index.list;
        list.mass_of_first(list.values.partition_point(|value| value + self.offset <= threshold))
    }

    fn quantile(&self, level: f64) -> f64 {
        self.index.list.quantile(level) + self.offset + 0.0
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Option<f64> {
        let (raised, lowered) = (self.integrals(lower)[0][0], self.integrals(upper)[1][0]);
        let mean = (self.index.mean + self.offset + raised - lowered).clamp(lower, upper);
        trusted(mean, raised + lowered, mean.abs())
    }

    fn crps(&self, outcome: f64, lower: f64, upper: f64) -> Option<f64> {
        let [[_, below], [_, above]] = self.integrals(outcome);
        let outside = self.integrals(lower)[0][1] + self.integrals(upper)[1][1];
        let crps = below + above - outside;
        trusted(crps, outside, crps)
    }

    fn shifted(&self, offset: f64) -> Option<Arc<dyn Source>> {
        // A second shift would round otherwise than the list does.
        (self.offset == 0.0).then(|| Arc::new(Self { index: self.index.clone(), offset }) as _)
    }

    fn condensed(&self, bandwidth: f64) -> Option<(Arc<Points>, f64)> {
        let Index { list, condensed, .. } = &*self.index;
        let condense = || {
            let (ranges, masses): (Vec<_>, _) =
                (list.values.iter().map(|&value| [value; 2]).collect(), list.masses());
            Arc::new(Points::condensed(&list.values, |at| masses[at], (&ranges, 1), bandwidth))
        };
        (list.values.len() >= Points::MANY).then(|| {
            match condensed.get_or_init(|| (bandwidth, condense())) {
                (first, points) if *first == bandwidth => (points.clone(), self.offset),
                _ => (condense(), self.offset),
            }
        })
    }
}
