//! Updating a head that keeps learning.

use easyuq::online::Updated;
use easyuq::{Online, Rows};

use crate::error::{Error, Result};
use crate::fits::{Fits, HeadFit, log_warnings};
use crate::gathered::Gathered;
use crate::head::EasyUqHead;
use crate::observed::Observed;
use crate::routine::for_each;

impl EasyUqHead {
    /// The online blends on the host, which tell their [recent scores](Online::recent).
    ///
    /// # Errors
    /// The head is not calibrated, or was not made [online](crate::HeadConfig::with_online).
    pub fn online(&self) -> Result<&[Online]> {
        match &self.fit.get()?.fits {
            Fits::Online(all) => Ok(all),
            _ => Err(easyuq::Error::Unsupported {
                method: "updating",
                needed: "a head from `HeadConfig::with_online`",
            }
            .into()),
        }
    }

    /// Learns from more rows with times, as [`Online::update`] does. It counts what became of their elements.
    ///
    /// # Errors
    /// As [`Self::online`] and [`HeadConfig::fit`](crate::HeadConfig::fit). The head is then as it was.
    pub fn update(&mut self, batches: impl IntoIterator<Item = Observed>) -> Result<Updated> {
        let (all, HeadFit { layout, precision, offered, .. }) =
            (self.online()?, &**self.fit.get()?);
        let mut gathered = Gathered::new(layout.clone(), None)?;
        batches.into_iter().try_for_each(|batch| gathered.add(&batch))?;
        let (rows, origins) = gathered.finish(true)?;
        let update = |index: usize| {
            let (mut online, mut counts) = (all[index].clone(), Updated::default());
            if rows[index].rows() > 0 {
                counts = Rows::checked(rows[index].clone())
                    .and_then(|rows| online.update(&rows))
                    .map_err(Error::in_fit(index))?;
                log_warnings(index, online.warnings(), |element| origins[index].rows[element]);
            }
            Ok((online, counts))
        };
        let (all, counts): (Vec<Online>, Vec<Updated>) =
            for_each(all.len(), true, update).into_iter().collect::<Result<_>>()?;
        self.fit = self.fit.replaced(HeadFit {
            fits: Fits::Online(all),
            layout: layout.clone(),
            precision: *precision,
            offered: offered.clone(),
        })?;
        Ok(counts.into_iter().fold(Updated::default(), |all, more| all + more))
    }
}
