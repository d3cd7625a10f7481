//! The rows of each fit, gathered batch by batch in bounded memory.

use std::sync::Arc;

use easyuq::{Features, Store, derive_seed};

use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::observed::Observed;

/// How many elements each fit keeps, and the seed that picks them.
pub(crate) type Sampling = Option<(usize, u64)>;

/// One fit's elements, in order of arrival.
#[derive(Debug, Clone, Default)]
struct Column {
    /// Their numbers are their rows, counted across batches.
    elements: Store,
    /// Elements of one row at one place along the shared axes have the same case.
    cases: Vec<u64>,
    /// Each element's features, if there are any. Those of a row are held once, while any fit keeps it.
    features: Vec<Arc<[f32]>>,
    /// The complement of the highest lot that can still be among the kept.
    bar: u64,
}

impl Column {
    /// Keeps the `most` cases with the lowest lots. Every fit draws the same lot for a case, so their
    /// samples match, and the batch size does not matter.
    fn thin(&mut self, most: usize, seed: u64) {
        if self.cases.len() <= most {
            return;
        }
        let mut lots: Vec<u64> = self.cases.iter().map(|&case| derive_seed(seed, case)).collect();
        let highest = *lots.select_nth_unstable(most - 1).1;
        let is_kept = |case: &u64| derive_seed(seed, *case) <= highest;
        self.elements =
            self.elements.select((0..self.cases.len()).filter(|&at| is_kept(&self.cases[at])));
        let mut cases = self.cases.iter();
        self.features.retain(|_| cases.next().is_some_and(is_kept));
        self.cases.retain(is_kept);
        self.bar = !highest;
    }

    /// With `is_online`, rows are not numbered as cases, since the next update would number them anew.
    fn into_rows(self, is_online: bool) -> easyuq::Result<(Store, Origins)> {
        let Self { mut elements, cases, features, .. } = self;
        if elements.weights.iter().all(|&weight| weight == 1.0) {
            elements.weights.clear();
        }
        if let Some(first) = features.first() {
            elements.features = Features::new(&features.concat(), first.len())?;
        }
        let rows = std::mem::take(&mut elements.numbers);
        if !is_online && elements.cases.is_empty() && rows.windows(2).any(|pair| pair[0] == pair[1])
        {
            elements.cases = rows.iter().map(|&row| row as u64).collect();
        }
        Ok((elements, Origins { cases, rows }))
    }
}

pub(crate) struct Gathered {
    pub layout: Layout,
    sampling: Sampling,
    columns: Vec<Column>,
    rows: usize,
    cases: u64,
    /// Whether batches have cases and times, once one has come.
    has: Option<[bool; 2]>,
    /// The number of features, once a batch has come.
    width: Option<usize>,
}

impl Gathered {
    pub fn new(layout: Layout, sampling: Sampling) -> Result<Self> {
        if let Some((most, _)) = sampling {
            easyuq::check::that("the size of the sample", most as f64, most > 0, "at least 1")?;
        }
        Ok(Self {
            columns: vec![Column::default(); layout.fits()],
            layout,
            sampling,
            rows: 0,
            cases: 0,
            has: None,
            width: None,
        })
    }

    pub fn add(&mut self, batch: &Observed) -> Result<()> {
        self.layout.check(&batch.dims)?;
        let has = [batch.cases.is_some(), batch.times.is_some()];
        if *self.has.get_or_insert(has) != has {
            return Err(Error::Row {
                row: self.rows,
                problem: "starts a batch that differs from those before in having cases or times",
            });
        }
        let (elements, (width, features)) = (self.layout.elements(&batch.dims), &batch.features);
        if self.width.get_or_insert(*width) != width {
            return Err(Error::Row {
                row: self.rows,
                problem: "starts a batch with another number of features than those before",
            });
        }
        for row in 0..batch.dims[0] {
            let features: Option<Arc<[f32]>> =
                (*width > 0).then(|| features[row * width..][..*width].into());
            for (column, &(fit, place)) in elements.iter().enumerate() {
                let at = row * elements.len() + column;
                let weight = batch.weights.as_ref().map_or(1.0, |weights| {
                    weights[if weights.len() == batch.outputs.len() { at } else { row }]
                });
                if weight == 0.0 || batch.mask.as_ref().is_some_and(|mask| !mask[at]) {
                    continue;
                }
                let (output, target) = (batch.outputs[at], batch.targets[at]);
                if !(output.is_finite() && target.is_finite()) {
                    let (name, value) =
                        if output.is_finite() { ("targets", target) } else { ("outputs", output) };
                    return Err(Error::NotFinite { name, row: self.rows, column, value });
                }
                let (own, case) = (&mut self.columns[fit], self.cases + place as u64);
                if let Some((most, seed)) = self.sampling {
                    if derive_seed(seed, case) > !own.bar {
                        continue;
                    }
                    if own.cases.len() >= most.saturating_mul(2) {
                        own.thin(most, seed);
                    }
                }
                let all = &mut own.elements;
                all.columns = 1;
                all.outputs.push(output);
                all.outcomes.push(target);
                all.weights.push(weight);
                all.numbers.push(self.rows);
                all.cases.extend(batch.cases.as_ref().map(|labels| labels[row].abs_diff(i64::MIN)));
                all.times.extend(batch.times.as_ref().map(|times| times[row]));
                own.cases.push(case);
                own.features.extend(features.clone());
            }
            self.rows += 1;
            self.cases += (elements.len() / self.columns.len()) as u64;
        }
        Ok(())
    }

    /// Each fit's rows, and where they came from.
    pub fn finish(self, is_online: bool) -> Result<(Vec<Store>, Vec<Origins>)> {
        let Self { sampling, columns, .. } = self;
        let finish = |(index, mut column): (usize, Column)| {
            sampling.into_iter().for_each(|(most, seed)| column.thin(most, seed));
            column.into_rows(is_online).map_err(Error::in_fit(index))
        };
        columns.into_iter().enumerate().map(finish).collect()
    }
}

/// For each element of one fit, its case among all fits' and its row among all batches'.
pub(crate) struct Origins {
    pub cases: Vec<u64>,
    pub rows: Vec<usize>,
}
