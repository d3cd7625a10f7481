//! One series' fitted method.

use std::sync::OnceLock;

use easyuq::diagnostics::OutcomeKind;
use easyuq::distribution::Discrete;
use easyuq::features::Feature;
use easyuq::paper::{ConformalBand, Edges};
use easyuq::{Blend, FileError, Interval, Online, Stored, Warning, check};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::head::Head;
use crate::prediction::Prediction;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;
use crate::untidy::Untidy;

/// A method fitted to one series of forecasts and outcomes.
#[derive(Debug)]
pub struct Fitted {
    pub(crate) body: Body,
    columns: usize,
    bounds: Interval,
    band: OnceLock<easyuq::Result<ConformalBand>>,
}

/// What is stored of it. The fields and their order are the file format.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Body {
    pub head: Head,
    /// The training outcomes, unless the head holds them as they were.
    outcomes: Vec<f64>,
    /// Their weights, if any.
    weights: Vec<f64>,
}

impl Stored for Body {
    const KIND: &'static str = "table group";
    /// Versions 2 to 4 add variants of the head and layouts of the blend, and are otherwise version 1.
    const VERSION: u32 = 4;
}

impl Fitted {
    /// Fits the recipe as it is.
    ///
    /// # Errors
    /// Options that contradict each other; no rows; a number that is not finite; an outcome beyond the
    /// bounds; or rows that are too few or too alike for the method.
    pub fn new(recipe: Recipe, sample: &Sample) -> Result<Self> {
        Self::refit(recipe, sample, None)
    }

    /// [`Self::new`], in which a blend keeps the choices of an `earlier` fit of the same recipe.
    pub(crate) fn refit(recipe: Recipe, sample: &Sample, earlier: Option<&Self>) -> Result<Self> {
        Self::check(recipe, sample)?;
        let is_plain = recipe.method == Method::Easyuq
            && recipe.edges == Edges::Clamp
            && !recipe.is_vector_fit();
        let is_held = recipe.is_online
            || (sample.columns == 1 && (is_plain || recipe.method == Method::Blend));
        let keep = |values: &[f64]| if is_held { Vec::new() } else { values.to_vec() };
        let body = Body {
            head: Head::new(recipe, sample, earlier.map(|fitted| &fitted.body.head))?,
            outcomes: keep(&sample.outcomes),
            weights: keep(&sample.weights),
        };
        let fitted =
            Self { body, columns: sample.columns, bounds: recipe.bounds, band: OnceLock::new() };
        // What cannot forecast should fail now, not at prediction.
        fitted.predict_row(sample, 0)?;
        Ok(fitted)
    }

    /// One whose head holds its rows.
    pub(crate) fn of_head(head: Head, columns: usize, bounds: Interval) -> Self {
        Self {
            body: Body { head, outcomes: Vec::new(), weights: Vec::new() },
            columns,
            bounds,
            band: OnceLock::new(),
        }
    }

    /// The same fit of borrowed rows, which remembers the borrower's outcomes as its training outcomes.
    pub(crate) fn on_behalf_of(mut self, own: &Sample) -> Self {
        (self.body.outcomes, self.body.weights) = (own.outcomes.clone(), own.weights.clone());
        self
    }

    /// What the outcomes looked like to its blend, if it has one.
    pub(crate) fn outcome_kind(&self) -> Option<OutcomeKind> {
        self.body.head.blends().last().map(Blend::outcome_kind)
    }

    /// What its blends noticed in the `sample` that they were fitted to. A fit that was unpacked knows nothing.
    pub fn findings(&self, sample: &Sample) -> Vec<Finding> {
        Untidy::of("", sample, self.warnings()).findings()
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = &Warning> {
        // In a pool it is enough that features help one column.
        let is_untrue = |warning: &Warning| {
            *warning == Warning::UnhelpfulFeatures && !self.features().is_empty()
        };
        let own = self.online().map(Online::warnings);
        let blends =
            self.body.head.blends().filter(move |_| own.is_none()).flat_map(Blend::warnings);
        blends.chain(own.unwrap_or_default()).filter(move |warning| !is_untrue(warning))
    }

    pub(crate) fn check(recipe: Recipe, sample: &Sample) -> Result<()> {
        recipe.check(sample.is_weighted(), str::to_owned)?;
        sample.check()?;
        let is_beyond =
            |&row: &usize| !recipe.bounds.contains(sample.outcomes[row]) && sample.is_complete(row);
        (0..sample.rows()).find(is_beyond).map_or(Ok(()), |row| {
            let beyond = easyuq::Error::OutOfRange {
                name: "the outcome",
                value: sample.outcomes[row],
                expected: "within the bounds",
            };
            Err(Error::from(beyond).at(format!("outcomes[{row}]")))
        })
    }

    /// As [`Self::new`], but rows that are too few or too alike get a simpler, discrete method.
    ///
    /// It also gives the recipe that was used, and the error that the one asked for met, if any.
    ///
    /// # Errors
    /// As [`Self::new`], but for those.
    pub fn or_simpler(asked: Recipe, sample: &Sample) -> Result<(Self, Recipe, Option<Error>)> {
        let error = match Self::new(asked, sample) {
            Ok(fitted) => return Ok((fitted, asked, None)),
            Err(error) => error,
        };
        Self::check(asked, sample)?;
        let mut simpler = std::iter::successors(asked.simpler(), |recipe| recipe.simpler());
        simpler
            .find_map(|recipe| Some((Self::new(recipe, sample).ok()?, recipe, Some(error.clone()))))
            .ok_or(error)
    }

    /// Its stored form, which leaves out the number of columns and the bounds.
    ///
    /// # Errors
    /// None in practice.
    pub fn pack(&self) -> Result<Vec<u8>> {
        self.body.to_bytes().map_err(damaged)
    }

    /// Reads what [`Self::pack`] gave.
    ///
    /// # Errors
    /// The bytes are damaged, or from a later release.
    pub fn unpack(bytes: &[u8], columns: usize, bounds: Interval) -> Result<Self> {
        Ok(Self {
            body: Body::from_bytes(bytes).map_err(damaged)?,
            columns,
            bounds,
            band: OnceLock::new(),
        })
    }

    /// The predictive distribution for one row's forecasts.
    ///
    /// # Errors
    /// Another number of forecasts than in the fit, or one that is not finite; the fit needs features.
    pub fn predict(&self, outputs: &[f64]) -> Result<Prediction> {
        self.predict_with(outputs, &[])
    }

    /// The features that its forecasts need. There are none if those of the fit did not help.
    pub fn features(&self) -> &[Feature] {
        self.body.head.features()
    }

    /// The predictive distribution for one row of a sample.
    ///
    /// # Errors
    /// As [`Self::predict_with`], or there is no such row.
    pub fn predict_row(&self, sample: &Sample, row: usize) -> Result<Prediction> {
        check::that("the row", row as f64, row < sample.rows(), "one of the sample")?;
        let features = sample.features_of(row..row + 1).aligned(self.features())?;
        self.predict_at(sample.outputs(row), features.row(0), sample.times.get(row).copied())
    }

    /// The same with a row of features, [aligned](easyuq::Features::aligned) to [`Self::features`].
    ///
    /// # Errors
    /// As [`Self::predict`], or not one value for each feature.
    pub fn predict_with(&self, outputs: &[f64], features: &[f32]) -> Result<Prediction> {
        self.predict_at(outputs, features, None)
    }

    /// The same for a `time`, which only an online blend looks at. Without one, that forecasts its next.
    ///
    /// # Errors
    /// As [`Self::predict_with`], or the time is not finite.
    pub fn predict_at(
        &self,
        outputs: &[f64],
        features: &[f32],
        time: Option<f64>,
    ) -> Result<Prediction> {
        check::length("forecasts", outputs.len(), self.columns.max(1))?;
        let conformal = if let Head::Cp(head) = &self.body.head {
            Some((head.clone(), outputs[0]))
        } else {
            None
        };
        Prediction::new(self.body.head.predict(outputs, features, time)?, self.bounds, conformal)
    }

    /// The online blend, if it is one.
    pub fn online(&self) -> Option<&Online> {
        self.body.head.online()
    }

    /// The blend, if it is one. It tells its weights and its cross-validated scores.
    pub fn blend(&self) -> Option<&Blend> {
        self.body.head.blend()
    }

    /// The blend that tells what the features do: in a pool, the last that uses them.
    pub fn guided_blend(&self) -> Option<&Blend> {
        self.body.head.blends().filter(|blend| !blend.features().is_empty()).last()
    }

    /// If several columns are pooled: the weight of each, and for the blend then that of their mean.
    pub fn pool_weights(&self) -> Option<&[f64]> {
        match &self.body.head {
            Head::Pool(_, weights) | Head::Average(_, weights, _) => Some(weights),
            head => head.blend()?.column_weights(),
        }
    }

    /// Under a partial order, the share of pairs of training rows that it compares.
    pub fn comparable_share(&self) -> Option<f64> {
        match &self.body.head {
            Head::Vector(head) if head.columns() > 1 => Some(head.comparable_share()),
            _ => None,
        }
    }

    /// Conformal EasyUQ: the low and the high CDF at each threshold, and then the band's thickness.
    ///
    /// # Errors
    /// The fit is not EasyUQ on one column, without weights, shifted edges or subsamples; the forecast
    /// is not finite, or a threshold is NaN.
    pub fn band(&self, output: f64, thresholds: &[f64]) -> Result<Vec<f64>> {
        let Head::EasyUq(head) = &self.body.head else {
            return Err(easyuq::Error::Unsupported {
                method: "the conformal band",
                needed: "plain EasyUQ on one column",
            }
            .into());
        };
        let band = self
            .band
            .get_or_init(|| ConformalBand::new(head.unsmoothed().clone()))
            .as_ref()
            .map_err(Clone::clone)?;
        let mut values = Vec::new();
        for &threshold in thresholds {
            let threshold = match threshold {
                _ if threshold < self.bounds.lower => f64::NEG_INFINITY,
                _ if threshold >= self.bounds.upper => f64::INFINITY,
                _ => threshold,
            };
            let Interval { lower, upper } = band.cdf(output, threshold)?;
            values.extend([lower, upper]);
        }
        values.push(band.thickness(output)?);
        Ok(values)
    }

    /// Each training row's forecast, if the method keeps it, and its outcome.
    pub(crate) fn training_rows(&self) -> Vec<(Option<f64>, f64)> {
        let whole = |(output, outcome)| (Some(output), outcome);
        match &self.body.head {
            Head::EasyUq(head) if self.body.outcomes.is_empty() => {
                head.unsmoothed().training_pairs().map(whole).collect()
            }
            Head::Blend(head) if self.body.outcomes.is_empty() => {
                head.training_pairs().map(whole).collect()
            }
            Head::Online(head) => {
                let rows = head.window();
                rows.outputs
                    .iter()
                    .copied()
                    .step_by(rows.columns)
                    .zip(rows.outcomes.iter().copied())
                    .map(whole)
                    .collect()
            }
            _ => self.body.outcomes.iter().map(|&outcome| (None, outcome)).collect(),
        }
    }

    /// The distribution of the training outcomes.
    pub(crate) fn climatology(&self) -> easyuq::Result<Discrete> {
        let Body { head, outcomes, weights } = &self.body;
        let window = head.online().map(Online::window);
        let (outcomes, weights) =
            window.map_or((outcomes, weights), |rows| (&rows.outcomes, &rows.weights));
        match head {
            Head::EasyUq(head) if outcomes.is_empty() => Ok(head.unsmoothed().climatology()),
            Head::Blend(head) if outcomes.is_empty() => Ok(head.climatology()),
            _ if weights.is_empty() => Discrete::ensemble(outcomes),
            _ => Discrete::new(outcomes, weights),
        }
    }
}

fn damaged(error: FileError) -> Error {
    Error::Damaged(error.to_string())
}
