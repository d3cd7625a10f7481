//! The studentised least squares prediction machine.

use std::sync::OnceLock;

use easyuq::distribution::{Discrete, Kernel, Smooth};
use easyuq::paper::silverman_bandwidth;
use easyuq::{Error, Forecaster, Result, check};
use serde::{Deserialize, Serialize};

/// Full conformal prediction around a least-squares line of outcome on model output.
///
/// Each training row gives one atom: the outcome at which the new case's studentised residual would
/// equal that row's. Adding the new case to the regression is a rank-one update, so a forecast takes
/// linear time.
///
/// ```
/// use easyuq::{Forecaster, Predictive};
/// use easyuq_conformal::Lspm;
///
/// let fit = Lspm::fit(&[1.0, 2.0, 3.0, 4.0], &[2.1, 3.9, 6.2, 7.8])?;
/// assert!((fit.predict(2.5)?.mean() - 5.0).abs() < 0.05);
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lspm {
    output_mean: f64,
    /// The root of the sum of squared deviations of the outputs; 0 if they are constant.
    output_norm: f64,
    outcome_mean: f64,
    /// The slope per `output_norm`.
    slope: f64,
    /// Each row's deviation over `output_norm`, and its residual.
    rows: Vec<(f64, f64)>,
    #[serde(skip)]
    by_residual: ByResidual,
}

/// The rows in order of residual, which their atoms very nearly keep; as two columns.
#[derive(Debug, Clone, Default)]
struct ByResidual(OnceLock<(Vec<f64>, Vec<f64>)>);

/// It follows from the rows.
impl PartialEq for ByResidual {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The mean, exact for constant values.
fn mean(values: &[f64]) -> f64 {
    values[0] + values.iter().map(|value| (value - values[0]) / values.len() as f64).sum::<f64>()
}

impl Lspm {
    /// Fits the line, with an intercept.
    ///
    /// # Errors
    /// The pairs are unequal in length or not finite, or there are fewer than three.
    pub fn fit<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        outputs: &[X],
        outcomes: &[Y],
    ) -> Result<Self> {
        check::pairs(outputs, outcomes)?;
        check::that("number of rows", outputs.len() as f64, outputs.len() >= 3, "at least 3")?;
        let outputs: Vec<f64> = outputs.iter().map(|&output| output.into()).collect();
        let outcomes: Vec<f64> = outcomes.iter().map(|&outcome| outcome.into()).collect();
        let (output_mean, outcome_mean) = (mean(&outputs), mean(&outcomes));
        let output_norm =
            outputs.iter().fold(0.0, |norm: f64, output| norm.hypot(output - output_mean));
        let mut fit = Self {
            output_mean,
            output_norm,
            outcome_mean,
            slope: 0.0,
            rows: Vec::new(),
            by_residual: ByResidual::default(),
        };
        let centred =
            |(&output, outcome): (&f64, &f64)| (fit.place(output), outcome - outcome_mean);
        fit.rows = outputs.iter().zip(&outcomes).map(centred).collect();
        fit.slope = check::finite("the slope", fit.rows.iter().map(|row| row.0 * row.1).sum())?;
        fit.rows.iter_mut().for_each(|row| row.1 -= fit.slope * row.0);
        Ok(fit)
    }

    fn place(&self, output: f64) -> f64 {
        if self.output_norm > 0.0 { (output - self.output_mean) / self.output_norm } else { 0.0 }
    }

    /// The atoms for a model output, one per training row and in their order.
    ///
    /// # Errors
    /// The output is not finite.
    pub fn atoms(&self, output: f64) -> Result<Vec<f64>> {
        self.atoms_of(output, self.rows.iter().copied())
    }

    fn nearly_sorted_atoms(&self, output: f64) -> Result<Vec<f64>> {
        let (places, residuals) = self.by_residual.0.get_or_init(|| {
            let mut rows = self.rows.clone();
            rows.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
            rows.into_iter().unzip()
        });
        self.atoms_of(output, places.iter().copied().zip(residuals.iter().copied()))
    }

    fn atoms_of(&self, output: f64, rows: impl Iterator<Item = (f64, f64)>) -> Result<Vec<f64>> {
        let place = self.place(check::finite("output", output)?);
        let (base, centre) = (1.0 / self.rows.len() as f64, self.outcome_mean + self.slope * place);
        let inflation = 1.0 + base + place * place;
        let atom = move |(row, residual): (f64, f64)| {
            let (leverage, shared) = (base + row * row, base + row * place);
            let scale = (inflation * (1.0 - leverage).max(0.0) + shared * shared).sqrt() + shared;
            // The line passes through a row of leverage 1, which therefore has no residual.
            let atom = centre + residual * inflation / scale;
            if leverage < 1.0 - 1e-12 { atom } else { centre }
        };
        Ok(rows.map(atom).collect())
    }

    /// The smooth form.
    pub fn smooth(self) -> SmoothLspm {
        SmoothLspm { fit: self }
    }
}

impl Forecaster for Lspm {
    type Forecast = Discrete;

    fn predict(&self, output: f64) -> Result<Discrete> {
        Discrete::ensemble(&self.nearly_sorted_atoms(output)?)
    }
}

/// [`Lspm`] with a Gaussian kernel, whose bandwidth is Silverman's for each forecast's own atoms.
///
/// Predicting is an [`Error::ConstantOutcome`] if the training pairs lie on a line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SmoothLspm {
    fit: Lspm,
}

impl Forecaster for SmoothLspm {
    type Forecast = Smooth;

    fn predict(&self, output: f64) -> Result<Smooth, Error> {
        let atoms = self.fit.nearly_sorted_atoms(output)?;
        Ok(Discrete::ensemble(&atoms)?.smooth(Kernel::gaussian(silverman_bandwidth(&atoms)?)?))
    }
}
