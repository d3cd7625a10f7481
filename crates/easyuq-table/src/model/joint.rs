//! Samples and totals of the rows of one scenario.

use easyuq::joint::Dependence;

use super::Model;
use crate::error::{Error, Result};
use crate::grouped::Grouped;
use crate::prediction::Prediction;
use crate::progress::Progress;
use crate::scenarios;

impl Model {
    /// Whether it was fitted to rows with [scenarios](crate::Sample::with_scenarios).
    pub fn is_joint(&self) -> bool {
        !self.histories.is_empty()
    }

    fn check_joint(&self) -> Result<()> {
        let cause = "the model does not know how its groups' errors go together; fit it with --joint, or in Python with joint=";
        self.is_joint().then_some(()).ok_or_else(|| Error::Options(cause.into()))
    }

    /// `count` outcomes of a group's prediction. Those of one `scenario` and `seed` belong together, draw by draw.
    ///
    /// # Errors
    /// The model is not [joint](Self::is_joint), or has no such group.
    pub fn samples(
        &self,
        (key, prediction): (&str, &Prediction),
        scenario: u64,
        count: usize,
        seed: u64,
    ) -> Result<Vec<f64>> {
        self.check_joint()?;
        let dependence =
            self.dependence.get_or_init(|| Dependence::new(&Vec::from_iter(&self.histories)));
        Ok(dependence.samples(self.place(key)?, prediction, scenario, count, seed)?)
    }

    /// The distribution of one scenario's sum, from the key and the prediction of each of its parts. It may lack some.
    ///
    /// # Errors
    /// As [`Self::samples`], or a group comes twice.
    pub fn total(&self, parts: &[(&str, Prediction)]) -> Result<Prediction> {
        self.check_joint()?;
        let mut parts = parts
            .iter()
            .map(|(key, own)| Ok((self.place(key)?, own)))
            .collect::<Result<Vec<_>>>()?;
        parts.sort_by_key(|part| part.0);
        if let Some(pair) = parts.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(scenarios::repeated_part(&self.groups[pair[0].0].key));
        }
        scenarios::total(
            &parts.iter().map(|&(at, own)| (&self.histories[at], own)).collect::<Vec<_>>(),
        )
    }

    /// Shows `ask` each scenario's number, its rows and its total, in order of first appearance. One with a row that
    /// has no forecast or no group has no total.
    #[doc(hidden)]
    pub fn totals<T: Send>(
        &self,
        Grouped { rows, groups }: &Grouped,
        progress: &dyn Progress,
        ask: impl Fn(usize, &[usize], Option<Prediction>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.check_joint()?;
        let (mut places, members) = (vec![None; rows.rows()], scenarios::members(rows));
        let mut fits = Vec::new();
        for (key, own) in groups {
            let fitted = self.fitted(self.group(key)?)?;
            own.iter().enumerate().for_each(|(at, &row)| {
                places[row] = rows.has_outputs(row).then_some((fits.len(), at))
            });
            fits.push((
                &**key,
                fitted,
                rows.features_of(own.iter().copied()).aligned(fitted.features())?,
            ));
        }
        let part = |&row: &usize| {
            let (group, at) = places[row]?;
            let (key, fitted, features) = &fits[group];
            Some(
                fitted
                    .predict_at(rows.outputs(row), features.row(at), rows.times.get(row).copied())
                    .map(|own| (*key, own)),
            )
        };
        progress.expect(members.len());
        progress.map(members.len(), |at| {
            let parts = members[at].iter().map(part).collect::<Option<Result<Vec<_>>>>();
            ask(at, &members[at], parts.map(|parts| self.total(&parts?)).transpose()?)
        })
    }
}
