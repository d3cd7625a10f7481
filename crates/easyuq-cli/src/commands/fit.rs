//! `easyuq fit`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use easyuq::Stored;
use easyuq_console::note;
use easyuq_table::{Method, Model};

use crate::notes;
use crate::options::{MethodOptions, check_not_overwriting, method_parser, misuse};
use crate::progress::watched;
use crate::table::Dialect;

/// Learn from a table of past forecasts and outcomes
#[derive(Debug, Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:\n  \
        easyuq fit past.csv --forecast hres --observed rain --method blend -o model.euq\n  \
        easyuq fit past.csv --forecast 2 --observed 1 --by station,lead --lower 0 -o model.euq\n  \
        easyuq fit past.csv --forecast hres --observed rain --time day --online -o model.euq\n  \
        easyuq fit past.csv --forecast a --forecast b --observed y --order componentwise -o model.euq"
)]
pub struct Fit {
    /// Where to write the model
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// How forecasts become distributions [default: easyuq, or the blend with --feature, --online, --guarantee or --joint]
    #[arg(long, value_parser = method_parser())]
    method: Option<Method>,
    #[command(flatten)]
    options: MethodOptions,
    /// The column of times. The blend's folds are then blocks of time
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// An online model refits on so many of the latest times [default: 1000]
    #[arg(long, value_name = "N", requires = "online")]
    window: Option<NonZeroUsize>,
    /// Seed of the subsamples
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Fit {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let method =
            self.method.unwrap_or(if self.options.has_features() || self.options.choose_blend() {
                Method::Blend
            } else {
                Method::Easyuq
            });
        let (mut recipe, table) =
            (self.options.recipes(&[method], self.seed)?[0], &self.options.table);
        recipe.window = self.window.map(NonZeroUsize::get);
        if recipe.has_guarantee && self.time.is_some() {
            return Err(misuse(
                "--guarantee needs exchangeable rows, and those with --time are not; for them, use --online",
            ));
        }
        check_not_overwriting(&self.output, &[table], dialect)?;
        let (archive, observations) = self.options.read(self.time.as_ref(), None, dialect)?;
        let (file, columns, samples) =
            (observations.schema.file, observations.columns, observations.rows.samples()?);
        let given: usize = samples.values().map(|sample| sample.rows()).sum();
        drop(observations.rows);
        let (mut model, findings) =
            watched("fitting", |progress| Model::fit(recipe, columns, samples, progress))
                .context(file)?;
        (model.lead, model.reading) = (archive.needed_lead(), observations.reading);
        if method != Method::Blend
            && model.lead.is_none()
            && (self.time.is_some() || !self.options.case.is_empty())
        {
            note("note: --time and --case change the fit only under --method blend");
        }
        if self.method.is_none() && method == Method::Easyuq {
            note("note: without --method this is easyuq, the paper's method; we recommend blend");
        }
        findings.iter().for_each(notes::tell);
        model.save(&self.output)?;
        let groups = (!model.columns.by.is_empty())
            .then(|| format!(" in {} group(s)", model.groups().len()));
        note(format_args!(
            "fitted {given} rows{}: {}",
            groups.unwrap_or_default(),
            model.describe()
        ));
        if let [only] = model.groups() {
            notes::facts(&model, only)?
                .iter()
                .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        }
        notes::overall(&model)
            .iter()
            .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        Ok(())
    }
}
