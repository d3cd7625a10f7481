//! Checks on the values of options.

use std::path::{Path, PathBuf};

use anyhow::Result;
use same_file::Handle;

use crate::table::Dialect;

/// An error that exits with status 2.
pub fn misuse(message: impl std::fmt::Display) -> anyhow::Error {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).into()
}

/// Whether two paths lead to the same regular file. `-` is standard input, or standard output.
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    let handle = |path: &Path, standard: fn() -> std::io::Result<Handle>| {
        // Opening a named pipe would wait for its other end.
        let opened = match path == Path::new("-") {
            true => standard().ok(),
            false => path.is_file().then(|| Handle::from_path(path).ok()).flatten(),
        };
        opened.filter(|handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file()))
    };
    handle(input, Handle::stdin).is_some_and(|input| Some(input) == handle(output, Handle::stdout))
}

/// Refuses to write `output` over one of `inputs`, or over the table of outcomes.
pub fn check_not_overwriting(output: &Path, inputs: &[&PathBuf], dialect: &Dialect) -> Result<()> {
    match inputs.iter().copied().chain(&dialect.truth).find(|input| is_same_file(input, output)) {
        Some(_) => Err(misuse(format!("the output {} is also an input", output.display()))),
        None => Ok(()),
    }
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

pub fn probability(text: &str) -> Result<f64, &'static str> {
    finite(text)
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("expected a number from 0 to 1, such as 0.9")
}
