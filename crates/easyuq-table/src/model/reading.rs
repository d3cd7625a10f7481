//! What the program and Python must know to read further rows for a model.

use serde::{Deserialize, Serialize};

use crate::times::{Calendar, Period};

/// The names of columns, and the kind of the times. The fields and their order are part of the file format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the type explains its fields")]
pub struct Reading {
    pub time: Option<String>,
    pub issued: Option<String>,
    pub cases: Vec<String>,
    pub joint: Vec<String>,
    pub calendar: Calendar,
    pub period: Period,
}
