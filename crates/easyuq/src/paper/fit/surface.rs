//! All fitted CDFs in linear memory: the places where they rise, and an index over those.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::OnceLock;

use crate::distribution::List;

/// At `threshold`, the CDFs at the positions `start..end` rise to `value`.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Rise {
    pub start: u32,
    pub end: u32,
    pub threshold: u32,
    pub value: f64,
}

impl Rise {
    #[inline]
    pub fn covers(&self, position: u32) -> bool {
        position.wrapping_sub(self.start) < self.end - self.start
    }

    /// The first position `p` such that the rise covers `p` or `p + 1`.
    fn reach(&self) -> usize {
        self.start.saturating_sub(1) as usize
    }
}

/// Rises, listed by windows of positions (Chazelle's filtering search).
///
/// A window lists, in order of threshold, each rise that covers one of its positions or the next
/// one. It grows while its list stays within twice what any one position needs, so a query takes
/// time proportional to its answer and the lists take linear space.
#[derive(Debug, Clone)]
pub(crate) struct Surface {
    pub rises: Vec<Rise>,
    /// The first position of each window, and the number of positions at the end.
    windows: Vec<u32>,
    /// Where each window's list starts in `lists`, and their total length at the end.
    offsets: Vec<usize>,
    lists: Vec<u32>,
    /// For each window, the means at its positions and the next, once they are asked for.
    pub means: Vec<OnceLock<Option<Vec<f64>>>>,
}

/// The point at `share` of the way from `position` to `next`, which is the same if the share is 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spot {
    pub window: usize,
    pub position: u32,
    pub next: u32,
    pub share: f64,
}

impl Spot {
    /// The CDF from those at both positions. In this form equal ones give exactly their common value.
    #[inline]
    pub fn between(&self, left: f64, right: f64) -> f64 {
        // The bits of numbers that are not negative have their order.
        f64::from_bits((right + (1.0 - self.share) * (left - right)).to_bits().min(left.to_bits()))
    }
}

impl Surface {
    pub fn new(rises: Vec<Rise>, positions: usize) -> Self {
        // How many rises begin and end at each position.
        let mut events = vec![(0_u32, 0_u32); positions + 1];
        for rise in &rises {
            events[rise.reach()].0 += 1;
            events[rise.end as usize].1 += 1;
        }
        let (mut windows, mut offsets) = (vec![0], vec![0]);
        let mut window_of = Vec::with_capacity(positions);
        let (mut open, mut listed, mut fewest) = (0, 0, usize::MAX);
        for (position, &(begun, ended)) in events[..positions].iter().enumerate() {
            open = open + begun as usize - ended as usize;
            fewest = fewest.min(open);
            if listed + begun as usize > 2 * fewest + 8 {
                windows.push(position as u32);
                offsets.push(offsets[offsets.len() - 1] + listed);
                (listed, fewest) = (open, open);
            } else {
                listed += begun as usize;
            }
            window_of.push(windows.len() as u32 - 1);
        }
        drop(events);
        windows.push(positions as u32);
        offsets.push(offsets[offsets.len() - 1] + listed);

        let mut lists = vec![0; offsets[offsets.len() - 1]];
        let mut cursors = offsets.clone();
        for (index, rise) in rises.iter().enumerate() {
            let (first, last) = (window_of[rise.reach()], window_of[rise.end as usize - 1]);
            for cursor in &mut cursors[first as usize..=last as usize] {
                lists[*cursor] = index as u32;
                *cursor += 1;
            }
        }
        Self { means: vec![OnceLock::new(); windows.len() - 1], rises, windows, offsets, lists }
    }

    pub fn window_count(&self) -> usize {
        self.windows.len() - 1
    }

    pub fn window_of(&self, position: u32) -> usize {
        self.windows.partition_point(|&start| start <= position) - 1
    }

    pub fn positions(&self, window: usize) -> Range<u32> {
        self.windows[window]..self.windows[window + 1]
    }

    /// The numbers of a window's rises.
    pub fn indices(&self, window: usize) -> &[u32] {
        &self.lists[self.offsets[window]..self.offsets[window + 1]]
    }

    pub fn rise(&self, index: &u32) -> &Rise {
        &self.rises[*index as usize]
    }

    pub fn listed(&self, window: usize) -> impl ExactSizeIterator<Item = &Rise> {
        self.indices(window).iter().map(|index| self.rise(index))
    }

    pub fn spot(&self, position: u32, share: f64) -> Spot {
        Spot {
            window: self.window_of(position),
            position,
            next: position + u32::from(share > 0.0),
            share,
        }
    }

    /// The CDF at `position` after the first rises of its window.
    pub fn reached(&self, first: &[u32], position: u32) -> f64 {
        first
            .iter()
            .map(|index| self.rise(index))
            .rfind(|rise| rise.covers(position))
            .map_or(0.0, |rise| rise.value)
    }

    /// The CDF at `position` over the first so many thresholds, in about logarithmic time.
    pub fn value(&self, position: u32, thresholds: u32) -> f64 {
        let list = self.indices(self.window_of(position));
        self.reached(
            &list[..list.partition_point(|index| self.rise(index).threshold < thresholds)],
            position,
        )
    }

    /// The whole forecast.
    pub fn list(&self, spot: Spot, outcomes: &[f64]) -> List {
        let (Spot { position, next, .. }, listed) = (spot, self.listed(spot.window));
        // Which rises count is unpredictable, so every one is written, and only the count depends on it.
        let (mut values, mut cumulative) =
            (vec![0.0; listed.len() + 1], vec![0.0; listed.len() + 1]);
        let (mut left, mut right, mut count) = (0_u64, 0_u64, 0);
        let (mut last_threshold, mut last_value) = (u32::MAX, 0_u64);
        for rise in listed {
            left = select_unpredictable(rise.covers(position), rise.value.to_bits(), left);
            right = select_unpredictable(rise.covers(next), rise.value.to_bits(), right);
            let value = spot.between(f64::from_bits(left), f64::from_bits(right)).to_bits();
            let grows = value > last_value;
            count -= usize::from(grows & (rise.threshold == last_threshold));
            values[count] = outcomes[rise.threshold as usize];
            cumulative[count] = f64::from_bits(value);
            count += usize::from(grows);
            last_threshold = select_unpredictable(grows, rise.threshold, last_threshold);
            last_value = last_value.max(value);
        }
        values.truncate(count);
        cumulative.truncate(count);
        List { values, cumulative }
    }
}
