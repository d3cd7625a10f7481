//! Boosting once without each fold, all in step.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::binning::{Bins, bin};
use super::forest::{Forest, Tree};
use super::growing::{Drawn, Nursery, Sapling};
use super::problem::Problem;
use crate::base::derive_seed;

/// Rounds between two looks at the held-out loss.
const STRIDE: usize = 8;
/// So many rows are enough for a tree's sixteen leaves, and to tell a gain to a fraction of a percent.
pub(crate) const ENOUGH_ROWS: usize = 20_000;
/// The share of its leaves' means that a tree adds, up to so many rows. More rows allow longer steps.
const RATE: (f64, f64) = (0.1, 3000.0);

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) enum Rounds {
    /// At the lowest held-out loss within so many rounds, which may be at once.
    Best(usize),
    /// After so many, and with categories coded without the targets, so that held-out rows have no say at all.
    Exactly(usize),
}

pub(crate) struct Boosted {
    /// The mean over the folds.
    pub forest: Forest,
    /// Each row's sum from the trees that did not see it.
    pub held_out: Vec<f32>,
    /// For each column, its share of what the splits gained.
    pub importance: Vec<f64>,
    folds: usize,
}

impl Boosted {
    /// No trees.
    pub fn none(problem: &Problem) -> Self {
        let (held_out, importance) =
            (vec![0.0; problem.targets.len()], vec![0.0; problem.columns.len()]);
        Self { forest: Forest::default(), held_out, importance, folds: problem.folds.count() }
    }

    /// The sum of the trees that did not see a `fold`, for a row whose columns `value` gives.
    pub fn without(&self, fold: usize, value: impl Fn(usize) -> f32) -> f64 {
        let each = self.forest.trees.len() / self.folds;
        self.folds as f64 * self.forest.sum(&self.forest.trees[fold * each..][..each], value)
    }
}

/// The trees that are grown without one fold.
struct Booster {
    fold: usize,
    bins: Bins,
    /// The rows that it learns from with their residuals, and those of the fold with their sums too.
    seen: Vec<(u32, f32)>,
    unseen: Vec<(u32, f32, f32)>,
    trees: Vec<Sapling>,
    /// The held-out loss after each tree.
    losses: Vec<f64>,
}

impl Booster {
    fn new(problem: &Problem, fold: usize, bins: Bins) -> Self {
        let (folds, rows) = (problem.folds, || (0..).zip(problem.targets.iter().copied()));
        let seen = rows().filter(|row| folds.trains(fold, row.0 as usize)).collect();
        let unseen = rows().filter(|row| folds.of(row.0 as usize) == fold);
        let unseen = unseen.map(|(row, target)| (row, target, 0.0)).collect();
        let mut booster = Self { fold, bins, seen, unseen, trees: Vec::new(), losses: Vec::new() };
        booster.score(problem);
        booster
    }

    fn score(&mut self, Problem { loss, weights, .. }: &Problem) {
        let each = |&(row, residual, sum): &(u32, f32, f32)| {
            f64::from(weights[row as usize] * loss.of_residual(residual, sum))
        };
        self.losses.push(self.unseen.iter().map(each).sum());
    }

    fn add_tree(&mut self, problem: &Problem, rate: f32) {
        let Problem { loss, weights, .. } = *problem;
        let seed = derive_seed(self.fold as u64, self.trees.len() as u64);
        let limit = (ENOUGH_ROWS as f32 / self.seen.len() as f32 * 65535.0) as u16;
        let (mut drawn, mut count) =
            (vec![Drawn { row: 0, leaf: 0, pull: 0.0, weight: 0.0 }; self.seen.len()], 0);
        for &(row, residual) in &self.seen {
            let weight = weights[row as usize];
            drawn[count] = Drawn { row, leaf: 0, pull: weight * loss.pull(residual), weight };
            count += usize::from(derive_seed(!seed, row.into()) as u16 <= limit);
        }
        let nursery = Nursery { bins: &self.bins, rate };
        let tree = nursery.grow(&mut drawn[..count], seed);
        let (leaf_of, steps) =
            (tree.leaf_of(&self.bins.blocks), tree.leaves.map(|leaf| loss.step(leaf)));
        for (row, residual) in &mut self.seen {
            *residual = loss.after(*residual, steps[leaf_of(*row as usize)]);
        }
        for (row, residual, sum) in &mut self.unseen {
            let leaf = leaf_of(*row as usize);
            (*residual, *sum) = (loss.after(*residual, steps[leaf]), *sum + tree.leaves[leaf]);
        }
        drop(leaf_of);
        self.trees.push(tree);
        self.score(problem);
    }
}

impl Problem<'_> {
    pub fn boost(&self, rounds: Rounds) -> Boosted {
        let bins = bin(self, matches!(rounds, Rounds::Exactly(_)));
        let rate = (RATE.0 * (self.targets.len() as f64 / RATE.1).max(1.0).sqrt().sqrt()) as f32;
        let mut boosters: Vec<Booster> = bins
            .into_iter()
            .enumerate()
            .map(|(fold, bins)| Booster::new(self, fold, bins))
            .collect();
        let can_grow = !boosters[0].bins.columns.is_empty();
        let (Rounds::Best(most) | Rounds::Exactly(most)) = rounds;
        let (mut done, mut best) = (0, 0);
        while can_grow && done < most && done < best + 3 * STRIDE + best / 4 {
            let stride = STRIDE.min(most - done);
            let advance =
                |booster: &mut Booster| (0..stride).for_each(|_| booster.add_tree(self, rate));
            boosters.par_iter_mut().with_max_len(1).for_each(advance);
            done += stride;
            let loss =
                |round: usize| boosters.iter().map(|booster| booster.losses[round]).sum::<f64>();
            best = match rounds {
                Rounds::Best(_) => {
                    (best..=done).min_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0)
                }
                Rounds::Exactly(_) => done,
            };
        }
        boosters.iter_mut().for_each(|booster| booster.trees.truncate(best));

        let Boosted { mut held_out, mut importance, folds, .. } = Boosted::none(self);
        for booster in &boosters {
            for tree in &booster.trees {
                let leaf_of = tree.leaf_of(&booster.bins.blocks);
                for &(row, ..) in &booster.unseen {
                    held_out[row as usize] += tree.leaves[leaf_of(row as usize)];
                }
                for (column, _, gain) in tree.splits {
                    importance[booster.bins.columns[column].input.column as usize] +=
                        f64::from(gain);
                }
            }
        }
        let total = importance.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        importance.iter_mut().for_each(|share| *share /= total);
        Boosted { forest: forest(&boosters), held_out, importance, folds }
    }
}

/// The mean of the boosters, which reads only the columns that they test.
fn forest(boosters: &[Booster]) -> Forest {
    let (mut forest, mut places) = (Forest::default(), HashMap::new());
    let saplings =
        boosters.iter().flat_map(|own| own.trees.iter().map(|tree| (tree, &own.bins.columns)));
    for (sapling, columns) in saplings {
        let inputs = sapling.splits.map(|(column, ..)| {
            *places.entry(Arc::as_ptr(&columns[column])).or_insert_with(|| {
                forest.inputs.push(columns[column].input.clone());
                forest.inputs.len() as u32 - 1
            })
        });
        let thresholds =
            sapling.splits.map(|(column, bin, _)| columns[column].thresholds[usize::from(bin)]);
        let leaves = sapling.leaves.map(|leaf| leaf / boosters.len() as f32);
        forest.trees.push(Tree { inputs, thresholds, leaves });
    }
    forest
}
