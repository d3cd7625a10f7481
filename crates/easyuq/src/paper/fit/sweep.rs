//! Isotonic regression at every threshold, by divide and conquer over the thresholds.
//!
//! At one threshold the solution is a partition of the outputs into blocks with falling means.
//! Over a range of thresholds, two neighbouring runs of outputs share a block throughout if the
//! left one's mean at the end is no higher than the right one's at the start. Pooling such runs
//! shrinks the problem, and halving the range shrinks it further. Once few more runs than blocks
//! remain, [`Blocks`] steps through the thresholds and pools again only where a row arrives.

use std::ops::Range;

use super::blocks::{Blocks, Run};
use super::mass::{Mass, fixed_point};
use super::ranked::Ranked;
use super::surface::Rise;

/// Every change of the fitted CDFs, in order of threshold.
pub(super) fn rises(rows: &Ranked) -> Vec<Rise> {
    match &rows.weights {
        None => sweep(rows, |_| 1_u32),
        Some(weights) => {
            let masses = fixed_point(weights);
            sweep(rows, |row| masses[row])
        }
    }
}

fn sweep<M: Mass>(rows: &Ranked, mass: impl Fn(usize) -> M) -> Vec<Rise> {
    let mut runs: Vec<Run<M>> =
        (0..rows.outputs.len() as u32).map(|start| Run { start, ..Run::default() }).collect();
    for (row, &position) in rows.positions.iter().enumerate() {
        let run = &mut runs[position as usize];
        run.weight += mass(row);
        run.after = run.weight;
    }
    let mut sweep = Sweep {
        rows,
        mass,
        slots: rows.positions.clone(),
        blocks: Blocks::new(rows.outputs.len() as u32),
        rises: Vec::with_capacity(rows.outcomes.len() * 3 / 2),
    };
    sweep.solve(runs, 0..rows.outcomes.len());
    sweep.rises.shrink_to_fit();
    sweep.rises
}

struct Sweep<'a, M, F> {
    rows: &'a Ranked,
    mass: F,
    /// For each row, its run in the list that is current for the row's threshold.
    slots: Vec<u32>,
    blocks: Blocks<M>,
    rises: Vec<Rise>,
}

impl<M: Mass, F: Fn(usize) -> M> Sweep<'_, M, F> {
    fn solve(&mut self, mut runs: Vec<Run<M>>, mut thresholds: Range<usize>) {
        if thresholds.len() <= 2 || runs.len() <= 8 * self.blocks.count() + 12 {
            thresholds.start = self.step_through(&mut runs, thresholds.clone());
            if thresholds.is_empty() {
                return;
            }
        }
        let middle = self.middle(thresholds.clone());
        let (early, late) = (thresholds.start..middle, middle..thresholds.end);
        let mut halfway: Vec<M> = runs.iter().map(|run| run.before).collect();
        for row in self.rows.between(early.clone()) {
            halfway[self.slots[row] as usize] += (self.mass)(row);
        }
        let pairs = || runs.iter().zip(&halfway);
        let first = self.pool(pairs().map(|(run, &after)| Run { after, ..*run }), early.clone());
        let second = self.pool(pairs().map(|(run, &before)| Run { before, ..*run }), late.clone());
        drop((runs, halfway));
        self.solve(first, early);
        self.solve(second, late);
    }

    /// The threshold that halves the rows of two or more thresholds, leaving neither side empty.
    fn middle(&self, thresholds: Range<usize>) -> usize {
        let rows = self.rows.between(thresholds.clone());
        let half = rows.start.midpoint(rows.end) as u32;
        let inner = &self.rows.starts[thresholds.start + 1..thresholds.end - 1];
        thresholds.start + 1 + inner.partition_point(|&start| start < half)
    }

    /// Pools the runs that share a block at all of `thresholds`, and points the rows at the result.
    fn pool(
        &mut self,
        runs: impl ExactSizeIterator<Item = Run<M>>,
        thresholds: Range<usize>,
    ) -> Vec<Run<M>> {
        let mut pooled: Vec<Run<M>> = Vec::with_capacity(runs.len());
        // First the index that each run ended at when it was pushed.
        let mut target: Vec<u32> = Vec::with_capacity(runs.len());
        for mut run in runs {
            while let Some(left) = pooled.last()
                && M::compare(left.after, left.weight, run.before, run.weight).is_le()
            {
                run.start = left.start;
                run.weight += left.weight;
                run.before += left.before;
                run.after += left.after;
                pooled.pop();
            }
            target.push(pooled.len() as u32);
            pooled.push(run);
        }
        // A later run that ended at a lower index took this one with it.
        let mut lowest = u32::MAX;
        for index in target.iter_mut().rev() {
            lowest = lowest.min(*index);
            *index = lowest;
        }
        for slot in &mut self.slots[self.rows.between(thresholds)] {
            *slot = target[*slot as usize];
        }
        pooled
    }

    /// Solves threshold after threshold, and returns the first one left unsolved.
    ///
    /// It stops early when blocks turn out to hold many runs, where halving is cheaper.
    fn step_through(&mut self, runs: &mut [Run<M>], thresholds: Range<usize>) -> usize {
        self.blocks.reset(runs);
        let mut budget = 8 * runs.len() as isize;
        for threshold in thresholds.clone() {
            if budget < 0 && thresholds.end - threshold >= 2 {
                return threshold;
            }
            for row in self.rows.at(threshold) {
                let slot = self.slots[row] as usize;
                runs[slot].before += (self.mass)(row);
                self.blocks.touch(slot);
                budget += 32;
            }
            budget -= self.blocks.settle(runs, threshold as u32, &mut self.rises) as isize;
        }
        thresholds.end
    }
}
