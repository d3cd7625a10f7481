//! The versions of the model file.

use easyuq::{FileError, Interval, Stored};
use serde::{Deserialize, Serialize};

use super::{Columns, Group, Model};
use crate::recipe::Method;

/// Version 1 had one forecast column, and neither orders nor subsamples.
#[derive(Serialize, Deserialize)]
struct First {
    method: Method,
    forecast: String,
    observed: String,
    weight: Option<String>,
    by: Vec<String>,
    is_decreasing: bool,
    shifts_edges: bool,
    bounds: Interval,
    groups: Vec<Group>,
}

impl Stored for First {
    const KIND: &'static str = Model::KIND;
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
struct Current(Model);

impl Stored for Current {
    const KIND: &'static str = Model::KIND;
    const VERSION: u32 = Model::VERSION;
}

impl Stored for Model {
    const KIND: &'static str = "table model";
    const VERSION: u32 = 2;

    fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let model = match First::from_bytes(bytes) {
            Err(FileError::Newer { .. }) => Current::from_bytes(bytes)?.0,
            first => {
                let First {
                    method,
                    forecast,
                    observed,
                    weight,
                    by,
                    is_decreasing,
                    shifts_edges,
                    bounds,
                    groups,
                } = first?;
                let columns = Columns { forecasts: vec![forecast], observed, weight, by };
                Self {
                    method,
                    columns,
                    is_decreasing,
                    shifts_edges,
                    bounds,
                    order: None,
                    subsampling: None,
                    groups,
                }
            }
        };
        let is_sound = !model.groups.is_empty()
            && !model.columns.forecasts.is_empty()
            && model.bounds.lower <= model.bounds.upper;
        if is_sound {
            Ok(model)
        } else {
            Err(FileError::Damaged("it has no groups, no columns or crossed bounds".into()))
        }
    }
}
