//! Which fit serves which element of a tensor.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::host::{at_least_two, row_length};

/// For each axis after the first, its size if each index has a fit of its own, and nothing if all
/// share one. Fits are numbered in row order over the former.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Layout(Vec<Option<usize>>);

impl Layout {
    /// `[n, count]` with a fit per column.
    pub fn columns(count: usize) -> Self {
        Self(vec![Some(count)])
    }

    /// For outputs of this shape. `shared` has a bit for each axis whose indices share a fit.
    pub fn new(dims: &[usize], shared: u64) -> Result<Self> {
        row_length("outputs", dims)?;
        let last = shared.checked_ilog2().unwrap_or(0);
        easyuq::check::that(
            "a shared axis",
            last.into(),
            (last as usize) < dims.len(),
            "an axis of the outputs",
        )?;
        let axes = at_least_two(dims).into_iter().enumerate().skip(1);
        Ok(Self(axes.map(|(axis, size)| (shared >> axis & 1 == 0).then_some(size)).collect()))
    }

    pub fn fits(&self) -> usize {
        self.0.iter().flatten().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// Checks outputs. Shared axes may have any size.
    pub fn check(&self, dims: &[usize]) -> Result<()> {
        row_length("outputs", dims)?;
        let sizes = &at_least_two(dims)[1..];
        let fits = |(own, size): (&Option<usize>, &usize)| own.is_none_or(|own| own == *size);
        if sizes.len() == self.0.len() && self.0.iter().zip(sizes).all(fits) {
            return Ok(());
        }
        let axis = |own: &Option<usize>| own.map_or(", any".into(), |size| format!(", {size}"));
        let expected = format!("[{}{}]", dims[0], self.0.iter().map(axis).collect::<String>());
        Err(Error::Shape { name: "outputs", found: dims.into(), expected })
    }

    /// For each element of one row of checked outputs, its fit and its place among that fit's elements.
    pub fn elements(&self, dims: &[usize]) -> Vec<(usize, usize)> {
        let mut elements = vec![(0, 0)];
        for (own, &size) in self.0.iter().zip(&at_least_two(dims)[1..]) {
            let along = |&(fit, place): &(usize, usize)| {
                (0..size).map(move |at| {
                    if own.is_some() { (fit * size + at, place) } else { (fit, place * size + at) }
                })
            };
            elements = elements.iter().flat_map(along).collect();
        }
        elements
    }
}
