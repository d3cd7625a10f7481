//! Growing one tree on binned columns.

use super::binning::{Bins, Block, LANES};
use super::forest::{DEPTH, LEAVES};
use crate::base::derive_seed;

/// A leaf, and a category's mean, are drawn towards what is expected of them as if by so many rows.
pub(crate) const LEAF_PRIOR: f32 = 20.0;

/// A row that a tree is grown on.
#[derive(Clone, Copy)]
pub(super) struct Drawn {
    pub row: u32,
    pub leaf: u32,
    /// Times its weight.
    pub pull: f32,
    pub weight: f32,
}

/// A tree in terms of bins.
pub(super) struct Sapling {
    /// Each level's column, the highest bin on its lower side, and what the split gained.
    pub splits: [(usize, u8, f32); DEPTH],
    pub leaves: [f32; LEAVES],
}

impl Sapling {
    /// Gives the leaf of a row.
    pub fn leaf_of<'a>(&self, blocks: &'a [Block]) -> impl Fn(usize) -> usize + use<'a> {
        let tests =
            self.splits.map(|(column, bin, _)| (&blocks[column / LANES][..], column % LANES, bin));
        move |row| {
            let bit = |k: usize| usize::from(tests[k].0[row][tests[k].1] > tests[k].2) << k;
            (0..DEPTH).map(bit).sum::<usize>() % LEAVES
        }
    }
}

/// What does not change from tree to tree.
pub(super) struct Nursery<'a> {
    pub bins: &'a Bins,
    pub rate: f32,
}

impl Nursery<'_> {
    /// Grows a tree on `rows`.
    pub fn grow(&self, rows: &mut [Drawn], seed: u64) -> Sapling {
        let (Bins { columns: all, blocks }, mut splits) = (self.bins, [(0, 0, 0.0); DEPTH]);
        for (level, split) in splits.iter_mut().enumerate() {
            let (totals, seed) = (totals(rows), derive_seed(seed, level as u64));
            let worth = |pull: f32, weight: f32| pull * pull / (weight + LEAF_PRIOR);
            let mut best = f32::MIN;
            for (block, bins) in blocks.iter().enumerate() {
                let columns = block * LANES..all.len().min((block + 1) * LANES);
                let mut offers = [0; LANES];
                for column in columns.clone() {
                    let random = derive_seed(seed, column as u64);
                    let count = all[column].thresholds.len() as u64;
                    offers[column % LANES] = ((random >> 32) % count) as u8;
                }
                let above = pulp::Arch::new().dispatch(Above { rows, bins, offers });
                for column in columns {
                    let lane = column % LANES;
                    let gain = |(&[pull, weight], above): (&[f32; 2], &[[f32; LANES]; 2])| {
                        let (upper_pull, upper_weight) = (above[0][lane], above[1][lane]);
                        worth(upper_pull, upper_weight) - worth(pull, weight)
                            + worth(pull - upper_pull, weight - upper_weight)
                    };
                    let gain: f32 = totals.iter().zip(&above).take(1 << level).map(gain).sum();
                    if gain > best {
                        (best, *split) = (gain, (column, offers[lane], gain.max(0.0)));
                    }
                }
            }
            let (bins, lane) = (&blocks[split.0 / LANES], split.0 % LANES);
            for row in rows.iter_mut() {
                row.leaf |= u32::from(bins[row.row as usize][lane] > split.1) << level;
            }
        }
        let totals = totals(rows);
        Sapling { splits, leaves: std::array::from_fn(|leaf| self.rate * value(&totals, leaf)) }
    }
}

/// A leaf's mean pull, drawn towards that of its side of the first split. So a rare flag keeps its effect in the leaves
/// that none of its rows fell into.
fn value(totals: &[[f32; 2]; LEAVES], leaf: usize) -> f32 {
    let side = totals
        .iter()
        .skip(leaf % 2)
        .step_by(2)
        .fold([0.0, LEAF_PRIOR], |all, own| [all[0] + own[0], all[1] + own[1]]);
    let ([pull, weight], inherited) = (totals[leaf], side[0] / side[1]);
    (pull + LEAF_PRIOR * inherited) / (weight + LEAF_PRIOR)
}

/// The pull and the weight in each leaf.
fn totals(rows: &[Drawn]) -> [[f32; 2]; LEAVES] {
    let mut totals = [[0.0; 2]; LEAVES];
    for row in rows {
        let total = &mut totals[row.leaf as usize % LEAVES];
        *total = [total[0] + row.pull, total[1] + row.weight];
    }
    totals
}

/// Sums the pulls and the weights above each column's offer, leaf by leaf.
///
/// Every lane adds in the order of the rows, so the instruction set does not change the result.
struct Above<'a> {
    rows: &'a [Drawn],
    bins: &'a [[u8; LANES]],
    offers: [u8; LANES],
}

impl pulp::WithSimd for Above<'_> {
    type Output = [[[f32; LANES]; 2]; LEAVES / 2];

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> Self::Output {
        let mut sums = [[[0.0; LANES]; 2]; LEAVES / 2];
        let offers = self.offers.map(i32::from);
        for row in self.rows {
            let ([pulls, weights], bins) =
                (&mut sums[row.leaf as usize % (LEAVES / 2)], self.bins[row.row as usize]);
            let (pull, weight) = (row.pull.to_bits(), row.weight.to_bits());
            for lane in 0..LANES {
                let mask = ((offers[lane] - i32::from(bins[lane])) >> 31) as u32;
                pulls[lane] += f32::from_bits(pull & mask);
                weights[lane] += f32::from_bits(weight & mask);
            }
        }
        sums
    }
}
