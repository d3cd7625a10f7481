//! Compiling a model, to serve it without its rows.

use easyuq_compile::{Compiled, Error, Fit};
use rayon::prelude::*;

use super::{Group, Model};
use crate::error::Result;
use crate::head::Head;

impl Model {
    /// Compiles it for `easyuq-runtime` and for ONNX.
    ///
    /// # Errors
    /// It is not the blend or EasyUQ on one forecast, or its forecasts overflow `f32`.
    pub fn compile<'a>(&'a self) -> Result<Compiled> {
        let fit = |group: &'a Group| {
            let fit = match &self.fitted(group)?.body.head {
                Head::Blend(blend) => Ok(Fit::blend(blend)),
                Head::EasyUq(fit) => Ok(Fit::easyuq(fit, Some(self.bounds))),
                Head::Vector(_) => Err("a model with an order or subsamples".into()),
                Head::Pool(..) | Head::Average(..) => Err("a pool of several forecasts".into()),
                _ => Err(format!("the method {}, unlike blend and easyuq,", self.method.name())),
            };
            Ok(fit.map_err(Error::Unsupported)?.with_name(&group.key))
        };
        let fits: Vec<Result<Fit>> = self.groups.par_iter().map(fit).collect();
        Ok(Compiled::new(&fits.into_iter().collect::<Result<Vec<_>>>()?)?)
    }
}
