//! Burn metrics.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use burn::tensor::{Tensor, TensorReadError};
use burn::train::RegressionOutput;
use burn::train::metric::{
    Adaptor, Metric, MetricAttributes, MetricMetadata, MetricName, Numeric, NumericAttributes,
    NumericEntry, SerializedEntry,
};
use easyuq::{BlendConfig, check};

use super::pairs::Pairs;
use super::scores::{Options, Scores};
use crate::error::{Error, Result};

/// One batch for an [`EasyUqMetric`]. Burn's `RegressionOutput` adapts to it.
#[derive(Debug, Clone)]
pub struct EasyUqInput {
    pub(super) outputs: Tensor<2>,
    pub(super) targets: Tensor<2>,
}

impl EasyUqInput {
    /// Outputs and targets, both `[n, d]`.
    pub fn new(outputs: Tensor<2>, targets: Tensor<2>) -> Self {
        Self { outputs, targets }
    }
}

impl Adaptor<EasyUqInput> for RegressionOutput {
    fn adapt(&self) -> EasyUqInput {
        EasyUqInput::new(self.output.clone(), self.targets.clone())
    }
}

/// The last computation, which the metrics of one epoch share.
#[derive(Debug, Default)]
struct Shared {
    smooths: AtomicBool,
    last: Mutex<Option<(Pairs, Options, easyuq::Result<Scores>)>>,
    /// Why the last epoch that could not be scored could not.
    failure: Mutex<Option<String>>,
}

/// Makes metrics for Burn's `SupervisedTraining` and `Evaluator` that share their work.
///
/// Each is computed once per epoch over the whole set, out of sample: the rows are dealt into
/// folds that keep copies together, and each fold is forecast by EasyUQ fitted to the others. Neither the batch size nor the
/// order of the rows matters. Several columns are averaged.
#[derive(Debug, Clone)]
pub struct EasyUqMetrics {
    folds: usize,
    coverage: f64,
    blend: Option<BlendConfig>,
    shared: Arc<Shared>,
}

impl Default for EasyUqMetrics {
    fn default() -> Self {
        Self { folds: 5, coverage: 0.9, blend: None, shared: Arc::default() }
    }
}

impl EasyUqMetrics {
    /// The scores of the [blend](easyuq::Blend), which we recommend; see [`Self::with_blend`].
    pub fn blend() -> Self {
        Self { blend: Some(BlendConfig::new()), ..Self::default() }
    }

    /// Those of the paper's EasyUQ, with five folds and 90% intervals.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of folds.
    ///
    /// # Errors
    /// It is below 2.
    pub fn with_folds(self, folds: usize) -> Result<Self> {
        check::that("number of folds", folds as f64, folds >= 2, "at least 2")?;
        Self { folds, ..self }.checked()
    }

    /// Sets the probability of the intervals.
    ///
    /// # Errors
    /// It is outside [0, 1].
    pub fn with_coverage(self, coverage: f64) -> Result<Self> {
        Self { coverage: check::probability("coverage", coverage)?, ..self }.checked()
    }

    /// Scores the [blend](easyuq::Blend) instead, by its own [cross-validation](easyuq::diagnostics::Validation).
    /// The metrics' names then start with `Blend`.
    ///
    /// # Errors
    /// The folds or the coverage are not the default, which are the blend's.
    pub fn with_blend(self, blend: BlendConfig) -> Result<Self> {
        Self { blend: Some(blend), ..self }.checked()
    }

    fn checked(self) -> Result<Self> {
        if self.blend.is_some() && (self.folds, self.coverage) != (5, 0.9) {
            let needed = "five folds and 90% intervals";
            return Err(easyuq::Error::Unsupported { method: "scoring the blend", needed }.into());
        }
        Ok(self)
    }

    /// `EasyUQ CRPS`: the mean CRPS of basic EasyUQ.
    pub fn crps(&self) -> EasyUqMetric {
        self.metric(Kind::Crps, "CRPS")
    }

    /// `EasyUQ LogS`: the mean LogS of Smooth EasyUQ, with the kernel from moderated grid search on
    /// up to 128 of the held-out forecasts.
    pub fn log_score(&self) -> EasyUqMetric {
        self.shared.smooths.store(true, Relaxed);
        self.metric(Kind::LogScore, "LogS")
    }

    /// `EasyUQ Coverage 90`: the percentage of targets in basic EasyUQ's central intervals.
    pub fn coverage(&self) -> EasyUqMetric {
        self.metric(Kind::Coverage, &format!("Coverage {}", (1e4 * self.coverage).round() / 100.0))
    }

    fn metric(&self, kind: Kind, name: &str) -> EasyUqMetric {
        EasyUqMetric {
            family: self.clone(),
            kind,
            name: Arc::new(format!(
                "{} {name}",
                if self.blend.is_some() { "Blend" } else { "EasyUQ" }
            )),
            pairs: Ok(Pairs::default()),
            scored: None,
        }
    }

    fn scores(&self, pairs: &Pairs) -> easyuq::Result<Scores> {
        let options = Options {
            folds: self.folds,
            coverage: self.coverage,
            blend: self.blend,
            smooths: self.shared.smooths.load(Relaxed),
        };
        let last = || self.shared.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, _, scores)) =
            last().as_ref().filter(|last| last.1 == options && last.0 == *pairs)
        {
            return scores.clone();
        }
        // Entering the thread pool once is much cheaper than waking it for each stage.
        let scores = rayon::scope(|_| Scores::of(pairs, options));
        *last() = Some((pairs.clone(), options, scores.clone()));
        scores
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Crps,
    LogScore,
    Coverage,
}

/// One metric of [`EasyUqMetrics`].
///
/// An epoch that cannot be scored, such as one with NaN outputs, gets the worst
/// value: an infinite score, or no coverage. So it is never chosen as the best. The cause goes to
/// standard error, since Burn shows a metric's text only in its terminal interface.
#[derive(Debug, Clone)]
pub struct EasyUqMetric {
    family: EasyUqMetrics,
    kind: Kind,
    name: MetricName,
    pairs: Result<Pairs, String>,
    /// The value and its text, once the rows so far are scored.
    scored: Option<(f64, String)>,
}

impl EasyUqMetric {
    pub(super) fn is_score(&self) -> bool {
        self.kind != Kind::Coverage
    }

    fn worst(&self) -> f64 {
        if self.is_score() { f64::INFINITY } else { 0.0 }
    }

    fn evaluate(&self) -> Result<f64, String> {
        let scores = self.family.scores(self.pairs.as_ref()?);
        let value = scores.and_then(|scores| match self.kind {
            Kind::Crps => Ok(scores.crps),
            Kind::LogScore => scores.log_score,
            Kind::Coverage => Ok(100.0 * scores.coverage),
        });
        value.map_err(|error| error.to_string())
    }

    pub(super) fn last_failure(&self) -> Option<String> {
        self.family.shared.failure.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn entry(&mut self) -> SerializedEntry {
        let scored = self.scored.take().unwrap_or_else(|| match self.evaluate() {
            Ok(value) if self.is_score() => (value, format!("epoch {value:.5}")),
            Ok(value) => (value, format!("epoch {value:.1} %")),
            Err(cause) => {
                eprintln!("warning: {} is not scored: {cause}", self.name);
                *self.family.shared.failure.lock().unwrap_or_else(PoisonError::into_inner) =
                    Some(cause.clone());
                (self.worst(), format!("not scored: {cause}"))
            }
        });
        let (value, shown) = self.scored.insert(scored);
        SerializedEntry::new(shown.clone(), NumericEntry::Value(*value).serialize())
    }
}

impl Metric for EasyUqMetric {
    type Input = EasyUqInput;

    fn name(&self) -> MetricName {
        self.name.clone()
    }

    fn attributes(&self) -> MetricAttributes {
        let unit = (!self.is_score()).then(|| "%".into());
        NumericAttributes { unit, higher_is_better: !self.is_score() }.into()
    }

    fn update(
        &mut self,
        input: &EasyUqInput,
        metadata: &MetricMetadata,
    ) -> Result<SerializedEntry, TensorReadError> {
        // An `Evaluator` calls neither `compute` nor `clear`, so a set's last batch brings its value,
        // and the first batch of the next set starts afresh.
        if self.scored.take().is_some() && metadata.iteration == Some(1) {
            self.clear();
        }
        match self
            .pairs
            .as_mut()
            .map(|pairs| pairs.append(input.outputs.clone(), input.targets.clone()))
        {
            Ok(Err(Error::Read(error))) => return Err(error),
            Ok(Err(error)) => self.pairs = Err(error.to_string()),
            Ok(Ok(())) | Err(_) => {}
        }
        let progress = &metadata.progress;
        let is_last = progress.items_processed >= progress.items_total;
        Ok(if is_last { self.entry() } else { SerializedEntry::not_available(None) })
    }

    fn compute(&mut self) -> Result<SerializedEntry, TensorReadError> {
        Ok(self.entry())
    }

    fn clear(&mut self) {
        (self.pairs, self.scored) = (Ok(Pairs::default()), None);
    }
}

impl Numeric for EasyUqMetric {
    fn value(&self) -> Option<NumericEntry> {
        self.scored.as_ref().map(|scored| NumericEntry::Value(scored.0))
    }

    fn running_value(&self) -> Option<NumericEntry> {
        self.value()
    }

    fn final_value(&self) -> NumericEntry {
        self.value().unwrap_or(NumericEntry::Value(self.worst()))
    }
}
