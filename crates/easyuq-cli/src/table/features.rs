//! Columns of features: gathering their cells.

use std::collections::HashMap;

use anyhow::Result;
use easyuq::Features;

use super::row::{Row, Value};

/// The features of some rows.
#[derive(Default)]
pub struct FeatureCells {
    /// For each column whether it holds categories, and its numbers or the places of its labels.
    columns: Vec<(bool, Vec<f32>)>,
    labels: Vec<String>,
    places: HashMap<String, f32>,
}

impl FeatureCells {
    fn place(&mut self, label: &str) -> Result<f32> {
        if let Some(&place) = self.places.get(label) {
            return Ok(place);
        }
        anyhow::ensure!(
            self.labels.len() < 1 << 24,
            "the features have more than the limit of 16 million categories"
        );
        self.places.insert(label.into(), self.labels.len() as f32);
        self.labels.push(label.into());
        Ok(self.places[label])
    }

    /// Adds a row's first `count` features.
    pub fn push(&mut self, row: Row, count: usize) -> Result<()> {
        self.columns.resize(count, Default::default());
        for at in 0..count {
            let (is_category, value) = match row.feature(at)? {
                Value::Number(number) => (false, number as f32),
                Value::Category(label) => {
                    (true, label.map_or(Ok(f32::NAN), |label| self.place(&label))?)
                }
            };
            self.columns[at].0 = is_category;
            self.columns[at].1.push(value);
        }
        Ok(())
    }

    pub fn append(&mut self, other: Self) -> Result<()> {
        let places =
            other.labels.iter().map(|label| self.place(label)).collect::<Result<Vec<f32>>>()?;
        self.columns.resize(self.columns.len().max(other.columns.len()), Default::default());
        for (own, (is_category, values)) in self.columns.iter_mut().zip(other.columns) {
            let moved = |value: f32| {
                if is_category && !value.is_nan() { places[value as usize] } else { value }
            };
            own.0 = is_category;
            own.1.extend(values.into_iter().map(moved));
        }
        Ok(())
    }

    /// As the library takes them, under these `names`.
    pub fn named<'a>(self, names: impl IntoIterator<Item = &'a String>) -> Result<Features> {
        let label = |value: f32| (!value.is_nan()).then(|| &*self.labels[value as usize]);
        let add = |all: Features, ((is_category, values), name): ((bool, Vec<f32>), &String)| {
            match is_category {
                true => all.with_categories(name, values.into_iter().map(label)),
                false => all.with_numbers(name, values),
            }
        };
        Ok(self.columns.into_iter().zip(names).try_fold(Features::default(), add)?)
    }
}
