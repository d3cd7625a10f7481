//! A division of rows for cross-validation.

/// Rows in folds, each of which lies in one block of time and in one block of cases.
///
/// A fold is forecast from the folds that share neither block with it. Where rows have only times, only cases
/// or neither, both blocks are the same, and those are all other folds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Folds {
    /// The fold of each row.
    of: Vec<u32>,
    /// Both blocks of each fold, ascending.
    blocks: Vec<[u32; 2]>,
}

impl Folds {
    /// From both blocks of each row.
    pub(crate) fn crossed(rows: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        let mut blocks = Vec::new();
        for own in rows.clone() {
            if let Err(at) = blocks.binary_search(&own) {
                blocks.insert(at, own);
            }
        }
        let of = rows.map(|own| blocks.partition_point(|&other| other < own) as u32).collect();
        Self { of, blocks }
    }

    /// From one block for each row.
    pub(crate) fn plain(rows: impl Iterator<Item = u32> + Clone) -> Self {
        Self::crossed(rows.map(|block| [block; 2]))
    }

    /// The number of folds. None is empty.
    pub fn count(&self) -> usize {
        self.blocks.len()
    }

    /// The fold of a row.
    pub fn of(&self, row: usize) -> usize {
        self.of[row] as usize
    }

    /// Both blocks of a row.
    pub(crate) fn blocks_of(&self, row: usize) -> [u32; 2] {
        self.blocks[self.of(row)]
    }

    /// Whether one fold may be forecast from another.
    pub(crate) fn are_apart(&self, fold: usize, other: usize) -> bool {
        let (own, other) = (self.blocks[fold], self.blocks[other]);
        own[0] != other[0] && own[1] != other[1]
    }

    /// Whether the forecasts of a fold may learn from a row.
    pub fn trains(&self, fold: usize, row: usize) -> bool {
        self.are_apart(fold, self.of(row))
    }
}
