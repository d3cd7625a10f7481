//! The isotonic solution at one threshold, updated by pooling adjacent violators.

use std::cmp::Ordering;

use super::mass::Mass;
use super::surface::Rise;

/// Neighbouring outputs that share a block over a range of thresholds.
#[derive(Clone, Copy, Default)]
pub(super) struct Run<M> {
    /// The first position.
    pub start: u32,
    pub weight: M,
    /// The weight of the rows whose outcome lies below the range.
    pub before: M,
    /// The weight of the rows whose outcome lies below or in the range.
    pub after: M,
}

/// The runs `first..end`, whose CDF value is `below / weight`.
#[derive(Clone, Copy, Default)]
struct Block<M> {
    first: u32,
    end: u32,
    weight: M,
    below: M,
}

impl<M: Mass> Block<M> {
    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        M::compare(self.below, self.weight, other.below, other.weight)
    }
}

/// A partition of runs into blocks with strictly falling values.
pub(super) struct Blocks<M> {
    positions: u32,
    /// For each run, the first run of its block.
    heads: Vec<u32>,
    /// Each block, at the index of its first run.
    blocks: Vec<Block<M>>,
    /// The heads of the blocks that gained rows, ascending.
    touched: Vec<u32>,
    /// The blocks that replace them.
    fresh: Vec<Block<M>>,
    count: usize,
}

impl<M: Mass> Blocks<M> {
    pub fn new(positions: u32) -> Self {
        Self { positions, heads: vec![], blocks: vec![], touched: vec![], fresh: vec![], count: 1 }
    }

    /// The number of blocks at the last [`Self::reset`].
    pub fn count(&self) -> usize {
        self.count
    }

    /// Solves from scratch for the `before` masses of `runs`.
    pub fn reset(&mut self, runs: &[Run<M>]) {
        self.heads.resize(runs.len(), 0);
        self.blocks.resize(runs.len(), Block::default());
        self.pool(runs, 0, runs.len() as u32);
        self.count = self.fresh.len();
        self.commit();
    }

    /// Notes that a run gained a row. Calls between two [`Self::settle`] must not descend.
    #[inline]
    pub fn touch(&mut self, run: usize) {
        let head = self.heads[run];
        if self.touched.last() != Some(&head) {
            self.touched.push(head);
        }
    }

    /// Restores the solution, records where it rose, and returns the number of runs visited.
    #[inline]
    pub fn settle(&mut self, runs: &[Run<M>], threshold: u32, rises: &mut Vec<Rise>) -> usize {
        for index in 0..self.touched.len() {
            let mut block = self.blocks[self.touched[index] as usize];
            let own = &runs[block.first as usize..block.end as usize];
            block.below = own.iter().fold(M::default(), |below, run| below + run.before);
            // Most blocks stay whole, and finding that out takes no unpredictable branch.
            let (mut weight, mut below, mut splits) = (M::default(), M::default(), false);
            for run in own {
                (weight, below) = (weight + run.weight, below + run.before);
                splits |= M::compare(below, weight, block.below, block.weight).is_gt();
            }
            if splits { self.pool(runs, block.first, block.end) } else { self.push(block) }
        }
        self.touched.clear();
        let position = |run: u32| runs.get(run as usize).map_or(self.positions, |run| run.start);
        let mut visited = 0;
        for block in &self.fresh {
            visited += (block.end - block.first) as usize;
            // Old values fall strictly and none exceeds the new one: only the first can equal it.
            let old = &self.blocks[self.heads[block.first as usize] as usize];
            let from = if old.compare(block).is_eq() { old.end } else { block.first };
            if from < block.end {
                rises.push(Rise {
                    start: position(from),
                    end: position(block.end),
                    threshold,
                    value: block.below.share(block.weight),
                });
            }
        }
        self.commit();
        visited
    }

    fn pool(&mut self, runs: &[Run<M>], first: u32, end: u32) {
        for (index, run) in (first..end).zip(&runs[first as usize..end as usize]) {
            self.push(Block {
                first: index,
                end: index + 1,
                weight: run.weight,
                below: run.before,
            });
        }
    }

    /// Adds a block to `fresh`. Values only rise, so pooling spreads only leftward.
    #[inline(always)]
    fn push(&mut self, mut block: Block<M>) {
        while block.first > 0 {
            let top = self.fresh.last().filter(|left| left.end == block.first);
            let is_fresh = top.is_some();
            let left =
                top.unwrap_or_else(|| &self.blocks[self.heads[block.first as usize - 1] as usize]);
            if left.compare(&block).is_gt() {
                break;
            }
            block.first = left.first;
            block.weight += left.weight;
            block.below += left.below;
            if is_fresh {
                self.fresh.pop();
            }
        }
        self.fresh.push(block);
    }

    #[inline]
    fn commit(&mut self) {
        for block in self.fresh.drain(..) {
            self.heads[block.first as usize..block.end as usize].fill(block.first);
            self.blocks[block.first as usize] = block;
        }
    }
}
