//! Timing the program.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

/// On one thread: seconds, and peak megabytes where the system tells.
pub fn run(folder: &Path, arguments: &str) -> Result<(f64, f64)> {
    let (start, mut peak) = (Instant::now(), f64::NAN);
    let mut child = Command::new(env!("CARGO_BIN_EXE_easyuq"))
        .args(arguments.split(' '))
        .args(["--jobs", "1"])
        .stdout(Stdio::null())
        .current_dir(folder)
        .stderr(Stdio::null())
        .spawn()?;
    loop {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = kilobytes.map_or(peak, |kilobytes: f64| kilobytes * 1.024e-3);
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{arguments} failed");
            return Ok((start.elapsed().as_secs_f64(), peak));
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}
