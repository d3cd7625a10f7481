//! The band at one output and one threshold.
//!
//! A new row can only split the block of the fit that it falls in, and join the rest of that to the
//! blocks on one side. So only the rows of that block are read.

use std::ops::Range;

use super::tally::Tally;
use crate::distribution::Interval;
use crate::paper::EasyUq;

/// A fit, with its rows in order of output.
#[derive(Debug, Clone)]
pub(super) struct ByPosition {
    pub fit: EasyUq,
    /// The threshold of each row.
    thresholds: Vec<u32>,
    /// The first row of each position, and the number of rows at the end.
    starts: Vec<u32>,
}

impl ByPosition {
    pub fn new(fit: EasyUq) -> Self {
        let rows = &fit.rows;
        let mut starts = vec![0; rows.outputs.len() + 1];
        rows.positions.iter().for_each(|&position| starts[position as usize + 1] += 1);
        (1..starts.len()).for_each(|position| starts[position] += starts[position - 1]);
        let (mut thresholds, mut next) = (vec![0; rows.len()], starts.clone());
        for threshold in 0..rows.outcomes.len() {
            for &position in &rows.positions[rows.at(threshold)] {
                thresholds[next[position as usize] as usize] = threshold as u32;
                next[position as usize] += 1;
            }
        }
        Self { fit, thresholds, starts }
    }

    /// The band over the first `level` thresholds, at or between the positions `at`.
    pub fn over(&self, at: &Range<usize>, level: usize) -> Interval {
        let [plain, mirrored] =
            [false, true].map(|is_mirrored| View { band: self, level: level as u32, is_mirrored });
        let (low, high) =
            (plain.with_a_miss(at.clone()), mirrored.with_a_miss(mirrored.unmirrored(at.clone())));
        Interval { lower: low.share(), upper: (high.rows - high.hits) as f64 / high.rows as f64 }
    }

    /// The widest gap at one place, by bisecting the thresholds.
    pub fn widest(&self, at: &Range<usize>) -> f64 {
        let point = |level: usize| (level, self.over(at, level));
        let (first, last) = (point(0), point(self.fit.thresholds().len()));
        let mut widest = first.1.width().max(last.1.width());
        // Both CDFs rise, which bounds the gap between two thresholds. Halving all open ranges in
        // turn finds a wide gap early, and that closes most of them.
        let mut open = std::collections::VecDeque::from([(first, last)]);
        while let Some((low, high)) = open.pop_front() {
            if high.0 > low.0 + 1 && high.1.upper - low.1.lower > widest {
                let middle = point(low.0.midpoint(high.0));
                widest = widest.max(middle.1.width());
                open.extend([(low, middle), (middle, high)]);
            }
        }
        widest
    }
}

/// The fit over the first `level` thresholds. Mirrored, positions run backwards and the rows above
/// those thresholds count, which turns the upper band into a lower one.
struct View<'a> {
    band: &'a ByPosition,
    level: u32,
    is_mirrored: bool,
}

/// The first of `range` that fails, where those that pass come first.
fn first_failing(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        range = if passes(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

impl View<'_> {
    fn positions(&self) -> usize {
        self.band.starts.len() - 1
    }

    fn unmirrored(&self, range: Range<usize>) -> Range<usize> {
        if self.is_mirrored {
            self.positions() - range.end..self.positions() - range.start
        } else {
            range
        }
    }

    fn cdf(&self, position: usize) -> f64 {
        let position = self.unmirrored(position..position + 1).start;
        self.band.fit.surface.value(position as u32, self.level)
    }

    /// The positions that share a block with `position`.
    fn block(&self, position: usize) -> Range<usize> {
        let value = self.cdf(position);
        first_failing(0..position, |other| self.cdf(other) != value)
            ..first_failing(position..self.positions(), |other| self.cdf(other) == value)
    }

    fn rows(&self, positions: Range<usize>) -> &[u32] {
        let (Range { start, end }, starts) = (self.unmirrored(positions), &self.band.starts);
        &self.band.thresholds[starts[start] as usize..starts[end] as usize]
    }

    fn count(&self, rows: usize, below: usize) -> Tally {
        Tally {
            hits: if self.is_mirrored { rows - below } else { below } as u64,
            rows: rows as u64,
        }
    }

    fn tally(&self, positions: Range<usize>) -> Tally {
        let rows = self.rows(positions);
        self.count(rows.len(), rows.iter().filter(|&&threshold| threshold < self.level).count())
    }

    /// The tally from the start of a block to its end, which the fit already knows.
    fn whole_block(&self, start: usize) -> (Tally, usize) {
        let value = self.cdf(start);
        let end = first_failing(start..self.positions(), |other| self.cdf(other) == value);
        let rows = self.rows(start..end).len();
        (self.count(rows, (value * rows as f64).round() as usize), end)
    }

    /// The block of a new row that does not count, at or between the positions `at`: the least over
    /// its starts of the greatest over its ends.
    fn with_a_miss(&self, at: Range<usize>) -> Tally {
        let is_inside = at.start < self.positions() && at.end > 0;
        let block = is_inside.then(|| self.block(at.start)).filter(|block| block.start < at.end);
        let Range { start, mut end } = block.clone().unwrap_or(at.clone());
        let whole = block.map_or(Tally::default(), |block| self.whole_block(block.start).0);
        if whole.hits == 0 && whole.rows > 0 {
            return Tally::MISS;
        }
        // If every row of the block counts, the new one starts a block of its own.
        let (start, mut right) = if whole.hits == whole.rows {
            let rows = self.rows(at.start..end).len() as u64;
            (at.start, Tally { hits: rows, rows })
        } else {
            (start, self.tally(at.start..end))
        };
        right.rows += 1;
        loop {
            let (mut lowest, mut all) = (right, right);
            for position in (start..at.start).rev() {
                all = all.plus(self.tally(position..position + 1));
                lowest = if lowest.exceeds(all) { all } else { lowest };
            }
            let unextended = end;
            while end < self.positions()
                && let (next, after) = self.whole_block(end)
                && next.exceeds(lowest)
            {
                (lowest, right, end) = (lowest.plus(next), right.plus(next), after);
            }
            if end == unextended {
                return lowest;
            }
        }
    }
}
