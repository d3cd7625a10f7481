//! The options of a fit, from a dictionary.

use easyuq::distribution::Kernel;
use easyuq::paper::Edges;
use easyuq::{Direction, Interval, Smoothing};
use easyuq_orders::{Order, Subsampling};
use easyuq_table::{Method, Recipe};
use pyo3::prelude::*;

use crate::error::invalid;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    methods: Vec<String>,
    smooth: Option<bool>,
    kernel: Option<(f64, f64)>,
    lower: f64,
    upper: f64,
    decreasing: bool,
    shifts_edges: bool,
    order: Option<String>,
    subsamples: Option<usize>,
    subsample_share: f64,
    seed: u64,
    guarantee: bool,
    online: bool,
    window: Option<usize>,
}

impl Options {
    /// One for each of one or more methods.
    pub fn recipes(&self, is_weighted: bool) -> PyResult<Vec<Recipe>> {
        let mut recipe = Recipe::new(Method::Easyuq);
        recipe.smoothing = match (self.kernel, self.smooth) {
            (Some(_), Some(false)) => {
                return Err(invalid("nu and bandwidth contradict smooth=False"));
            }
            (Some((nu, bandwidth)), _) => {
                Smoothing::Fixed(Kernel::new(nu, bandwidth).map_err(invalid)?)
            }
            (None, None) => Smoothing::Auto,
            (None, Some(true)) => Smoothing::On,
            (None, Some(false)) => Smoothing::Off,
        };
        recipe.direction =
            if self.decreasing { Direction::Decreasing } else { Direction::Increasing };
        recipe.edges = if self.shifts_edges { Edges::Shift } else { Edges::Clamp };
        recipe.order =
            self.order.as_deref().map(str::parse::<Order>).transpose().map_err(invalid)?;
        recipe.subsampling = self.subsamples.map(|count| {
            Subsampling::new(count).with_share(self.subsample_share).with_seed(self.seed)
        });
        (recipe.has_guarantee, recipe.is_online, recipe.window) =
            (self.guarantee, self.online, self.window);
        recipe.bounds = Interval { lower: self.lower, upper: self.upper };
        let methods = self
            .methods
            .iter()
            .map(|name| name.parse())
            .collect::<Result<Vec<Method>, _>>()
            .map_err(invalid)?;
        Some(
            recipe
                .for_each_of(&methods, is_weighted, |name| name.replace("weight", "weights"))
                .map_err(invalid)?,
        )
        .filter(|all| !all.is_empty())
        .ok_or_else(|| invalid("there is no method"))
    }
}

/// Raises now what a lazy fit would raise later.
#[pyfunction]
pub fn check_options(options: Options) -> PyResult<()> {
    options.recipes(false).map(drop)
}
