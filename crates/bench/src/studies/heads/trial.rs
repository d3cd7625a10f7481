//! Scoring every head on random calibration rows of one series.

use anyhow::Result;
use easyuq::diagnostics::{CaseScore, Evaluation};
use easyuq::paper::EasyUq;
use easyuq::{Blend, Forecaster, Interval, derive_seed};
use easyuq_conformal::{Mondrian, SplitConformal};
use easyuq_orders::{Subsampling, VectorConfig};
use serde::Serialize;

use super::series::Series;

/// The heads, in the order of each series' lines.
pub(super) const HEADS: [&str; 6] =
    ["EasyUQ", "Smooth EasyUQ", "CP", "Mondrian CP", "Blend", "Subsampled EasyUQ"];
/// The test cases of all draws together, as far as the series has the rows.
const CASES: usize = 5000;
const SUBSAMPLES: usize = 20;
const LEVEL: f64 = 0.9;

/// One head's mean scores on one series at one number of calibration rows.
#[derive(Debug, Clone, Serialize)]
pub struct Line {
    /// The data set.
    pub dataset: String,
    /// The model.
    pub model: &'static str,
    /// Whether the blend was designed with this set in view.
    pub development: bool,
    /// Whether the outcome is continuous.
    pub continuous: bool,
    /// The number of calibration rows.
    pub rows: usize,
    /// The head.
    pub head: &'static str,
    /// The CRPS.
    pub crps: f64,
    /// The LogS, if every forecast had a density.
    pub logs: Option<f64>,
    /// The share of outcomes in the 90% interval.
    pub coverage: f64,
    /// The same in each fifth of the output, lowest first.
    #[serde(serialize_with = "joined")]
    pub coverage_by_fifth: Vec<f64>,
}

fn joined<S: serde::Serializer>(shares: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
    let shares: Vec<String> = shares.iter().map(|share| format!("{share:.4}")).collect();
    serializer.serialize_str(&shares.join(" "))
}

/// Conformal heads are judged by their own intervals, which carry the guarantee.
fn with_intervals(
    evaluation: Evaluation,
    outputs: &[f64],
    interval: impl Fn(f64) -> easyuq::Result<Interval>,
) -> easyuq::Result<Vec<CaseScore>> {
    let mut cases = evaluation.cases().to_vec();
    for (case, &output) in cases.iter_mut().zip(outputs) {
        case.interval = interval(output)?;
    }
    Ok(cases)
}

/// A line for each head, all on the same `draws` of so many calibration `rows`.
pub(super) fn lines(series: &Series, rows: usize, draws: usize, seed: u64) -> Result<Vec<Line>> {
    let (mut outputs, mut cases) = (Vec::new(), HEADS.map(|_| Vec::new()));
    for draw in 0..draws {
        let seed = derive_seed(derive_seed(seed, rows as u64), draw as u64);
        let [(x, y), (new_x, new_y)] = series.draw(rows, CASES / draws, seed);
        let (easyuq, conformal) = (EasyUq::fit(&x, &y)?, SplitConformal::fit(&x, &y)?);
        // Bins of about 50 rows or more, so that each can give a 90% interval.
        let mondrian = Mondrian::fit(&x, &y, (rows / 50).clamp(1, 10))?;
        let subsampled =
            VectorConfig::subsampled(Subsampling::new(SUBSAMPLES).with_seed(seed)).fit(&x, &y)?;
        let scored = [
            easyuq.evaluate(&new_x, &new_y, LEVEL)?.cases().to_vec(),
            easyuq.smooth()?.evaluate(&new_x, &new_y, LEVEL)?.cases().to_vec(),
            with_intervals(conformal.evaluate(&new_x, &new_y, LEVEL)?, &new_x, |x| {
                conformal.interval(x, LEVEL)
            })?,
            with_intervals(mondrian.evaluate(&new_x, &new_y, LEVEL)?, &new_x, |x| {
                mondrian.interval(x, LEVEL)
            })?,
            Blend::fit(&x, &y)?.evaluate(&new_x, &new_y, LEVEL)?.cases().to_vec(),
            subsampled.evaluate(&new_x, &new_y, LEVEL)?.cases().to_vec(),
        ];
        cases.iter_mut().zip(scored).for_each(|(all, more)| all.extend(more));
        outputs.extend(new_x);
    }
    // Digits beyond these are noise from the platform's math library.
    let round = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
    let line = |(head, cases)| {
        let evaluation = Evaluation::from_cases(cases)?;
        let fifths = evaluation.coverage_by_output(&outputs, 5)?;
        Ok(Line {
            dataset: series.set.clone(),
            model: series.model,
            development: series.is_development(),
            continuous: series.is_continuous,
            rows,
            head,
            crps: round(evaluation.crps()),
            logs: evaluation.log_score().map(round),
            coverage: round(evaluation.coverage().share),
            coverage_by_fifth: fifths.iter().map(|fifth| fifth.coverage.share).collect(),
        })
    };
    HEADS.into_iter().zip(cases).map(line).collect()
}
