//! Names from earlier releases. They keep working, but the reference shows only what replaces them.

use easyuq::{Result, Rows};

use crate::config::VectorConfig;
use crate::fit::VectorEasyUq;

#[doc(hidden)]
impl VectorConfig {
    pub fn fit<X: Copy + Into<f64>, Y: Copy + Into<f64>>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
    ) -> Result<VectorEasyUq> {
        self.design.check()?;
        self.fit_rows(&Rows::of_vectors(outputs, self.columns(), outcomes)?)
    }

    pub fn fit_weighted<X, Y, W>(
        &self,
        outputs: &[X],
        outcomes: &[Y],
        weights: &[W],
    ) -> Result<VectorEasyUq>
    where
        X: Copy + Into<f64>,
        Y: Copy + Into<f64>,
        W: Copy + Into<f64>,
    {
        self.design.check()?;
        self.fit_rows(&Rows::of_vectors(outputs, self.columns(), outcomes)?.with_weights(weights)?)
    }
}
