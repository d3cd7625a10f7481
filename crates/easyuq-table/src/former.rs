//! Names from earlier releases. They keep working, but the reference shows only what replaces them.

use crate::error::Result;
use crate::recipe::{Method, Recipe};
use crate::sample::Sample;

#[doc(hidden)]
impl Recipe {
    pub fn for_methods(
        self,
        methods: &[Method],
        is_weighted: bool,
        dashes: &str,
    ) -> Result<Vec<Self>> {
        self.for_each_of(methods, is_weighted, |name| format!("{dashes}{name}"))
    }
}

#[doc(hidden)]
impl Sample {
    pub fn forecasts(&self, row: usize) -> &[f64] {
        self.outputs(row)
    }
}
