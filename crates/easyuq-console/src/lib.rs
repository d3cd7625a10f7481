//! What the EasyUQ programs share: printing results, notes and errors.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};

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
pub fn note(message: impl Display) {
    writeln!(std::io::stderr(), "{message}").ok();
}

/// Writes to the file atomically, or to standard output if there is none or it is `-`.
pub fn write_to(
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

/// Lines of cells, padded into columns.
pub fn aligned(lines: &[Vec<String>]) -> String {
    let mut widths = vec![0; lines.iter().map(Vec::len).max().unwrap_or(0)];
    for line in lines {
        widths
            .iter_mut()
            .zip(line)
            .for_each(|(width, cell)| *width = cell.chars().count().clamp(*width, 200));
    }
    let render = |line: &Vec<String>| {
        let cells = line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    lines.iter().map(render).collect()
}

/// As [`note`], unless the same was said before. It is for remarks on a file that is read several times.
pub fn note_once(message: impl std::fmt::Display) {
    static SAID: std::sync::Mutex<Vec<String>> = std::sync::Mutex::new(Vec::new());
    let (message, mut said) =
        (message.to_string(), SAID.lock().unwrap_or_else(std::sync::PoisonError::into_inner));
    if !said.contains(&message) {
        note(&message);
        said.push(message);
    }
}
