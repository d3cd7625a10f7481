//! Compiling a model, to serve it without its rows.

use easyuq_compile::{Compiled, Error, Fit};
use rayon::prelude::*;

use super::{Group, Model};
use crate::error::Result;
use crate::head::Head;

impl Model {
    /// Compiles it for `easyuq-runtime` and for ONNX. Of an online model that takes the plain blend, as it is now.
    ///
    /// # Errors
    /// It is neither the blend, nor EasyUQ on one forecast, or its forecasts overflow `f32`.
    pub fn compile<'a>(&'a self) -> Result<Compiled> {
        let fit = |group: &'a Group| {
            let fit = match &self.fitted(group)?.body.head {
                Head::Blend(blend) => Ok(Fit::blend(blend)),
                Head::Online(online) => Ok(Fit::blend(online.blend()?)),
                Head::EasyUq(fit) => Ok(Fit::easyuq(fit, Some(self.bounds))),
                Head::Vector(_) => Err("a model with an order or subsamples".into()),
                Head::Pool(..) | Head::Average(..) => {
                    Err("a pool of several forecasts, unlike a newly fitted blend of them,".into())
                }
                _ => Err(format!("the method {}, unlike blend and easyuq,", self.method.name())),
            };
            Ok(fit.map_err(Error::Unsupported)?.with_name(&group.key))
        };
        let fits: Vec<Result<Fit>> = self.groups.par_iter().map(fit).collect();
        let compiled = Compiled::new(&fits.into_iter().collect::<Result<Vec<_>>>()?)?
            .with_offered_features(&self.features);
        Ok(if self.is_online { compiled.of_online() } else { compiled })
    }
}
