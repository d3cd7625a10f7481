//! New rows' features, put in the order and the coding of a fit.

use std::fmt::{self, Display, Formatter};

use super::features::{Column, Feature, Features};
use crate::base::{Error, Result, check};

/// Features as a fit reads them, from [`Features::aligned`].
#[derive(Debug, Clone, Default)]
pub struct AlignedFeatures {
    width: usize,
    /// Row after row.
    values: Vec<f32>,
    novelties: Vec<Novelty>,
}

/// Values of one feature that a fit has not seen.
///
/// An unknown category counts as missing. A number beyond the fitted range counts as the nearest end of it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Novelty {
    /// The feature's name.
    pub feature: String,
    /// How many rows have such a value.
    pub rows: usize,
    /// The first unknown category, or `None` for numbers.
    pub category: Option<String>,
}

impl Display for Novelty {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self { feature, rows, category } = self;
        let rows = if *rows == 1 { "1 row has".into() } else { format!("{rows} rows have") };
        match category {
            Some(first) => write!(
                out,
                "{rows} an unseen category of feature '{feature}', such as '{first}', which counts as missing"
            ),
            None => write!(
                out,
                "{rows} feature '{feature}' beyond its fitted range, which counts as the nearest end"
            ),
        }
    }
}

impl AlignedFeatures {
    /// One row, for [`Blend::predict_with`](crate::Blend::predict_with). Beyond the last it is empty.
    pub fn row(&self, row: usize) -> &[f32] {
        let start = row.saturating_mul(self.width);
        self.values.get(start..start.saturating_add(self.width)).unwrap_or_default()
    }

    /// The features with values that the fit has not seen.
    pub fn novelties(&self) -> &[Novelty] {
        &self.novelties
    }
}

fn are_positions<'a>(names: impl Iterator<Item = &'a String>) -> bool {
    names.enumerate().all(|(at, name)| *name == at.to_string())
}

impl Features {
    /// The columns that `others` has, in its order and of its kinds, so that the rows of both can be joined.
    #[doc(hidden)]
    pub fn like(&self, others: &Self) -> Result<Self> {
        let column = |all: Self, wanted: &Column| {
            let fault = |problem| Error::Feature { name: wanted.name.clone(), problem };
            let own = self
                .column(&wanted.name)
                .ok_or_else(|| fault("is missing, but the fit needs it"))?;
            match (&own.labels, &wanted.labels) {
                (None, Some(_)) => {
                    let spelled: Vec<_> = own
                        .values
                        .iter()
                        .map(|value| (!value.is_nan()).then(|| value.to_string()))
                        .collect();
                    all.with_categories(&own.name, spelled.iter().map(Option::as_deref))
                }
                (Some(labels), None) if labels.is_empty() => {
                    all.with_numbers(&own.name, own.values.iter().copied())
                }
                (Some(_), None) => Err(fault("holds categories, but was fitted as numbers")),
                _ => all.with(own.clone()),
            }
        };
        others.columns.iter().try_fold(Self::default(), column)
    }

    /// Matches the columns to those of a fit: by name, or by position if either side has no names.
    ///
    /// # Errors
    /// A fitted feature is missing, or is a number there and a category here.
    pub fn aligned(&self, fitted: &[Feature]) -> Result<AlignedFeatures> {
        let is_by_position = self.width() > 0
            && !fitted.is_empty()
            && (are_positions(self.columns.iter().map(|column| &column.name))
                || (are_positions(fitted.iter().map(|feature| &feature.name))
                    && !fitted.iter().all(|feature| self.column(&feature.name).is_some())));
        if is_by_position {
            check::length("a row of features", self.width(), fitted.len())?;
        }
        let (width, mut novelties) = (fitted.len(), Vec::new());
        let mut values = vec![0.0; width * self.rows()];
        for (at, feature) in fitted.iter().enumerate() {
            let column = match is_by_position {
                true => self.columns.get(at),
                false => self.column(&feature.name),
            };
            let slots = values.iter_mut().skip(at).step_by(width);
            novelties.extend(recode(column.ok_or_else(|| feature.missing())?, feature, slots)?);
        }
        Ok(AlignedFeatures { width, values, novelties })
    }
}

impl Feature {
    pub(crate) fn missing(&self) -> Error {
        Error::Feature { name: self.name.clone(), problem: "is missing, but the fit needs it" }
    }
}

/// Writes a column in the coding of `feature`.
fn recode<'a>(
    column: &Column,
    feature: &Feature,
    slots: impl Iterator<Item = &'a mut f32>,
) -> Result<Option<Novelty>> {
    let has_labels = column.labels.as_ref().is_some_and(|labels| !labels.is_empty());
    if has_labels && feature.categories.is_none() {
        let problem = "holds categories, but was fitted as numbers";
        return Err(Error::Feature { name: feature.name.clone(), problem });
    }
    let mut novelty = Novelty { feature: feature.name.clone(), rows: 0, category: None };
    for (slot, &value) in slots.zip(column.values.iter()) {
        *slot = value;
        let Some(known) = feature.categories.as_ref().filter(|_| !value.is_nan()) else {
            let is_beyond = feature.range.is_some_and(|[low, high]| value < low || value > high);
            novelty.rows += usize::from(is_beyond);
            continue;
        };
        let spelled = column.labels.is_none().then(|| value.to_string());
        let label =
            column.labels.as_ref().map(|labels| &labels[value as usize]).or(spelled.as_ref());
        // Python's models once kept labels that were bytes as they print.
        let as_bytes = |label: &String| known.binary_search(&format!("b'{label}'"));
        let found =
            label.and_then(|label| known.binary_search(label).or_else(|_| as_bytes(label)).ok());
        *slot = found.map_or(f32::NAN, |at| at as f32);
        if found.is_none() {
            novelty.rows += 1;
            novelty.category = novelty.category.take().or_else(|| label.cloned());
        }
    }
    Ok((novelty.rows > 0).then_some(novelty))
}
