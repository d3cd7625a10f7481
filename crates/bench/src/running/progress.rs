//! Telling the user how long a run will take, and how far it is.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use crate::protocol::Engine;
use crate::protocol::plan::Task;

/// About how much slower a step is under Burn's automatic differentiation, when optimised.
const AUTODIFF_SLOWDOWN: f64 = 50.0;

/// A bar over the estimated milliseconds of all tasks, or a line per task without a terminal.
pub struct Progress(ProgressBar);

/// One task's share of the bar.
pub struct TaskProgress<'a> {
    bar: &'a ProgressBar,
    task: &'a Task,
    milliseconds_left: AtomicU64,
}

fn milliseconds(seconds: f64) -> u64 {
    (seconds * 1e3) as u64
}

fn time_left(elapsed: Duration, done: f64) -> String {
    if done > 0.0 {
        HumanDuration(elapsed.mul_f64((1.0 / done - 1.0).max(0.0))).to_string()
    } else {
        "?".into()
    }
}

impl Progress {
    /// Prints the estimate, and shows the bar.
    pub fn start(tasks: &[Task], engine: Engine, threads: usize) -> Result<Self> {
        let total: u64 = tasks.iter().map(|task| milliseconds(task.cost())).sum();
        let slowdown = if engine == Engine::Autodiff { AUTODIFF_SLOWDOWN } else { 1.0 };
        let estimate =
            HumanDuration(Duration::from_millis(total).mul_f64(slowdown / threads as f64));
        eprintln!("running {} tasks on {threads} threads: roughly {estimate}", tasks.len());
        if engine == Engine::Autodiff {
            eprintln!(
                "note: without --release Burn is unoptimised, and this engine is far slower still"
            );
        }
        let left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            out.write_str(&time_left(state.elapsed(), state.fraction().into())).ok();
        };
        let style = ProgressStyle::with_template(
            "{wide_bar} {percent:>3}% {elapsed_precise}, {left} left",
        )?;
        let bar = ProgressBar::new(total).with_style(style.with_key("left", left));
        bar.enable_steady_tick(Duration::from_secs(1));
        Ok(Self(bar))
    }

    /// What `task` reports to.
    pub fn task<'a>(&'a self, task: &'a Task) -> TaskProgress<'a> {
        TaskProgress { bar: &self.0, task, milliseconds_left: milliseconds(task.cost()).into() }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

impl TaskProgress<'_> {
    /// Moves the bar by so many estimated seconds, but in all by no more than the task's estimate.
    pub fn advance(&self, seconds: f64) {
        let step = milliseconds(seconds);
        let before =
            self.milliseconds_left.update(Relaxed, Relaxed, |left| left.saturating_sub(step));
        self.bar.inc(before.min(step));
    }

    /// Prints a warning that names the task.
    pub fn warn(&self, message: &str) {
        self.bar.suspend(|| eprintln!("warning: {}: {message}", self.task));
    }

    /// Reports that the task's results are saved.
    pub fn finish(self) {
        self.advance(f64::INFINITY);
        if self.bar.is_hidden() {
            let done = self.bar.position() as f64 / self.bar.length().unwrap_or(0).max(1) as f64;
            let left = time_left(self.bar.elapsed(), done);
            eprintln!("{} saved: {:.0}%, {left} left", self.task, 100.0 * done);
        }
    }
}
