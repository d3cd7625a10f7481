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

pub(crate) fn print(text: &str) -> Result<()> {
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

/// A number with all its digits, in scientific notation if it is very large or small.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A number to at least four significant digits and four decimals, for people to read.
pub(crate) fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..1e9 => format!("{value:.4}"),
        size @ 1e-4..0.1 => format!("{value:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Text from a file, shortened and without control characters, in single quotes.
pub(crate) fn quoted(text: &str) -> String {
    let shown =
        text.chars().take(80).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter });
    format!(
        "'{}{}'",
        shown.collect::<String>(),
        if text.chars().nth(80).is_some() { "…" } else { "" }
    )
}

/// The first of `items`, joined by commas.
pub(crate) fn some_of(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = if items.len() > most {
        format!(" and {} more", items.len() - most)
    } else {
        String::new()
    };
    items.take(most).collect::<Vec<_>>().join(", ") + &more
}
