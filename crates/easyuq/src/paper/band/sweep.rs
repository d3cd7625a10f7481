//! The band's thickness at every output, in one pass over the thresholds.
//!
//! Both CDFs rise, so a gap is widest just after the upper one has. That happens only where its block
//! holds a row that has just come below the threshold, so few blocks are read at each step.

use super::tally::Tally;
use crate::paper::fit::Ranked;

#[derive(Clone, Copy)]
struct Block {
    start: usize,
    end: usize,
    tally: Tally,
    /// The first position that its upper CDFs draw on, unless it has just changed.
    reach: Option<usize>,
}

struct Sweep {
    tallies: Vec<Tally>,
    /// From the last position at which all rows count to the first at which none do. Outside, one of
    /// the CDFs stands still, so the gap is widest on the way in or out.
    blocks: Vec<Block>,
    frontier: usize,
    /// At each position, and between it and the next.
    widest: Vec<[f64; 2]>,
    uppers: Vec<f64>,
}

fn push(blocks: &mut Vec<Block>, mut block: Block) {
    while let Some(left) = blocks.pop_if(|left| !left.tally.exceeds(block.tally)) {
        block = Block {
            start: left.start,
            end: block.end,
            tally: left.tally.plus(block.tally),
            reach: None,
        };
    }
    blocks.push(block);
}

/// Joins the lower blocks among `before`, and tells how many that were.
fn joined_leftward(mut tally: Tally, before: &[Block]) -> (Tally, usize) {
    let mut joined = 0;
    for left in before.iter().rev() {
        if !tally.exceeds(left.tally) {
            break;
        }
        (tally, joined) = (tally.plus(left.tally), joined + 1);
    }
    (tally, joined)
}

fn joined_rightward(mut tally: Tally, after: &[Block]) -> Tally {
    for right in after {
        if !right.tally.exceeds(tally) {
            break;
        }
        tally = tally.plus(right.tally);
    }
    tally
}

impl Sweep {
    /// Moves the frontier past `position`, noting the gaps there while the lower CDF is still 0.
    fn advance(&mut self, position: usize) {
        let mut tally = Tally::HIT;
        for at in self.frontier..=position {
            tally = tally.plus(self.tallies[at]);
            self.widest[at] = [joined_leftward(tally, &self.blocks).0.share(); 2];
        }
        if self.frontier <= position {
            self.blocks.push(Block { start: self.frontier, end: position + 1, tally, reach: None });
            self.frontier = position + 1;
        }
    }

    /// Counts the rows at ascending `positions`, and pools their blocks again.
    fn count(&mut self, mut positions: &[u32]) {
        positions.iter().for_each(|&position| self.tallies[position as usize].hits += 1);
        for block in std::mem::take(&mut self.blocks) {
            let inside = positions.partition_point(|&position| (position as usize) < block.end);
            positions = &positions[inside..];
            if inside == 0 {
                push(&mut self.blocks, block);
                continue;
            }
            // A block splits only where the part before the split has the higher share.
            let own = &self.tallies[block.start..block.end];
            let mut rest = own.iter().fold(Tally::default(), |sum, &tally| sum.plus(tally));
            let (whole, mut part, mut start) = (rest, Tally::default(), block.start);
            for (end, &tally) in (block.start + 1..).zip(own) {
                (part, rest) = (part.plus(tally), rest.minus(tally));
                if whole.exceeds(rest) || rest.rows == 0 {
                    push(&mut self.blocks, Block { start, end, tally: part, reach: None });
                    (part, start) = (Tally::default(), end);
                }
            }
        }
    }

    /// Notes the gaps within one block.
    fn measure(&mut self, index: usize) {
        let (before, Block { start, end, tally, .. }) = (&self.blocks[..index], self.blocks[index]);
        let (after, own) = (&self.blocks[index + 1..], &self.tallies[start..end]);
        let (mut part, mut highest, mut upper, mut most) =
            (tally.plus(Tally::HIT), Tally::MISS, 0.0, 0);
        for (slot, &tally) in self.uppers[start..end].iter_mut().zip(own).rev() {
            if part.exceeds(highest) {
                let (joined, count) = joined_leftward(part, before);
                if joined.exceeds(highest) {
                    (highest, upper, most) = (joined, joined.share(), most.max(count));
                }
            }
            (*slot, part) = (upper, part.minus(tally));
        }
        let (mut part, mut lowest, mut lower) = (tally.plus(Tally::MISS), Tally::HIT, 1.0);
        for (at, &tally) in (start..end).zip(own) {
            if lowest.exceeds(part) {
                let joined = joined_rightward(part, after);
                if lowest.exceeds(joined) {
                    (lowest, lower) = (joined, joined.share());
                }
            }
            part = part.minus(tally);
            self.widest[at][0] = self.widest[at][0].max(self.uppers[at] - lower);
            if at > start {
                self.widest[at - 1][1] = self.widest[at - 1][1].max(self.uppers[at - 1] - lower);
            }
        }
        let next = joined_rightward(Tally::MISS, after).share();
        self.widest[end - 1][1] = self.widest[end - 1][1].max(self.uppers[end - 1] - next);
        self.blocks[index].reach = Some(self.blocks[index - most].start);
    }
}

/// The thickness at each position, and between it and the next.
pub(super) fn thicknesses(rows: &Ranked) -> Vec<[f64; 2]> {
    let count = rows.outputs.len();
    let mut sweep = Sweep {
        tallies: vec![Tally::default(); count],
        blocks: Vec::new(),
        frontier: 0,
        widest: vec![[0.0; 2]; count],
        uppers: vec![0.0; count],
    };
    rows.positions.iter().for_each(|&position| sweep.tallies[position as usize].rows += 1);
    for threshold in 0..rows.outcomes.len() {
        let positions = &rows.positions[rows.at(threshold)];
        sweep.advance(positions[positions.len() - 1] as usize);
        sweep.count(positions);
        let mut changed = 0;
        for index in 0..sweep.blocks.len() {
            let Block { end, reach, .. } = sweep.blocks[index];
            changed = if reach.is_none() { end } else { changed };
            if reach.is_none_or(|reach| reach < changed) {
                sweep.measure(index);
            }
        }
        sweep.blocks.retain(|block| block.tally.hits < block.tally.rows);
    }
    sweep.widest
}
