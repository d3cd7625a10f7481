//! Visiting the forecast at every training output in turn, by the few atoms that change.

use super::surface::Surface;
use crate::distribution::List;

/// The rises in the order in which they begin, and in that in which they end.
pub(crate) struct Walk<'a> {
    surface: &'a Surface,
    outcomes: &'a [f64],
    orders: [Vec<u64>; 2],
}

impl<'a> Walk<'a> {
    pub fn new(surface: &'a Surface, outcomes: &'a [f64]) -> Self {
        let order = |is_end: bool| {
            let rises = surface.rises.iter().zip(0..);
            let mut order: Vec<u64> = rises
                .map(|(rise, index)| {
                    u64::from(if is_end { rise.end } else { rise.start }) << 32 | index
                })
                .collect();
            order.sort_unstable();
            order
        };
        Self { surface, outcomes, orders: [order(false), order(true)] }
    }

    /// A cursor before the first position.
    pub fn start(&self) -> Cursor<'_> {
        Cursor {
            walk: self,
            done: [0; 2],
            list: List { values: Vec::new(), cumulative: Vec::new() },
        }
    }
}

pub(crate) struct Cursor<'a> {
    walk: &'a Walk<'a>,
    done: [usize; 2],
    list: List,
}

impl Cursor<'_> {
    /// The forecast at a position that is not before the last. Beside far heavier rows, an atom's
    /// mass may have rounded to zero.
    pub fn forecast_at(&mut self, position: u32) -> &List {
        let Walk { surface, outcomes, orders } = self.walk;
        loop {
            let [begin, end] =
                [0, 1].map(|kind| orders[kind].get(self.done[kind]).copied().unwrap_or(u64::MAX));
            let is_end = end >> 32 <= begin >> 32;
            let event = if is_end { end } else { begin };
            if event >> 32 > position.into() {
                return &self.list;
            }
            self.done[usize::from(is_end)] += 1;
            let (rise, List { values, cumulative }) =
                (surface.rise(&(event as u32)), &mut self.list);
            let outcome = outcomes[rise.threshold as usize];
            let at = values.partition_point(|&value| value < outcome);
            // A rise may be followed by another at its threshold, which then takes its place.
            let heir = (is_end && begin >> 32 == end >> 32).then(|| surface.rise(&(begin as u32)));
            match heir.filter(|heir| heir.threshold == rise.threshold) {
                Some(heir) => (cumulative[at], self.done[0]) = (heir.value, self.done[0] + 1),
                None if is_end => drop((values.remove(at), cumulative.remove(at))),
                None => {
                    values.insert(at, outcome);
                    cumulative.insert(at, rise.value);
                }
            }
        }
    }
}
