//! The versions of the model file.

use easyuq::{FileError, Interval, Stored};
use easyuq_orders::{Order, Subsampling};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Columns, Group, Model};
use crate::recipe::Method;

/// The method; the names of one forecast, the outcome, the weight and the groups; whether it decreases
/// and shifts its edges; its bounds; and its groups.
type First =
    (Method, String, String, Option<String>, Vec<String>, bool, bool, Interval, Vec<Group>);
/// It added several forecasts, orders and subsamples.
type Second =
    (Method, Columns, bool, bool, Interval, Option<Order>, Option<Subsampling>, Vec<Group>);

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
    Model {
        method,
        columns,
        is_decreasing,
        shifts_edges,
        bounds,
        order,
        subsampling,
        groups,
        has_former_names: true,
        features: Vec::new(),
        needs_features: false,
        lead: None,
        by_name: Default::default(),
    }
}

impl Stored for Model {
    const KIND: &'static str = "table model";
    /// Version 4 is version 3 with groups of version 4.
    const VERSION: u32 = 4;

    fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let model = match UpTo::<1, First>::from_bytes(bytes) {
            Err(FileError::Newer { found: 2, .. }) => {
                from_second(UpTo::<2, _>::from_bytes(bytes)?.0)
            }
            Err(FileError::Newer { .. }) => UpTo::<{ Self::VERSION }, _>::from_bytes(bytes)?.0,
            first => from_first(first?.0),
        };
        let is_sound = !model.groups.is_empty()
            && !model.columns.forecasts.is_empty()
            && model.bounds.lower <= model.bounds.upper;
        let damaged =
            || FileError::Damaged("it has no groups, no columns or crossed bounds".into());
        is_sound.then_some(model).ok_or_else(damaged)
    }
}
