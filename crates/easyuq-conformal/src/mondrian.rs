//! Split conformal prediction within bins of the model output.

use easyuq::distribution::Discrete;
use easyuq::{Forecaster, Interval, Result, check};

use crate::SplitConformal;

/// One [`SplitConformal`] for each range of model output, so that the spread can vary.
///
/// ```
/// use easyuq_conformal::Mondrian;
///
/// let fit = Mondrian::fit(&[1.0, 2.0, 3.0, 4.0], &[1.5, 1.5, 8.0, 0.0], 2)?;
/// assert_eq!(fit.interval(1.0, 0.6)?.width(), 1.0);
/// assert_eq!(fit.interval(4.0, 0.6)?.width(), 10.0);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Mondrian {
    /// The lowest output of each bin but the first.
    edges: Vec<f64>,
    bins: Vec<SplitConformal>,
}

impl Mondrian {
    /// Calibrates in up to `bins` bins with about equally many rows; tied outputs stay together.
    ///
    /// The edges then depend on the calibration outputs, so the guarantee within a bin is
    /// approximate. For an exact one use [`Self::fit_with_edges`].
    ///
    /// # Errors
    /// The pairs are unequal in length, empty or not finite, or `bins` is 0.
    pub fn fit<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
        bins: usize,
    ) -> Result<Self> {
        check::pairs(outputs, outcomes)?;
        check::that("number of bins", bins as f64, bins > 0, "at least 1")?;
        let mut sorted: Vec<f64> = outputs.iter().map(|&output| output.into()).collect();
        sorted.sort_by(f64::total_cmp);
        let bins = bins.min(sorted.len());
        let mut edges: Vec<f64> = (1..bins).map(|bin| sorted[bin * sorted.len() / bins]).collect();
        edges.retain(|&edge| edge > sorted[0]);
        edges.dedup();
        Self::fit_with_edges(outputs, outcomes, &edges)
    }

    /// Calibrates in the bins that ascending `edges` divide. An edge belongs to the bin above it.
    ///
    /// # Errors
    /// As [`Self::fit`]; edges that do not ascend; a bin without calibration rows.
    pub fn fit_with_edges<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
        edges: &[f64],
    ) -> Result<Self> {
        let mut previous = f64::NEG_INFINITY;
        for &edge in edges {
            previous = check::that("edge", edge, edge > previous, "above the one before it")?;
        }
        let mut fit = Self { edges: edges.to_vec(), bins: Vec::new() };
        let mut binned = vec![Vec::new(); edges.len() + 1];
        for (&output, residual) in outputs.iter().zip(check::residuals(outputs, outcomes)?) {
            binned[fit.bin(output.into())].push(residual);
        }
        for (bin, residuals) in binned.into_iter().enumerate() {
            check::that("bin", bin as f64, !residuals.is_empty(), "one with calibration rows")?;
            fit.bins.push(residuals.try_into()?);
        }
        Ok(fit)
    }

    fn bin(&self, output: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= output)
    }

    /// The lowest output of each bin but the first.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// [`SplitConformal::interval`] within the output's bin.
    ///
    /// # Errors
    /// The output is not finite, or `coverage` is outside [0, 1].
    pub fn interval(&self, output: f64, coverage: f64) -> Result<Interval> {
        self.bins[self.bin(output)].interval(output, coverage)
    }
}

impl Forecaster for Mondrian {
    type Forecast = Discrete;

    fn predict(&self, output: f64) -> Result<Discrete> {
        self.bins[self.bin(output)].predict(output)
    }
}
