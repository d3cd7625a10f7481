//! A compiled head's contents, and their stored forms.

use easyuq::{FileError, Stored};
use easyuq_compile::cdfs::{self, Column};
use easyuq_runtime::Head;
use serde::{Deserialize, Serialize};

use crate::layout::Layout;
use crate::precision::Precision;

/// How far a compiled head is from the exact one, for the fit in which it is farthest.
///
/// It is measured on new outputs spread as the training outputs were, with outcomes that follow the
/// exact forecasts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distance {
    /// The relative difference in mean CRPS; 0.001 is a tenth of a percent.
    pub crps: f64,
    /// The difference in the share of outcomes in the 90% interval; 0.001 is a tenth of a point.
    pub coverage: f64,
}

impl From<easyuq_compile::Distance> for Distance {
    fn from(easyuq_compile::Distance { crps, coverage, .. }: easyuq_compile::Distance) -> Self {
        Self { crps, coverage }
    }
}

/// What is stored: CDFs for each fit, or for a head with features the runtime's bytes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Record<T> {
    pub layout: Layout,
    pub precision: Precision,
    pub contents: T,
    pub distance: Distance,
}

impl Stored for Record<Vec<Column>> {
    const KIND: &'static str = "compiled head";
    const VERSION: u32 = 1;
}

impl Stored for Record<Vec<u8>> {
    const KIND: &'static str = "compiled blend";
    /// Version 2 may hold version 2 of the runtime's bytes.
    const VERSION: u32 = 2;
}

#[derive(Debug)]
pub(super) struct Table {
    /// With the runtime's bytes.
    pub record: Record<Vec<u8>>,
    /// What those were made from, which takes less room in a file.
    columns: Option<Vec<Column>>,
}

impl Table {
    pub fn of_bytes(record: Record<Vec<u8>>) -> Self {
        Self { record, columns: None }
    }

    pub fn of_columns(
        Record { layout, precision, contents, distance }: Record<Vec<Column>>,
    ) -> easyuq_compile::Result<Self> {
        Ok(Self {
            record: Record { layout, precision, contents: cdfs::bytes(&contents)?, distance },
            columns: Some(contents),
        })
    }

    /// The runtime's view of it.
    pub fn arrays(&self) -> easyuq_runtime::format::Table<'_> {
        easyuq_runtime::format::Table::new(&self.record.contents)
            .expect("it was checked when it was made or read")
    }

    pub fn pack(&self) -> Result<Vec<u8>, FileError> {
        let Record { layout, precision, distance, .. } = &self.record;
        match self.columns.clone() {
            Some(contents) => Record {
                layout: layout.clone(),
                precision: *precision,
                contents,
                distance: *distance,
            }
            .to_bytes(),
            None => self.record.to_bytes(),
        }
    }

    pub fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        let table = match Record::from_bytes(bytes) {
            Err(FileError::WrongKind { found, .. }) if found == Record::<Vec<u8>>::KIND => {
                Some(Self::of_bytes(Record::from_bytes(bytes)?))
            }
            record => Self::of_columns(record?).ok(),
        };
        let is_sound = |table: &Self| {
            Head::from_bytes(&table.record.contents).is_ok()
                && table.arrays().shape.fits as usize == table.record.layout.fits()
        };
        table
            .filter(is_sound)
            .ok_or(FileError::Damaged("its table is not one of distributions".into()))
    }
}
