//! Cheap cross-validation without randomness.

use crate::base::{Result, check};

const FOLDS: usize = 5;

/// The middles of at most so many equal stretches of `0..size`.
pub fn evenly_spaced(size: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let count = size.min(most);
    (0..count).map(move |at| (2 * at + 1) * size / (2 * count))
}

/// Deals rows that are sorted by output into five folds, like cards, and picks held-out cases.
///
/// Every fold then spans the outputs, and nothing depends on the order that the rows came in. Of
/// many rows only as many folds are held out as the cases need.
///
/// It sees no values, so copies of a row fall in different folds. Use it only on independent rows.
///
/// ```
/// let dealing = easyuq::Dealing::new(10, 100)?;
/// assert_eq!(dealing.training(0).collect::<Vec<_>>(), [0, 1, 3, 4, 5, 6, 8, 9]);
/// assert_eq!(dealing.cases()[..2], [(0, 2), (0, 7)]);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dealing {
    rows: usize,
    most_cases: usize,
}

impl Dealing {
    /// For so many rows, of which up to about `most_cases` are held out.
    ///
    /// # Errors
    /// Fewer than five rows, or no cases.
    pub fn new(rows: usize, most_cases: usize) -> Result<Self> {
        check::that("the number of rows", rows as f64, rows >= FOLDS, "at least 5")?;
        check::that("the number of cases", most_cases as f64, most_cases > 0, "at least 1")?;
        Ok(Self { rows, most_cases: most_cases.min(rows) })
    }

    /// How many folds are held out in turn.
    pub fn folds(&self) -> usize {
        (FOLDS * self.most_cases).div_ceil(self.rows)
    }

    /// The first row of a fold. The middle one goes first, so that a single fold is not lopsided.
    fn offset(fold: usize) -> usize {
        [2, 0, 4, 1, 3][fold % FOLDS]
    }

    /// The rows outside a fold.
    pub fn training(&self, fold: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.rows).filter(move |row| row % FOLDS != Self::offset(fold))
    }

    /// The fold and the row of each held-out case.
    pub fn cases(&self) -> Vec<(usize, usize)> {
        let of_fold = |fold: usize| {
            let size = (self.rows - Self::offset(fold)).div_ceil(FOLDS);
            evenly_spaced(size, self.most_cases.div_ceil(self.folds()))
                .map(move |place| (fold, Self::offset(fold) + FOLDS * place))
        };
        (0..self.folds()).flat_map(of_fold).collect()
    }
}
