//! From rows and options to a blend.

use std::sync::Arc;

use super::config::BlendConfig;
use super::fit::{Blend, Learned};
use super::table::{Combination, Ranks};
use super::warning::Warning;
use super::{recipe, split};
use crate::base::{Error, Result, check, derive_seed};
use crate::distribution::Forecast;
use crate::input::{Features, Rows, Smoothing, Store};
use crate::paper::fit::Ranked;

impl BlendConfig {
    /// Fits to rows, which may have weights, cases, times, features and [several outputs](Rows::of_vectors).
    ///
    /// Several outputs are weighed by how well each does alone. Their spread widens the forecast, as far as
    /// cross-validation finds that it tells the size of the error.
    ///
    /// # Errors
    /// Fewer than [`Blend::FEWEST_ROWS`] rows, an outcome beyond the bounds, [`Smoothing::On`] with equal
    /// outcomes, or a [guarantee](Self::with_guarantee) beside what breaks it.
    pub fn fit_rows(&self, rows: &Rows) -> Result<Blend> {
        self.refit_rows(rows, None)
    }

    /// Checks the options, and that they suit some rows.
    pub(crate) fn check(&self, rows: &Store) -> Result<()> {
        check::bounds(self.bounds.lower, self.bounds.upper)?;
        let is_factor = self.narrowing.is_normal() && (0.0..=1.0).contains(&self.narrowing);
        check::that("narrowing", self.narrowing, is_factor, "above 0 and at most 1")?;
        let is_beyond =
            |&row: &usize| rows.weight(row) > 0.0 && !self.bounds.contains(rows.outcomes[row]);
        (0..rows.rows()).find(is_beyond).map_or(Ok(()), |row| {
            Err(Error::OutOfRange {
                name: "outcome",
                value: rows.outcomes[row],
                expected: "within the bounds",
            }
            .in_case(row))
        })
    }

    /// [`Self::fit_rows`], keeping what cross-validation chose for an `earlier` blend of nearly the
    /// same rows and the same options, if the outcomes of both are continuous.
    ///
    /// # Errors
    /// As [`Self::fit_rows`].
    #[doc(hidden)]
    pub fn refit_rows(&self, rows: &Rows, earlier: Option<&Blend>) -> Result<Blend> {
        self.check(rows)?;
        if self.has_guarantee {
            return self.fit_with_guarantee(rows);
        }
        let combination = match earlier.and_then(|blend| blend.combination.clone()) {
            _ if rows.columns == 1 => None,
            Some(kept) if kept.columns() == rows.columns => Some(kept),
            _ => Some(Combination::choose(rows, self)?),
        };
        self.fit_combined(rows, combination, earlier)
    }

    /// An unsmoothed blend without features, which makes one output of several as `other` does.
    pub(crate) fn fit_beside(&self, rows: Store, other: &Blend) -> Result<Blend> {
        let rows = Rows::checked(Store { features: Features::default(), ..rows })?;
        Self { smoothing: Smoothing::Off, ..*self }.fit_combined(
            &rows,
            other.combination.clone(),
            None,
        )
    }

    fn fit_combined(
        &self,
        rows: &Rows,
        combination: Option<Combination>,
        earlier: Option<&Blend>,
    ) -> Result<Blend> {
        let combined = combination.as_ref().map(|all| all.applied(rows)).transpose()?;
        let (rows, scales) =
            combined.as_ref().map_or((rows, &[][..]), |(rows, scales)| (rows, scales));
        let earlier =
            earlier.filter(|blend| blend.guide.is_none()).and_then(|blend| match &blend.learned {
                Learned::Table(table) => Some(&**table),
                Learned::Version1(_) => None,
            });
        let (table, guide, warnings) = recipe::fit(rows, scales, self, earlier)?;
        Ok(Blend {
            direction: self.direction,
            rows: self.ranked(rows),
            learned: Learned::Table(Arc::new(table)),
            guide: guide.map(Arc::new),
            combination,
            ranks: None,
            warnings,
        })
    }

    fn ranked(&self, rows: &Store) -> Arc<Ranked> {
        let output = |row: usize| self.direction.orient(rows.outputs[row]);
        Arc::new(Ranked::new(rows.rows(), output, |row| rows.outcomes[row], rows.given_weights()))
    }

    /// Nothing that is fitted sees the held-out rows, and each of them counts.
    fn fit_with_guarantee(&self, rows: &Rows) -> Result<Blend> {
        let needs = [
            (
                rows.times.is_empty(),
                "exchangeable rows, and rows with times are not; for those, fit online",
            ),
            (!rows.is_weighted(), "exchangeable rows, and rows with weights are not"),
            (self.narrowing == 1.0, "new outputs like those of the fit, so no narrowing"),
            (
                matches!(self.smoothing, Smoothing::Auto | Smoothing::Off),
                "the held-out rows' own ranks, so no smoothing",
            ),
        ];
        if let Some(&(_, needed)) = needs.iter().find(|need| !need.0) {
            return Err(Error::Unsupported { method: "a guarantee", needed });
        }
        let [fitted, held_out] = split::split(rows, Blend::FEWEST_ROWS);
        let config = Self { has_guarantee: false, smoothing: Smoothing::Off, ..*self };
        let mut blend = config.fit_rows(&Rows::checked(rows.select(fitted.iter().copied()))?)?;
        if let Learned::Table(table) = &mut blend.learned {
            // The ranks now keep a forecast from being too sure, and an export can follow them exactly.
            Arc::make_mut(table).shape.surest = 1.0 - 1e-9;
        }
        let outcomes = blend.thresholds();
        let unit = Some(outcomes[outcomes.len() - 1] - outcomes[0])
            .filter(|unit| unit.is_normal())
            .unwrap_or(1.0);
        let mut ranks = Ranks { scores: Vec::new(), unit, is_by_case: !rows.cases.is_empty() };
        let features = rows.features_of(held_out.iter().copied()).aligned(blend.features())?;
        for (at, &row) in held_out.iter().enumerate() {
            let forecast = blend
                .predict_from(rows.outputs(row), features.row(at))
                .map_err(|error| error.in_case(row))?;
            let Forecast::Discrete(atoms) = forecast else {
                unreachable!("a blend without smoothing is discrete")
            };
            let share =
                (derive_seed(0, at as u64) as f64 / u64::MAX as f64).clamp(1e-3, 1.0 - 1e-3);
            ranks.scores.push(ranks.score(&atoms, rows.outcomes[row], share)?);
        }
        ranks.scores.sort_unstable_by(f64::total_cmp);
        for warning in &mut blend.warnings {
            if let Warning::WildRow { row, .. } = warning {
                *row = fitted[*row];
            }
        }
        let all = self.ranked(&rows.reduced(|outputs| blend.combined(outputs)[0]));
        Ok(Blend { rows: all, ranks: Some(Arc::new(ranks)), ..blend })
    }
}

impl Blend {
    /// The same with a guarantee that no row supports, for a blend that was fitted to other rows than it will meet.
    #[doc(hidden)]
    pub fn unsupported(self, is_by_case: bool) -> Self {
        Self { ranks: Some(Arc::new(Ranks { scores: Vec::new(), unit: 1.0, is_by_case })), ..self }
    }

    /// Fits to pairs of model output and outcome with the default [`BlendConfig`].
    ///
    /// # Errors
    /// Unequal lengths, fewer than five rows, or a value that is not finite.
    pub fn fit<X, Y>(outputs: &[X], outcomes: &[Y]) -> Result<Self>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
    {
        BlendConfig::new().fit_rows(&Rows::new(outputs, outcomes)?)
    }
}
