//! Rows in order of time, and comparing scores along it.

use std::collections::BTreeSet;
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
        let sample =
            Sample(easyuq::Store { times, numbers, ..sample.0.select(origins.iter().copied()) });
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

    /// The step of a row's own time, and how many steps had passed when it was issued. Its own never has.
    pub(crate) fn steps_of(&self, row: usize) -> (usize, usize) {
        let step = self.starts.partition_point(|&start| start <= row) - 1;
        let passed = |known: f64| {
            self.starts[..step].partition_point(|&start| self.sample.times[start] <= known)
        };
        (step, self.sample.cutoff(row).map_or(step, passed))
    }

    /// Whether many outcomes seem to have been forecast more than once, and no issues say when.
    pub(crate) fn seems_reissued(&self) -> bool {
        let (sample, mut repeated) = (&self.sample, Vec::new());
        for step in (0..self.steps()).filter(|_| sample.issued.is_empty()) {
            let mut rows: Vec<usize> =
                self.rows(step..step + 1).filter(|&row| sample.is_complete(row)).collect();
            rows.sort_by(|&a, &b| sample.outcomes[a].total_cmp(&sample.outcomes[b]));
            let events = rows.chunk_by(|&a, &b| sample.outcomes[a] == sample.outcomes[b]);
            let differ = |event: &&[usize]| {
                sample.outputs(event[0]) != sample.outputs(event[event.len() - 1])
            };
            repeated.extend(events.filter(differ).map(|event| {
                (sample.outcomes[event[0]].to_bits(), event.len(), event.len() == rows.len())
            }));
        }
        // Rounded outcomes also tie, but then the same few values recur, and a time has several of them.
        let values: BTreeSet<u64> = repeated.iter().map(|event| event.0).collect();
        let is_no_chance =
            2 * values.len() > repeated.len() || repeated.iter().all(|event| event.2);
        values.len() >= 5
            && is_no_chance
            && 2 * repeated.iter().map(|event| event.1).sum::<usize>() > sample.rows()
    }

    /// The rows at some of the distinct times.
    pub(crate) fn rows(&self, steps: Range<usize>) -> Range<usize> {
        self.starts[steps.start]..self.starts[steps.end]
    }
}

/// Tests score differences, each with its time. Those of one time may depend on each other in any way,
/// and errors span `horizon` times.
///
/// It is `None` for fewer than four times.
pub(crate) fn paired_test(mut differences: Vec<(f64, f64)>, horizon: usize) -> Option<PairedTest> {
    differences.sort_by(|a, b| a.0.total_cmp(&b.0));
    let sums: Vec<f64> = differences
        .chunk_by(|a, b| a.0 == b.0)
        .map(|tied| tied.iter().map(|each| each.1).sum())
        .collect();
    // In this unit, the mean over the times is that over the rows.
    let share = sums.len() as f64 / differences.len() as f64;
    PairedTest::with_horizon(&sums.iter().map(|sum| sum * share).collect::<Vec<_>>(), horizon).ok()
}
