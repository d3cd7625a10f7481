//! The program as its users run it, and the parts that it reads data with.

mod data;
mod downloads;
mod grids;
mod runs;
mod studies;
mod tables;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bench"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

/// Standard output and standard error of a run with the expected status.
#[track_caller]
fn run(folder: &Path, arguments: &str, expected: i32) -> (String, String) {
    let Output { status, stdout, stderr } = command(folder, arguments).output().unwrap();
    let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
    assert_eq!(status.code(), Some(expected), "{arguments}: {stderr}");
    (stdout, stderr)
}

fn source() -> bench::data::Source {
    bench::data::Source::new(Some(
        std::env::var_os("EASYUQ_DATA").expect("EASYUQ_DATA is set").into(),
    ))
}
