//! The rows of each fit, gathered batch by batch in bounded memory.

use std::sync::Arc;

use easyuq::{Features, Rows, derive_seed};

use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::observed::Observed;

/// How many elements each fit keeps, and the seed that picks them.
pub(crate) type Sampling = Option<(usize, u64)>;

/// One fit's elements, in order of arrival.
#[derive(Debug, Clone, Default)]
struct Column {
    outputs: Vec<f64>,
    targets: Vec<f64>,
    weights: Vec<f64>,
    /// Elements of one row at one place along the shared axes have the same case.
    cases: Vec<u64>,
    /// The row of each element, counted across batches.
    rows: Vec<usize>,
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
        for field in [&mut self.outputs, &mut self.targets, &mut self.weights] {
            let mut cases = self.cases.iter();
            field.retain(|_| cases.next().is_some_and(is_kept));
        }
        let mut cases = self.cases.iter();
        self.rows.retain(|_| cases.next().is_some_and(is_kept));
        let mut cases = self.cases.iter();
        self.features.retain(|_| cases.next().is_some_and(is_kept));
        self.cases.retain(is_kept);
        self.bar = !highest;
    }

    /// `labels` and `times` are those of all rows, or empty.
    fn to_rows(&self, labels: &[i64], times: &[f64]) -> easyuq::Result<Rows> {
        let mut rows = Rows::new(&self.outputs, &self.targets)?;
        if self.weights.iter().any(|&weight| weight != 1.0) {
            rows = rows.with_weights(&self.weights)?;
        }
        if let Some(first) = self.features.first() {
            rows = rows.with_features(&Features::new(&self.features.concat(), first.len())?)?;
        }
        if !times.is_empty() {
            rows = rows.with_times(&self.rows.iter().map(|&row| times[row]).collect::<Vec<_>>())?;
        }
        if !labels.is_empty() {
            return rows.with_cases(&self.rows.iter().map(|&row| labels[row]).collect::<Vec<_>>());
        }
        let shares_rows = self.rows.windows(2).any(|pair| pair[0] == pair[1]);
        if shares_rows { rows.with_cases(&self.rows) } else { Ok(rows) }
    }
}

pub(crate) struct Gathered {
    pub layout: Layout,
    sampling: Sampling,
    columns: Vec<Column>,
    rows: usize,
    cases: u64,
    /// Each row's label and time, if batches have them.
    labels: Vec<i64>,
    times: Vec<f64>,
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
            labels: Vec::new(),
            times: Vec::new(),
            width: None,
        })
    }

    pub fn add(&mut self, batch: &Observed) -> Result<()> {
        self.layout.check(&batch.dims)?;
        self.labels.extend(batch.cases.iter().flatten());
        self.times.extend(batch.times.iter().flatten());
        if ![self.labels.len(), self.times.len()]
            .iter()
            .all(|&given| given == 0 || given == self.rows + batch.dims[0])
        {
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
                own.outputs.push(output);
                own.targets.push(target);
                own.weights.push(weight);
                own.cases.push(case);
                own.rows.push(self.rows);
                own.features.extend(features.clone());
            }
            self.rows += 1;
            self.cases += (elements.len() / self.columns.len()) as u64;
        }
        Ok(())
    }

    /// Each fit's rows, and where they came from.
    pub fn finish(self) -> Result<(Vec<Rows>, Vec<Origins>)> {
        let Self { sampling, columns, labels, times, .. } = self;
        let finish = |(index, mut column): (usize, Column)| {
            sampling.into_iter().for_each(|(most, seed)| column.thin(most, seed));
            let rows = column.to_rows(&labels, &times);
            let rows =
                rows.map_err(|cause| easyuq::Error::Column { index, cause: Box::new(cause) })?;
            Ok((rows, Origins { cases: column.cases, rows: column.rows }))
        };
        columns.into_iter().enumerate().map(finish).collect()
    }
}

/// For each element of one fit, its case among all fits' and its row among all batches'.
pub(crate) struct Origins {
    pub cases: Vec<u64>,
    pub rows: Vec<usize>,
}
