//! What the program shows: results, notes, progress and errors.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

/// Reports a failure: 2 for misuse and 1 otherwise. A closed pipe is no failure.
pub fn exit_code(result: Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    if error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    match error.downcast::<clap::Error>() {
        Ok(misuse) => misuse.exit(),
        Err(error) => note(format_args!("error: {error:#}")),
    }
    ExitCode::FAILURE
}

/// Writes a line to standard error, if that is still open.
pub(crate) fn note(message: impl Display) {
    writeln!(std::io::stderr(), "{message}").ok();
}

/// Writes to the file atomically, or to standard output if there is none or it is `-`.
pub(crate) fn write_to(
    path: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => easyuq::write_atomically(path, write)
            .with_context(|| format!("{} was not written", path.display())),
        None => {
            let mut out = std::io::BufWriter::new(std::io::stdout().lock());
            write(&mut out)?;
            Ok(out.flush()?)
        }
    }
}

/// Writes to standard output.
pub fn print(text: &str) -> Result<()> {
    write_to(None, |out| Ok(out.write_all(text.as_bytes())?))
}

/// A bar, or a counter if the total is unknown. It shows only on a terminal, and clears itself.
pub(crate) fn progress(what: &'static str, total: Option<usize>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total as u64), "{msg} {wide_bar} {human_pos}/{human_len}, {eta} left")
        }
        None => (ProgressBar::no_length(), "{spinner} {msg} {human_pos}"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_message(what);
    bar.enable_steady_tick(std::time::Duration::from_millis(250));
    bar
}
