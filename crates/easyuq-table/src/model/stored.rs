//! The versions of the model file.

use easyuq::features::Feature;
use easyuq::{FileError, Interval, Stored};
use easyuq_orders::{Order, Subsampling};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Columns, Group, Model};
use crate::recipe::{Method, Recipe};
use crate::times::Lead;

/// The method; the names of one forecast, the outcome, the weight and the groups; whether it decreases
/// and shifts its edges; its bounds; and its groups.
type First =
    (Method, String, String, Option<String>, Vec<String>, bool, bool, Interval, Vec<Group>);
/// It added several forecasts, orders and subsamples.
type Second =
    (Method, Columns, bool, bool, Interval, Option<Order>, Option<Subsampling>, Vec<Group>);

/// It added whether names are former, the features, whether they are needed, and the lead.
type Third = (Second, bool, Vec<Feature>, bool, Option<Lead>);

/// The contents of a file of at most this version.
#[derive(Serialize, Deserialize)]
struct UpTo<const VERSION: u32, T>(T);

impl<const VERSION: u32, T: Serialize + DeserializeOwned> Stored for UpTo<VERSION, T> {
    const KIND: &'static str = Model::KIND;
    const VERSION: u32 = VERSION;
}

/// A model that lacks the field, as in JSON, is from before it.
pub(super) fn is_former() -> bool {
    true
}

fn from_first(first: First) -> Model {
    let (method, forecast, observed, weight, by, decreases, shifts, bounds, groups) = first;
    let columns = Columns { forecasts: vec![forecast], observed, weight, by };
    from_second((method, columns, decreases, shifts, bounds, None, None, groups))
}

fn from_second(second: Second) -> Model {
    let (method, columns, is_decreasing, shifts_edges, bounds, order, subsampling, groups) = second;
    let empty = Model::empty(Recipe::new(method), columns);
    Model {
        is_decreasing,
        shifts_edges,
        bounds,
        order,
        subsampling,
        groups,
        has_former_names: true,
        ..empty
    }
}

fn from_third((second, has_former_names, features, needs_features, lead): Third) -> Model {
    Model { has_former_names, features, needs_features, lead, ..from_second(second) }
}

impl Stored for Model {
    const KIND: &'static str = "table model";
    const VERSION: u32 = 4;

    fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let model = match UpTo::<1, First>::from_bytes(bytes) {
            Err(FileError::Newer { found: 2, .. }) => {
                from_second(UpTo::<2, _>::from_bytes(bytes)?.0)
            }
            Err(FileError::Newer { found: 3, .. }) => {
                from_third(UpTo::<3, _>::from_bytes(bytes)?.0)
            }
            Err(FileError::Newer { .. }) => UpTo::<{ Self::VERSION }, _>::from_bytes(bytes)?.0,
            first => from_first(first?.0),
        };
        let is_sound = !model.groups.is_empty()
            && !model.columns.forecasts.is_empty()
            && [0, model.groups.len()].contains(&model.histories.len())
            && model.lately.len() == usize::from(model.is_online) * model.groups.len()
            && model.bounds.lower <= model.bounds.upper;
        let damaged =
            || FileError::Damaged("it has no groups, no columns or crossed bounds".into());
        is_sound.then_some(model).ok_or_else(damaged)
    }
}
