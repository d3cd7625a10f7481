//! Choosing the kernel and the bandwidth.

mod bins;
mod cases;
mod certainties;
mod choice;
mod every_row;
mod histograms;
mod minimise;
mod newton;
mod one_fit;
mod problem;
mod scale;
mod silverman;

pub use choice::{Branch, Criterion, KernelChoice, Trial};
pub use silverman::silverman_bandwidth;

use crate::base::parallel::for_each_case;
use crate::base::{Error, Result, check};
use crate::distribution::{Discrete, Kernel};
use crate::paper::EasyUq;
use cases::{Case, Cases};
use certainties::Certainties;
use every_row::EveryRow;
use problem::Problem;
use scale::Scale;

/// Held-out forecasts with more atoms than this in all are scored from their bins alone.
const EXACT_ATOMS: usize = 20_000_000;
const LEAVE_ONE_OUT_ROWS: usize = 5_000;

/// Searches for the kernel of Smooth EasyUQ.
///
/// For each ν in [`Kernel::DEGREES_OF_FREEDOM`] the search walks downhill in log h from Silverman's
/// bandwidth s, then applies Brent's or Newton's method. It stays between s / 100,000 and ten times the range
/// of the outcomes, so the result does not depend on their unit or origin.
///
/// ```
/// use easyuq::paper::{Calibrated, EasyUq, KernelSearch};
///
/// let fit = EasyUq::fit(&[1.0, 2.0, 3.0, 4.0, 5.0], &[2.1, 0.7, 3.4, 5.9, 4.2])?;
/// let choice = KernelSearch::new().one_fit(&fit)?;
/// assert_eq!(choice.trials().len(), 7);
/// let smooth = Calibrated::new(fit, Some(choice.kernel()));
/// # Ok::<(), easyuq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct KernelSearch {
    criterion: Criterion,
    exact_rows: usize,
    is_rough: bool,
}

impl Default for KernelSearch {
    fn default() -> Self {
        Self { criterion: Criterion::LogScore, exact_rows: 10_000, is_rough: false }
    }
}

impl KernelSearch {
    /// A search by the logarithmic score.
    pub fn new() -> Self {
        Self::default()
    }

    /// A search that is several times faster, and finds each bandwidth to a few percent.
    ///
    /// Each ν starts from the bandwidth of the one before, and a parabola through three scores
    /// takes the place of Brent's method. The reported scores are estimates.
    pub fn rough() -> Self {
        Self { is_rough: true, ..Self::default() }
    }

    /// Sets the score to minimise. Default: [`Criterion::LogScore`].
    pub fn with_criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    /// Sets the number of rows up to which [`Self::one_fit`] is exact. Default: 10,000.
    pub fn with_exact_rows(self, exact_rows: usize) -> Self {
        Self { exact_rows, ..self }
    }

    /// Multiple one-fit grid search, which needs no held-out data.
    ///
    /// Each training row is scored by its own forecast, less the atom at its outcome; a row with
    /// all its mass there is forecast by the fit without it and its copies. If a third of the rows
    /// would even then have mass at their own outcome, which would drive the bandwidth to zero, the
    /// neighbours with that outcome are left out too.
    ///
    /// Above [`Self::with_exact_rows`], a deterministic sample of
    /// about 4,096 rows that favours isolated outcomes stands in for all, with atoms binned by
    /// distance, and the reported scores are estimates.
    ///
    /// # Errors
    /// All outcomes are equal.
    pub fn one_fit(&self, fit: &EasyUq) -> Result<KernelChoice> {
        self.search_one_fit(fit, true)
    }

    /// The kernel of [`Self::one_fit`], found without polishing the bandwidths of clear losers.
    pub(crate) fn one_fit_winner(&self, fit: &EasyUq) -> Result<Kernel> {
        Ok(self.search_one_fit(fit, false)?.kernel())
    }

    fn search_one_fit(&self, fit: &EasyUq, wants_all: bool) -> Result<KernelChoice> {
        let scale = Scale::of(fit)?;
        let (is_exact, certainties) = (fit.rows() <= self.exact_rows, Certainties::of(fit));
        if is_exact && self.criterion == Criterion::LogScore {
            let trials = newton::solve(&EveryRow::new(fit, &certainties)?, scale, wants_all)?;
            return Ok(KernelChoice::new(trials, Branch::Full));
        }
        let (picks, binned) = if is_exact {
            (one_fit::all_rows(fit), Vec::new())
        } else {
            one_fit::sampled_rows(fit, &certainties)?
        };
        let cases =
            Cases { count: picks.len(), case: &|index| picks[index].case(fit, &certainties) };
        let binned = if is_exact { cases.binned()?.0 } else { binned };
        self.full(&Problem { cases, binned, is_exact, scale })
    }

    /// Exact leave-one-out cross-validation, which refits once per row.
    ///
    /// With tied outcomes a kernel may degenerate; it then goes on as [`Self::moderated`] does.
    ///
    /// # Errors
    /// All outcomes are equal, or there are more than 5,000 rows.
    pub fn leave_one_out(&self, fit: &EasyUq) -> Result<KernelChoice> {
        let (scale, rows) = (Scale::of(fit)?, fit.rows());
        if rows > LEAVE_ONE_OUT_ROWS {
            return Err(Error::TooManyRows {
                method: "leave-one-out",
                rows,
                limit: LEAVE_ONE_OUT_ROWS,
            });
        }
        let pairs: Vec<(f64, f64)> = fit.training_pairs().collect();
        // Copies and rows that share an outcome leave together, or they would predict each other.
        let (outputs, outcomes): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
        let folds = crate::input::Rows::new(&outputs, &outcomes)?.folds(rows);
        let forecasts = for_each_case(rows, |row| {
            let kept: Vec<usize> = (0..rows).filter(|&other| folds[other] != folds[row]).collect();
            fit.with_only(&pairs, &kept).predict(outputs[row])
        })?;
        let weight = fit.rows.relative_weights();
        let case = |row: usize| {
            Ok(Case {
                forecast: forecasts[row].clone(),
                outcome: pairs[row].1,
                weight: weight(row),
            })
        };
        let cases = Cases { count: rows, case: &case };
        let binned = cases.binned()?.0;
        self.unless_degenerate(&Problem { cases, binned, is_exact: true, scale })
    }

    /// Moderated grid search on validation pairs.
    ///
    /// A kernel *degenerates* if the mean logarithmic score is lower at h = s / 100,000 than at
    /// h = s / 1,000, as happens with discrete outcomes. [`Branch`] lists what follows from that.
    /// Beyond 20 million atoms in all forecasts together, atoms are binned by distance.
    ///
    /// # Errors
    /// All training outcomes are equal, or the pairs are unequal in length, empty or not finite.
    pub fn moderated<X, Y>(
        &self,
        fit: &EasyUq,
        outputs: &[X],
        outcomes: &[Y],
    ) -> Result<KernelChoice>
    where
        X: Copy + Into<f64> + Sync,
        Y: Copy + Into<f64> + Sync,
    {
        check::pairs(outputs, outcomes)?;
        self.moderate(Scale::of(fit)?, outcomes, |index| fit.predict(outputs[index].into()))
    }

    /// [`Self::moderated`] for any discrete forecasts: `forecast(i)` belongs to `outcomes[i]`.
    ///
    /// # Errors
    /// As [`Self::moderated`], and any error of `forecast`.
    pub fn moderated_forecasts(
        &self,
        training_outcomes: &[f64],
        outcomes: &[f64],
        forecast: impl Fn(usize) -> Result<Discrete> + Sync,
    ) -> Result<KernelChoice> {
        check::values("outcomes", outcomes)?;
        let silverman = silverman_bandwidth(training_outcomes)?;
        let extreme =
            |pick: fn(f64, f64) -> f64| training_outcomes.iter().copied().fold(f64::NAN, pick);
        self.moderate(
            Scale { silverman, range: extreme(f64::max) - extreme(f64::min) },
            outcomes,
            forecast,
        )
    }

    /// A Gaussian kernel with the [`silverman_bandwidth`] of the (weighted) training outcomes.
    ///
    /// # Errors
    /// All outcomes are equal.
    pub fn silverman(fit: &EasyUq) -> Result<Kernel> {
        Kernel::gaussian(Scale::of(fit)?.silverman)
    }

    fn moderate<Y: Copy + Into<f64> + Sync>(
        &self,
        scale: Scale,
        outcomes: &[Y],
        forecast: impl Fn(usize) -> Result<Discrete> + Sync,
    ) -> Result<KernelChoice> {
        let case = |index: usize| {
            Ok(Case { forecast: forecast(index)?, outcome: outcomes[index].into(), weight: 1.0 })
        };
        let cases = Cases { count: outcomes.len(), case: &case };
        let (binned, atoms) = cases.binned()?;
        self.unless_degenerate(&Problem { cases, binned, is_exact: atoms <= EXACT_ATOMS, scale })
    }

    fn unless_degenerate(&self, problem: &Problem) -> Result<KernelChoice> {
        if !problem.degenerates(2.0)? {
            return self.full(problem);
        }
        if !problem.degenerates(f64::INFINITY)? {
            let trials = self.solve(problem, &[f64::INFINITY])?;
            return Ok(KernelChoice::new(trials, Branch::Gaussian));
        }
        let kernel = Kernel::gaussian(problem.scale.silverman)?;
        let score = problem.cases.scores(self.criterion, &[kernel])?[0];
        Ok(KernelChoice::new(vec![Trial { kernel, score }], Branch::Silverman))
    }

    fn full(&self, problem: &Problem) -> Result<KernelChoice> {
        let trials = self.solve(problem, &Kernel::DEGREES_OF_FREEDOM)?;
        Ok(KernelChoice::new(trials, Branch::Full))
    }

    fn solve(&self, problem: &Problem, grid: &[f64]) -> Result<Vec<Trial>> {
        if self.is_rough {
            problem.solve_roughly(self.criterion, grid)
        } else {
            problem.solve(self.criterion, grid)
        }
    }
}
