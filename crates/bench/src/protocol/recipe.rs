//! The recipe of the `cross` configuration, from `experiments/cross.toml`.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::cost::training_cost;

/// How the cross-fitted networks are built, for data sets up to some size.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// The most fitting rows that it serves.
    pub up_to_rows: usize,
    /// The number of folds.
    pub folds: usize,
    /// Networks per fold, whose outputs are averaged.
    pub members: usize,
    /// Units per hidden layer.
    pub width: usize,
    /// Hidden layers.
    pub depth: usize,
    /// The number of epochs times the number of fitting rows.
    pub cases: usize,
    /// Rows per step.
    pub batch_size: usize,
    /// The start of the cosine schedule.
    pub learning_rate: f64,
    /// Where the loss turns linear, in standard deviations of the outcome.
    pub huber: f32,
    /// The values of λ to choose from.
    pub penalties: Vec<f64>,
    /// On how many of the folds λ is chosen.
    pub tuning_folds: usize,
    /// The factor on the blend's width. It bears on no other method, so the digest leaves it out.
    #[serde(skip_serializing)]
    pub narrowing: f64,
}

#[derive(Deserialize)]
struct Recipes {
    recipe: Vec<Recipe>,
}

impl Recipe {
    /// The recipe for so many fitting rows.
    pub fn for_rows(rows: usize) -> &'static Self {
        static RECIPES: LazyLock<Recipes> = LazyLock::new(|| {
            toml::from_str(include_str!("../../../../experiments/cross.toml"))
                .expect("the recipes are valid")
        });
        let all = &RECIPES.recipe;
        all.iter().find(|recipe| rows <= recipe.up_to_rows).unwrap_or(&all[all.len() - 1])
    }

    /// Roughly the seconds that one network takes on one core.
    pub fn network_cost(&self, inputs: usize) -> f64 {
        training_cost(
            inputs,
            self.width,
            self.depth,
            self.cases * (self.folds - 1) / self.folds,
            self.batch_size,
        )
    }

    /// How many networks are trained per split.
    pub fn networks(&self) -> usize {
        self.folds * self.members + self.tuning_folds * (self.penalties.len() - 1)
    }
}
