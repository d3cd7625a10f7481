//! The program as its users run it.

mod archives;
mod backtest;
mod blend;
mod commands;
mod failures;
mod features;
mod files;
#[cfg(all(feature = "parquet", feature = "xlsx"))]
mod formats;
mod hubs;
mod manual;
mod online;
mod periods;
mod report;
mod several;
mod totals;
mod traps;
mod untidy;
#[cfg(target_os = "linux")]
mod writing;

use std::fmt::Write;
use std::path::PathBuf;
use std::process::{Command, Output};

use rand::RngExt;

/// A scratch folder to run in.
struct Folder(tempfile::TempDir);

/// Forecasts and outcomes with two decimals, at stations whose outcomes differ by 100.
fn rows(count: usize, seed: u64) -> Vec<(&'static str, f64, f64)> {
    let mut rng = easyuq::seeded_rng(seed);
    let row = |row: usize| {
        let (station, offset) = [("Köln", 0.0), ("Bad Tölz", 100.0)][row % 2];
        let x: f64 = rng.random_range(0.0..10.0);
        let y = offset + x + rng.sample::<f64, _>(rand_distr::StandardNormal);
        (station, (100.0 * x).round() / 100.0, (100.0 * y).round() / 100.0)
    };
    (0..count).map(row).collect()
}

fn table(count: usize, seed: u64) -> String {
    rows(count, seed).iter().fold("station,x,y\n".into(), |mut text, (station, x, y)| {
        writeln!(text, "{station},{x},{y}").unwrap();
        text
    })
}

const FIT: &str = "fit past.csv --forecast x --observed y -o model";

impl Folder {
    fn with(past: impl AsRef<[u8]>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("past.csv", past);
        folder
    }

    /// With one of the files in `tests/inputs` as the table.
    fn with_input(name: &str) -> Self {
        Self::with(
            std::fs::read(format!("{}/tests/inputs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        )
    }

    /// One column of what `predict` gives for `table`.
    #[track_caller]
    fn predicted(&self, table: &str, options: &str, column: &str) -> Vec<f64> {
        self.write("new.csv", table);
        numbers(&self.run(format!("predict model new.csv {options}").trim_end(), 0).0, column)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_easyuq"));
        command.current_dir(self.0.path()).args(arguments.split(' '));
        command
    }

    /// Standard output and standard error of a run with the expected status.
    #[track_caller]
    fn run(&self, arguments: &str, expected: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(status.code(), Some(expected), "{arguments}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn fit(&self, options: &str) -> String {
        self.run(format!("{FIT} {options}").trim_end(), 0).1
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("{arguments} --format json"), 0).0).unwrap()
    }
}

#[track_caller]
fn contains(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in {text:?}");
}

/// One column of plain CSV.
#[track_caller]
fn numbers(table: &str, column: &str) -> Vec<f64> {
    let at = table.lines().next().unwrap().split(',').position(|name| name == column).unwrap();
    table.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().parse().unwrap()).collect()
}

const DATED: &str = include_str!("../../../../samples/dated.csv");
