//! Fitted trees. This is a file format.
#![expect(missing_docs, reason = "each type explains its fields")]

use serde::{Deserialize, Serialize};

pub(crate) const DEPTH: usize = 4;
pub(crate) const LEAVES: usize = 1 << DEPTH;

/// How a column of a row becomes the number that trees test.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Input {
    pub column: u32,
    /// Stands for a missing value, and for an unknown category.
    pub fill: f32,
    /// The number of each category. A numeric column has none.
    pub codes: Vec<f32>,
}

impl Input {
    pub(crate) fn read(&self, value: f32) -> f32 {
        match self.codes.is_empty() {
            _ if value.is_nan() => self.fill,
            true => value,
            false if value < 0.0 => self.fill,
            false => self.codes.get(value as usize).copied().unwrap_or(self.fill),
        }
    }
}

/// Bit k of a row's leaf is set if input k is above threshold k.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree {
    pub inputs: [u32; DEPTH],
    pub thresholds: [f32; DEPTH],
    pub leaves: [f32; LEAVES],
}

/// A sum of trees.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Forest {
    pub inputs: Vec<Input>,
    pub trees: Vec<Tree>,
}

impl Forest {
    /// The sum for a row, whose columns `value` gives.
    pub(crate) fn at(&self, value: impl Fn(usize) -> f32) -> f64 {
        self.sum(&self.trees, value)
    }

    /// The same for some of its trees.
    pub(super) fn sum(&self, trees: &[Tree], value: impl Fn(usize) -> f32) -> f64 {
        let read = |input: &Input| input.read(value(input.column as usize));
        let row: Vec<f32> = self.inputs.iter().map(read).collect();
        let leaf = |tree: &Tree| {
            let bit =
                |k: usize| usize::from(row[tree.inputs[k] as usize] > tree.thresholds[k]) << k;
            f64::from(tree.leaves[(0..DEPTH).map(bit).sum::<usize>() % LEAVES])
        };
        trees.iter().map(leaf).sum()
    }

    /// Adds `value` to the sum of rows that have none of a `column`'s so many categories.
    pub(crate) fn add_for_unknown(&mut self, column: usize, categories: usize, value: f32) {
        let inputs = [self.inputs.len() as u32; DEPTH];
        self.inputs.push(Input { column: column as u32, fill: 1.0, codes: vec![0.0; categories] });
        let leaves = std::array::from_fn(|leaf| if leaf == 0 { 0.0 } else { value });
        self.trees.push(Tree { inputs, thresholds: [0.5; DEPTH], leaves });
    }

    /// Whether it reads only so many `columns`, and always gives a finite sum.
    pub(crate) fn is_sound(&self, columns: usize) -> bool {
        let is_sound = |tree: &Tree| {
            tree.inputs.iter().all(|&input| (input as usize) < self.inputs.len())
                && tree.leaves.iter().all(|leaf| leaf.is_finite())
        };
        self.inputs.iter().all(|input| (input.column as usize) < columns)
            && self.trees.iter().all(is_sound)
    }
}
