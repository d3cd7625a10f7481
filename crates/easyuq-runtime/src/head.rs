//! A compiled head, read in place.

use crate::error::Error;
use crate::forecast::Forecast;
use crate::format::{Array, CATEGORY, Table};

/// A compiled head. It borrows its bytes, and copies nothing of them.
#[derive(Debug, Clone, Copy)]
pub struct Head<'a> {
    table: Table<'a>,
}

/// One group of a [`Head`].
#[derive(Debug, Clone, Copy)]
pub struct Group<'a> {
    table: &'a Table<'a>,
    fit: u32,
}

impl<'a> Head<'a> {
    /// Reads and checks the contents of a `.euqc` file, which need no alignment.
    ///
    /// # Errors
    /// The bytes are foreign, newer, cut short or damaged.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self, Error> {
        let table = Table::new(bytes)?;
        let (body, checksum) = bytes.split_last_chunk().ok_or(Error::Damaged)?;
        if crc32fast::hash(body) == u32::from_le_bytes(*checksum) {
            Ok(Self { table })
        } else {
            Err(Error::Damaged)
        }
    }

    /// The names of its groups, in order. The cells of several group columns are joined by `\u{1f}`.
    /// A Burn head's fits are named by their numbers.
    pub fn groups(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.names(Array::GroupNames)
    }

    /// The group with this name. It looks through all names, so keep the result.
    ///
    /// # Errors
    /// There is none.
    pub fn group(&self, name: &str) -> Result<Group<'_>, Error> {
        self.group_at(self.groups().position(|own| own == name).ok_or(Error::UnknownGroup)?)
    }

    /// The group at a position among [`Self::groups`].
    ///
    /// # Errors
    /// There is none.
    pub fn group_at(&self, position: usize) -> Result<Group<'_>, Error> {
        let fit = u32::try_from(position).ok().filter(|&fit| fit < self.table.shape.fits);
        fit.map(|fit| Group { table: &self.table, fit }).ok_or(Error::UnknownGroup)
    }

    /// The number of outputs in each row. Several go to [`Group::predict_from`].
    pub fn columns(&self) -> usize {
        self.table.columns() as usize
    }

    /// The names of the features that it needs, in order.
    pub fn features(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.names(Array::FeatureNames).filter_map(|feature| feature.split(CATEGORY).next())
    }

    /// The number that stands for a category of a feature. It is NaN, a missing value, if the head has not seen it.
    pub fn category(&self, feature: &str, label: &str) -> f32 {
        let mut all = self.table.names(Array::FeatureNames).map(|each| each.split(CATEGORY));
        let place = all.find_map(|mut parts| {
            (parts.next()? == feature).then(|| parts.position(|own| own == label))?
        });
        place.map_or(f32::NAN, |place| place as f32)
    }

    /// [`Group::predict`], for a head without groups.
    ///
    /// # Errors
    /// As that, or it has several groups.
    pub fn predict(&self, output: f32) -> Result<Forecast<'_>, Error> {
        self.predict_with(output, &[])
    }

    /// [`Group::predict_with`], for a head without groups.
    ///
    /// # Errors
    /// As that, or it has several groups.
    pub fn predict_with<'b>(
        &'b self,
        output: f32,
        features: &'b [f32],
    ) -> Result<Forecast<'b>, Error> {
        if self.table.shape.fits > 1 {
            return Err(Error::NoGroupChosen);
        }
        self.group_at(0)?.predict_with(output, features)
    }
}

impl<'a> Group<'a> {
    /// The predictive distribution for a model's output.
    ///
    /// # Errors
    /// The output is not finite, or the head needs features.
    pub fn predict(self, output: f32) -> Result<Forecast<'a>, Error> {
        self.predict_with(output, &[])
    }

    /// The same with a value for each of [`Head::features`]. NaN is a missing value. A head that needs none ignores them.
    ///
    /// # Errors
    /// The output is not finite, or the number of features is wrong.
    pub fn predict_with(self, output: f32, features: &'a [f32]) -> Result<Forecast<'a>, Error> {
        self.predict_from(&[output], features)
    }

    /// The same with an output for each of [`Head::columns`].
    ///
    /// # Errors
    /// As [`Self::predict_with`], or another number of outputs.
    pub fn predict_from(self, outputs: &[f32], features: &'a [f32]) -> Result<Forecast<'a>, Error> {
        let columns = self.table.columns() as usize;
        match self.table.shape.features as usize {
            _ if outputs.len() != columns => Err(Error::Outputs(columns)),
            needed if needed > 0 && needed != features.len() => Err(Error::Features(needed)),
            _ if !outputs.iter().all(|output| output.is_finite()) => Err(Error::NotFinite),
            _ => Ok(Forecast::new(self.table, self.fit, outputs, features)),
        }
    }
}
