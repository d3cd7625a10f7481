//! Recognising the rows that a model was fitted on.

use std::collections::HashMap;

use crate::fitted::Fitted;
use crate::sample::Sample;

/// How many of the rows are training rows, as far as that can be told from chance.
///
/// With rounded numbers many new rows equal an old one. So only matches with rows that occur once
/// are evidence: by Good and Turing's estimate, a new row matches one of those with twice the
/// probability that a training row has of being the second of a pair.
pub fn training_rows(fitted: &Fitted, sample: &Sample) -> usize {
    let training = fitted.training_rows();
    let has_outputs = training.first().is_some_and(|row| row.0.is_some());
    let key = |output: Option<f64>, outcome: f64| {
        [output.filter(|_| has_outputs).unwrap_or(0.0), outcome]
            .map(|value| (value + 0.0).to_bits())
    };
    // How often each row occurs in training, and in the sample.
    let mut counts: HashMap<[u64; 2], (usize, usize)> = HashMap::with_capacity(training.len());
    training
        .iter()
        .for_each(|&(output, outcome)| counts.entry(key(output, outcome)).or_default().0 += 1);
    for (&output, &outcome) in sample.outputs.iter().step_by(sample.columns).zip(&sample.outcomes) {
        counts.entry(key(Some(output), outcome)).and_modify(|count| count.1 += 1);
    }
    let matched: usize = counts.values().map(|count| count.0.min(count.1)).sum();
    let (rows, fitted_rows) = (sample.outcomes.len(), training.len());
    let is_same_table = matched == rows && matched == fitted_rows && counts.len() > 2;
    let pairs = counts.values().filter(|count| count.0 == 2).count() as f64;
    let hits = counts.values().filter(|count| count.0 == 1 && count.1 > 0).count() as f64;
    let by_chance = rows as f64 * 2.0 * (pairs + 2.0 * pairs.sqrt() + 1.0) / fitted_rows as f64;
    let is_evident = hits > by_chance + 4.0 * by_chance.sqrt() + 2.0 && 10 * matched >= rows;
    if is_same_table || is_evident { matched } else { 0 }
}
