//! Rows in order of time, and comparing scores along it.

use std::ops::Range;

use easyuq::check;
use easyuq::diagnostics::PairedTest;

use crate::error::{Error, Result};
use crate::sample::Sample;

/// The rows of one group, each with a time. A missing forecast, outcome or weight is NaN.
///
/// Rows are sorted by time and then by their numbers, so nothing depends on the order that they came in.
#[derive(Debug, Clone)]
pub struct Series {
    pub(crate) key: String,
    /// With the times.
    pub(crate) sample: Sample,
    /// Where each row was before sorting.
    pub(crate) origins: Vec<usize>,
    /// The first row of each distinct time, and the number of rows at the end.
    pub(crate) starts: Vec<usize>,
}

impl Series {
    /// From the group's key, which is empty if there are no groups, and one time for each row.
    ///
    /// # Errors
    /// No rows, unequal lengths, a time that is not finite, an infinite number or a negative weight.
    pub fn new(key: String, times: &[f64], sample: &Sample) -> Result<Self> {
        check::length("times", times.len(), sample.rows())?;
        check::values("times", times)?;
        let fields = [
            ("forecasts", &sample.outputs, sample.columns),
            ("outcomes", &sample.outcomes, 1),
            ("weights", &sample.weights, 1),
        ];
        for (name, values, columns) in fields {
            if let Some(at) = values.iter().position(|value| value.is_infinite()) {
                return Err(Error::from(easyuq::Error::NotFinite {
                    name,
                    index: at / columns,
                    value: values[at],
                })
                .in_group(&key));
            }
        }
        if let Some(index) = sample.weights.iter().position(|&weight| weight < 0.0) {
            return Err(Error::from(easyuq::Error::NegativeWeight {
                index,
                value: sample.weights[index],
            })
            .in_group(&key));
        }
        let mut origins: Vec<usize> = (0..times.len()).collect();
        origins.sort_by(|&a, &b| {
            (times[a] + 0.0).total_cmp(&(times[b] + 0.0)).then_with(|| sample.compare(a, b))
        });
        let times: Vec<f64> = origins.iter().map(|&row| times[row] + 0.0).collect();
        let starts = (0..=times.len())
            .filter(|&row| row == 0 || times.get(row) != Some(&times[row - 1]))
            .collect();
        let numbers = origins.iter().map(|&row| sample.number(row)).collect();
        let sample = Sample { times, numbers, ..sample.select(origins.iter().copied()) };
        Ok(Self { key, sample, origins, starts })
    }

    /// The group's key.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The number of distinct times.
    pub(crate) fn steps(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows at some of the distinct times.
    pub(crate) fn rows(&self, steps: Range<usize>) -> Range<usize> {
        self.starts[steps.start]..self.starts[steps.end]
    }
}

/// Tests score differences, each with its time. Those of one time may depend on each other in any way.
///
/// It is `None` for fewer than four times.
pub(crate) fn paired_test(mut differences: Vec<(f64, f64)>) -> Option<PairedTest> {
    differences.sort_by(|a, b| a.0.total_cmp(&b.0));
    let sums: Vec<f64> = differences
        .chunk_by(|a, b| a.0 == b.0)
        .map(|tied| tied.iter().map(|each| each.1).sum())
        .collect();
    // In this unit, the mean over the times is that over the rows.
    let share = sums.len() as f64 / differences.len() as f64;
    PairedTest::new(&sums.iter().map(|sum| sum * share).collect::<Vec<_>>()).ok()
}
