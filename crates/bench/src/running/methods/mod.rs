//! The methods, each run on one split.

mod cache;
mod cross;
mod input_based;
mod job;
mod output_based;
mod score;

use anyhow::Result;
use sha2::{Digest, Sha256};

use crate::data::splits::Split;
use crate::data::{Dataset, hex};
use crate::protocol::plan::Task;
use crate::protocol::recipe::Recipe;
use crate::protocol::{Config, Grid, Method, Settings};
use crate::results::Row;
use crate::running::progress::TaskProgress;
use job::Job;

/// Raise this when a change alters the results of every method. For one, see [`Config::revision`].
const REVISION: u32 = 1;

/// A digest of everything that decides a data set's results under a configuration.
pub fn fingerprint(data: &Dataset, config: Config, settings: &Settings) -> Result<String> {
    let protocol = match config {
        Config::Cross => serde_json::to_string(Recipe::for_rows(data.entry.rows * 9 / 10))?,
        _ => serde_json::to_string(&(Grid::of(&data.entry.name), config.depth_and_epochs()))?,
    };
    let rows = if settings.without_copies { " without copies" } else { "" };
    let text = format!(
        "{REVISION} {} {protocol} {} {}{rows}",
        data.digest,
        settings.seed,
        settings.trainer()
    );
    Ok(hex(Sha256::new_with_prefix(text))[..12].into())
}

/// Runs a task on the current thread pool, and hands `save` the results as they come.
pub fn run(
    task: &Task,
    data: &Dataset,
    split: &Split,
    settings: Settings,
    progress: &TaskProgress,
    mut save: impl FnMut(Vec<Row>) -> Result<()>,
) -> Result<()> {
    let job = Job::new(task, data, split, settings, progress)?;
    if task.config == Config::Cross {
        return save(cross::run(&job)?);
    }
    let mut tunings: Vec<Method> = task.methods.iter().map(|method| method.tuned_as()).collect();
    tunings.dedup();
    for method in tunings {
        save(match method {
            Method::Easyuq | Method::SmoothEasyuq => output_based::easyuq(&job)?,
            Method::Cp | Method::SmoothCp => output_based::conformal(&job)?,
            Method::Gaussian => vec![output_based::gaussian(&job)?],
            Method::Laplace => vec![input_based::laplace(&job)?],
            Method::Ensemble => vec![input_based::ensemble(&job)?],
            Method::Dropout => vec![input_based::dropout(&job)?],
            Method::Blend | Method::FeatureBlend => {
                anyhow::bail!("the blend runs under --config cross only")
            }
        })?;
    }
    Ok(())
}
