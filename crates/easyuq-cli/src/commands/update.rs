//! `easyuq update`.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use easyuq::Stored;
use easyuq::online::Updated;
use easyuq_console::note;
use easyuq_table::Model;
use same_file::Handle;

use crate::notes;
use crate::observations::{Observations, Request};
use crate::options::{Inputs, check_not_overwriting, needed_features, within};
use crate::progress::watched;
use crate::table::Dialect;

/// Teach an online model the rows that now have outcomes
#[derive(Debug, Args)]
#[command(
    after_help = "Rows that it has seen change nothing, so it is safe to run again, or on overlapping tables.\n\n\
    Example:\n  easyuq update model.euq today.csv"
)]
pub struct Update {
    #[command(flatten)]
    inputs: Inputs,
    /// The column of outcomes [default: as in `fit`]
    #[arg(long, value_name = "COL")]
    observed: Option<String>,
    /// Where to write the model [default: in place]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
}

/// Waits for other updates of a file. Each of those replaces it, so the lock counts only if the file is still the same.
fn locked(path: &Path) -> std::io::Result<Handle> {
    loop {
        let handle = Handle::from_file(File::open(path)?)?;
        match handle.as_file().try_lock() {
            Err(TryLockError::WouldBlock) => {
                note("note: waiting for another update of the model");
                handle.as_file().lock()?;
            }
            other => other?,
        }
        if handle == Handle::from_path(path)? {
            return Ok(handle);
        }
    }
}

impl Update {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let (path, name) = (&self.inputs.model, self.inputs.model.display().to_string());
        let output = self.output.as_ref().unwrap_or(path);
        check_not_overwriting(output, &[&self.inputs.table], dialect)?;
        let _lock = locked(path).context(name.clone())?;
        let model = Model::load(path)?;
        model.check_online().context(name)?;
        let names = (model.columns.clone(), model.reading.clone());
        let (mut model, mut archive) =
            self.inputs.open(model, self.observed.as_ref(), &[], dialect)?;
        archive.columns.weight.clone_from(&model.columns.weight);
        let reading = &model.reading;
        let request = Request {
            time: reading.time.as_deref(),
            issued: reading.issued.as_deref(),
            cases: &reading.cases,
            scenarios: &reading.joint,
            features: &needed_features(&model),
            is_for_fit: true,
            like: Some(reading),
            ..Request::new(&archive.columns)
        };
        let Observations { schema, rows, .. } = Observations::read(
            &archive.input,
            &request,
            &dialect.for_model(&model),
            within(model.bounds, &archive.columns),
        )?;
        let (samples, before) = (rows.samples().unwrap_or_default(), model.groups().len());
        drop(rows);
        let (counts, findings) =
            watched("updating", |progress| model.update(samples, progress)).context(schema.file)?;
        let Updated { learned, late, revised, seen, expired, .. } = counts;
        if learned + late + revised > 0 || self.output.is_some() {
            (model.columns, model.reading) = names;
            model.save(output)?;
        }
        let remarks = [
            (late, "late row(s) were taken"),
            (revised, "revised outcome(s) replaced the old ones"),
            (seen, "row(s) were already seen, and skipped"),
            (expired, "row(s) from before the window were skipped"),
            (model.groups().len() - before, "new group(s) were added"),
        ];
        remarks
            .iter()
            .filter(|remark| remark.0 > 0)
            .for_each(|(count, fate)| note(format_args!("note: {count} {fate}")));
        note(format_args!("learned {} rows", learned + late + revised));
        notes::overall(&model)
            .iter()
            .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        findings.iter().for_each(notes::tell);
        Ok(())
    }
}
