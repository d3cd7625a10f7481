//! Keeping what the blend's cross-validation chose from one refit to the next, which saves most of a fit.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;

/// Choices are made anew once more than one row in so many has changed.
const ROWS_PER_CHANGE: usize = 8;

/// For each window, the last blend that was cross-validated, and its rows.
#[derive(Default)]
pub(super) struct Choices(BTreeMap<usize, (Rc<Fitted>, Range<usize>)>);

impl Choices {
    /// Fits the `past`, which is these `rows` of the series, and says whether a simpler method had to do.
    pub fn fit(
        &mut self,
        recipe: Recipe,
        past: &Sample,
        window: usize,
        rows: &Range<usize>,
    ) -> Result<(Rc<Fitted>, bool)> {
        let changed =
            |old: &Range<usize>| old.start.abs_diff(rows.start) + old.end.abs_diff(rows.end);
        let earlier =
            self.0.get(&window).filter(|old| ROWS_PER_CHANGE * changed(&old.1) <= rows.len());
        if let Some(Ok(fit)) = earlier.map(|old| Fitted::refit(recipe, past, Some(&old.0))) {
            return Ok((Rc::new(fit), false));
        }
        let (fit, _, fallback) = Fitted::or_simpler(recipe, past)?;
        let fit = Rc::new(fit);
        if recipe.method == Method::Blend && fallback.is_none() {
            self.0.insert(window, (fit.clone(), rows.clone()));
        }
        Ok((fit, fallback.is_some()))
    }
}
