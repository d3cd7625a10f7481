//! Isotonic regression under a partial order, threshold after threshold.
//!
//! The solution is a partition into blocks, each at its mean. When rows arrive, values only rise. So the
//! blocks that gained rows are solved anew, together with more and more of the blocks that precede them
//! and are now too low, until none is left. All comparisons are in integers.

use crate::cut::Network;
use crate::poset::Set;

/// `below` out of `total`. Totals stay under 2⁶², so that products fit.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Share {
    pub below: u64,
    pub total: u64,
}

impl Share {
    /// Positive if this share is the larger.
    fn over(self, other: Self) -> i128 {
        i128::from(self.below) * i128::from(other.total)
            - i128::from(other.below) * i128::from(self.total)
    }

    pub fn value(self) -> f64 {
        self.below as f64 / self.total as f64
    }
}

#[derive(Default)]
struct Block {
    /// Ascending.
    points: Vec<u32>,
    mean: Share,
}

pub(crate) struct Solver<'a> {
    predecessors: &'a [Set],
    network: Network<'a>,
    /// Each point's own rows.
    own: Vec<Share>,
    /// Each block, at the index of its first point.
    blocks: Vec<Block>,
    heads: Vec<u32>,
}

impl<'a> Solver<'a> {
    /// Below all outcomes, for points of the given weights.
    pub fn new(predecessors: &'a [Set], totals: &[u64]) -> Self {
        let own: Vec<Share> = totals.iter().map(|&total| Share { below: 0, total }).collect();
        let heads: Vec<u32> = (0..own.len() as u32).collect();
        let blocks = heads
            .iter()
            .zip(&own)
            .map(|(&point, &mean)| Block { points: vec![point], mean })
            .collect();
        Self { predecessors, network: Network::new(predecessors), own, blocks, heads }
    }

    /// The solution on `points` alone.
    fn solve(&mut self, points: Vec<u32>) -> Vec<Block> {
        let (mut solved, mut pending) = (Vec::new(), vec![points]);
        while let Some(points) = pending.pop() {
            let own = &self.own;
            let add = |sum: Share, &point: &u32| Share {
                below: sum.below + own[point as usize].below,
                total: sum.total + own[point as usize].total,
            };
            let mean = points.iter().fold(Share::default(), add);
            if mean.below == 0 || mean.below == mean.total {
                // These points do not need each other, and small blocks are quicker to solve again.
                solved.extend(
                    points
                        .iter()
                        .map(|&point| Block { points: vec![point], mean: own[point as usize] }),
                );
                continue;
            }
            match self.network.split(&points, |point| own[point].over(mean)) {
                (above, _) if above.is_empty() => solved.push(Block { points, mean }),
                (above, rest) => pending.extend([above, rest]),
            }
        }
        solved
    }

    /// The blocks outside `inside` that precede one of `solved` and are lower, lowest first.
    fn violators(&self, solved: &mut [Block], inside: &Set) -> Vec<u32> {
        solved.sort_by(|a, b| b.mean.over(a.mean).cmp(&0));
        let (mut seen, mut found) = (inside.clone(), Vec::new());
        let mean_of = |point: usize| self.blocks[self.heads[point] as usize].mean;
        for block in solved {
            let mut before = Set::empty(self.own.len());
            let risen = block
                .points
                .iter()
                .rev()
                .map(|&point| point as usize)
                .filter(|&point| block.mean.over(mean_of(point)) > 0);
            for point in risen {
                if !before.contains(point) {
                    before.add_all(&self.predecessors[point]);
                }
            }
            // A point that is high enough for this block is so for the lower ones that follow.
            before.0.iter_mut().zip(&seen.0).for_each(|(new, seen)| *new &= !seen);
            seen.add_all(&before);
            found.extend(
                before
                    .iter()
                    .filter(|&point| block.mean.over(mean_of(point)) > 0)
                    .map(|point| self.heads[point]),
            );
        }
        found.sort_unstable();
        found.dedup();
        found.sort_by(|&a, &b| mean_of(a as usize).over(mean_of(b as usize)).cmp(&0));
        found
    }

    /// Adds the rows of one threshold, as point and weight, and tells `rise` each point's new value.
    pub fn advance(
        &mut self,
        rows: impl Iterator<Item = (usize, u64)>,
        mut rise: impl FnMut(usize, f64),
    ) {
        let (mut inside, mut joining) = (Set::empty(self.own.len()), Vec::new());
        for (point, weight) in rows {
            self.own[point].below += weight;
            joining.push(self.heads[point]);
        }
        let mut allowance = 2 * joining.len();
        let solved = loop {
            joining
                .iter()
                .flat_map(|&head| &self.blocks[head as usize].points)
                .for_each(|&point| inside.insert(point as usize));
            let mut solved = self.solve(inside.iter().map(|point| point as u32).collect());
            joining = self.violators(&mut solved, &inside);
            if joining.is_empty() {
                break solved;
            }
            // The lowest may well bring the new blocks down far enough for the others.
            joining.truncate(allowance);
            allowance *= 3;
        };
        for block in &solved {
            let old = |&point: &u32| self.blocks[self.heads[point as usize] as usize].mean;
            let risen = block.points.iter().filter(|point| block.mean.over(old(point)) > 0);
            risen.for_each(|&point| rise(point as usize, block.mean.value()));
        }
        inside.iter().for_each(|point| self.blocks[point] = Block::default());
        for block in solved {
            let head = block.points[0];
            block.points.iter().for_each(|&point| self.heads[point as usize] = head);
            self.blocks[head as usize] = block;
        }
    }
}
