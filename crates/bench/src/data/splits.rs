//! The benchmark's standard splits, generated as NumPy's legacy `RandomState(1)` does.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result};
use rand_mt::Mt;

use crate::data::{Dataset, DatasetEntry, MANIFEST};

/// One division of a data set's rows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Split {
    /// The training rows followed by the validation rows.
    pub fitting: Vec<usize>,
    /// The test rows.
    pub test: Vec<usize>,
}

impl Split {
    /// The row numbers, fitting rows first, joined by spaces.
    pub fn line(&self) -> String {
        self.fitting.iter().chain(&self.test).map(usize::to_string).collect::<Vec<_>>().join(" ")
    }
}

/// Divides `rows`, in their order, into the first 80% and the rest.
pub fn first_four_fifths(rows: &[usize]) -> (&[usize], &[usize]) {
    rows.split_at(rows.len() * 4 / 5)
}

/// Removes the test rows whose features and outcome are also a fitting row's, and returns their share.
pub fn drop_copies(data: &Dataset, splits: &mut [Split]) -> f64 {
    let bits = |(features, outcome): (&[f64], &f64)| {
        features.iter().chain([outcome]).map(|value| (value + 0.0).to_bits()).collect()
    };
    let rows: Vec<Vec<u64>> = data.features.iter().zip(&data.outcomes).map(bits).collect();
    let count =
        |splits: &[Split]| splits.iter().map(|split| split.test.len()).sum::<usize>() as f64;
    let before = count(splits);
    for split in splits.iter_mut() {
        let seen: HashSet<&Vec<u64>> = split.fitting.iter().map(|&row| &rows[row]).collect();
        split.test.retain(|&row| !seen.contains(&rows[row]));
    }
    1.0 - count(splits) / before
}

/// Every split of a data set.
pub fn standard(entry: &DatasetEntry) -> Vec<Split> {
    if let Some(fitting) = entry.fixed_training_rows {
        return vec![Split {
            fitting: (0..fitting).collect(),
            test: (fitting..entry.rows).collect(),
        }];
    }
    let mut rng = Mt::new(1);
    let split = |_| {
        let mut fitting = permutation(&mut rng, entry.rows);
        let test = fitting.split_off((0.9 * entry.rows as f64).round_ties_even() as usize);
        Split { fitting, test }
    };
    (0..entry.splits).map(split).collect()
}

/// Fisher–Yates from the top, drawing each index by masked rejection.
fn permutation(rng: &mut Mt, count: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    for top in (1..count).rev() {
        let mask = (top + 1).next_power_of_two() - 1;
        let drawn = loop {
            let drawn = rng.next_u32() as usize & mask;
            if drawn <= top {
                break drawn;
            }
        };
        order.swap(top, drawn);
    }
    order
}

/// Writes `NAME.txt`, with one split per line, for each data set whose splits are random.
pub fn write_all(folder: &Path) -> Result<()> {
    for entry in MANIFEST.standard_sets() {
        let text: String = standard(entry).iter().map(|split| split.line() + "\n").collect();
        crate::presenting::output::write_text(&folder.join(format!("{}.txt", entry.name)), &text)
            .context("writing the splits")?;
    }
    Ok(())
}
