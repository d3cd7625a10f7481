//! A large ensemble that is nearly in order, which is queried without being sorted.

use std::sync::Arc;

use super::list::List;
use super::points::Points;
use super::source::Source;

const BLOCK: usize = 32;
const LANES: usize = 4;
/// In a nearly sorted ensemble, no member is above one that comes a sixteenth of all later.
const DISORDER: usize = 16;

pub(crate) struct Members {
    values: Vec<f64>,
    /// The least and the greatest of each block.
    ranges: Vec<[f64; 2]>,
    /// For each block, the least from it on and the greatest up to it. Both ascend.
    hulls: Vec<[f64; 2]>,
}

/// Folds in lanes, which the compiler vectorises.
fn fold(values: &[f64], start: f64, step: impl Fn(f64, f64) -> f64) -> [f64; LANES] {
    let ((whole, rest), mut lanes) = (values.as_chunks::<LANES>(), [start; LANES]);
    for values in whole {
        lanes = std::array::from_fn(|lane| step(lanes[lane], values[lane]));
    }
    lanes.iter_mut().zip(rest).for_each(|(lane, &value)| *lane = step(*lane, value));
    lanes
}

impl Members {
    /// From finite values. They are given back if they are few, or far from sorted.
    pub fn new(values: Vec<f64>) -> Result<Self, Vec<f64>> {
        if values.len() < Points::MANY {
            return Err(values);
        }
        let (least, greatest) = (
            |a: f64, b: f64| if a < b { a } else { b },
            |a: f64, b: f64| if a > b { a } else { b },
        );
        let range = |block: &[f64]| {
            [
                fold(block, f64::MAX, least).into_iter().fold(f64::MAX, least),
                fold(block, f64::MIN, greatest).into_iter().fold(f64::MIN, greatest),
            ]
        };
        let ranges: Vec<[f64; 2]> = values.chunks(BLOCK).map(range).collect();
        let mut hulls = ranges.clone();
        for (up, down) in (1..hulls.len()).zip((1..hulls.len()).rev()) {
            hulls[up][1] = greatest(hulls[up][1], hulls[up - 1][1]);
            hulls[down - 1][0] = least(hulls[down - 1][0], hulls[down][0]);
        }
        let is_orderly = hulls
            .iter()
            .zip(&hulls[hulls.len() / DISORDER..])
            .all(|(early, late)| early[1] <= late[0]);
        if is_orderly { Ok(Self { values, ranges, hulls }) } else { Err(values) }
    }

    /// How many leading members are at most `low`, and the following ones that may be below `high`.
    fn around(&self, low: f64, high: f64) -> (usize, &[f64]) {
        let first = self.hulls.partition_point(|hull| hull[1] <= low);
        let end = first.max(self.hulls.partition_point(|hull| hull[0] <= high));
        let [first, end] = [first, end].map(|block| self.values.len().min(block * BLOCK));
        (first, &self.values[first..end])
    }

    /// The member with so many before it once they are sorted.
    pub fn ranked(&self, rank: usize) -> f64 {
        let [low, high] = self.hulls[rank / BLOCK];
        let (before, near) = self.around(low.next_down(), high);
        *near.to_vec().select_nth_unstable_by(rank - before, f64::total_cmp).1 + 0.0
    }

    /// The mean of a function of the members.
    pub fn average(&self, of: impl Fn(f64) -> f64) -> f64 {
        let share = (self.values.len() as f64).recip();
        fold(&self.values, 0.0, |sum, value| sum + share * of(value)).iter().sum()
    }
}

impl Source for Members {
    fn list(&self) -> List {
        List::from_members(self.values.clone())
    }

    fn cdf(&self, threshold: f64) -> f64 {
        let (before, near) = self.around(threshold, threshold);
        (before + near.iter().filter(|&&value| value <= threshold).count()) as f64
            / self.values.len() as f64
    }

    fn quantile(&self, level: f64) -> f64 {
        let count = self.values.len();
        let guess = ((level * count as f64) as usize).max(2) - 1;
        let reaching = (guess..count).find(|&members| members as f64 / count as f64 >= level);
        self.ranked(reaching.unwrap_or(count) - 1)
    }

    fn mean_within(&self, lower: f64, upper: f64) -> Option<f64> {
        let [low, high] = [self.hulls[0][0], self.hulls[self.hulls.len() - 1][1]]
            .map(|end| end.clamp(lower, upper));
        Some(self.average(|value| value.clamp(low, high)).clamp(low, high))
    }

    fn condensed(&self, bandwidth: f64) -> Option<(Arc<Points>, f64)> {
        let mass = (self.values.len() as f64).recip();
        Some((
            Arc::new(Points::condensed(&self.values, |_| mass, (&self.ranges, BLOCK), bandwidth)),
            0.0,
        ))
    }
}
