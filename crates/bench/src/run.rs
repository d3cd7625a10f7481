//! Running tasks on all cores, with progress, and resuming from saved results.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result, bail};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::data::{Dataset, Source};
use crate::methods::{self, Observer};
use crate::plan::Task;
use crate::protocol::{Engine, Settings, name};
use crate::results::{Key, Row, Store, read_folder};
use crate::splits::{self, Split};

/// About how much slower a step is under Burn's automatic differentiation, when optimised.
const AUTODIFF_SLOWDOWN: f64 = 50.0;

/// Everything about a run but its tasks.
#[derive(Debug, Clone)]
pub struct Runner {
    /// Where the data comes from.
    pub source: Source,
    /// Where the results go.
    pub store: Store,
    /// The seed and the engine.
    pub settings: Settings,
    /// The number of threads.
    pub jobs: usize,
}

/// Moves the bar for one task, by no more than the task's estimate.
struct Progress<'a> {
    bar: &'a ProgressBar,
    milliseconds_left: AtomicU64,
}

impl Observer for Progress<'_> {
    fn advance(&self, seconds: f64) {
        let step = (seconds * 1e3) as u64;
        let before =
            self.milliseconds_left.update(Relaxed, Relaxed, |left| left.saturating_sub(step));
        self.bar.inc(before.min(step));
    }

    fn warn(&self, message: &str) {
        self.bar.suspend(|| eprintln!("warning: {message}"));
    }
}

type Loaded = BTreeMap<String, (Dataset, Vec<Split>)>;

fn keys(task: &Task) -> impl Iterator<Item = Key> {
    task.methods.iter().map(|&method| (task.entry.name.clone(), task.config, method, task.split))
}

impl Runner {
    /// Runs this shard's unfinished tasks, and returns the results of all its tasks.
    pub fn run(&self, mut tasks: Vec<Task>) -> Result<Vec<Row>> {
        if let Some(shard) = self.store.shard {
            tasks = tasks.into_iter().skip(shard.index - 1).step_by(shard.count).collect();
        }
        let mut loaded = Loaded::new();
        for Task { entry, .. } in &tasks {
            if !loaded.contains_key(&entry.name) {
                loaded.insert(
                    entry.name.clone(),
                    (Dataset::load(entry, &self.source)?, splits::standard(entry)),
                );
            }
        }
        let folder = &self.store.folder;
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        self.execute(&self.unfinished(&tasks, &loaded)?, &loaded)?;
        let mut saved = read_folder(folder)?;
        let mut rows: Vec<Row> =
            tasks.iter().flat_map(keys).filter_map(|key| saved.remove(&key)).collect();
        rows.sort_by_key(Row::key);
        Ok(rows)
    }

    fn unfinished(&self, tasks: &[Task], loaded: &Loaded) -> Result<Vec<Task>> {
        let saved = read_folder(&self.store.folder)?;
        let mut pending = Vec::new();
        for task in tasks {
            let (dataset, config) = (&task.entry.name, task.config);
            if let Some(row) =
                saved.values().find(|row| row.dataset == *dataset && row.config == config)
                && row.settings != methods::fingerprint(&loaded[dataset].0, config, &self.settings)?
            {
                let same =
                    (row.seed, &row.engine) == (self.settings.seed, &self.settings.trainer());
                bail!(
                    "{} holds {dataset} {} results from other settings (seed {}, engine {}{}); \
                     choose another folder with --out, or remove them",
                    self.store.folder.display(),
                    name(&config),
                    row.seed,
                    row.engine,
                    if same { ", but other data, grid or code" } else { "" },
                );
            }
            let methods: Vec<_> =
                keys(task).filter(|key| !saved.contains_key(key)).map(|key| key.2).collect();
            if !methods.is_empty() {
                pending.push(Task { methods, ..task.clone() });
            }
        }
        if pending.len() < tasks.len() {
            eprintln!(
                "{} of {} tasks are already in {}",
                tasks.len() - pending.len(),
                tasks.len(),
                self.store.folder.display()
            );
        }
        Ok(pending)
    }

    /// Each worker has a thread pool to itself, so one task never delays another's saving.
    fn execute(&self, tasks: &[Task], loaded: &Loaded) -> Result<()> {
        if tasks.is_empty() {
            return Ok(());
        }
        let milliseconds = |task: &Task| (task.cost() * 1e3) as u64;
        let total: u64 = tasks.iter().map(milliseconds).sum();
        let slowdown =
            if self.settings.engine == Engine::Autodiff { AUTODIFF_SLOWDOWN } else { 1.0 };
        let estimate = std::time::Duration::from_millis(total).mul_f64(slowdown / self.jobs as f64);
        eprintln!(
            "running {} tasks on {} threads: roughly {}",
            tasks.len(),
            self.jobs,
            HumanDuration(estimate)
        );
        if self.settings.engine == Engine::Autodiff {
            eprintln!(
                "note: without --release Burn is unoptimised, and this engine is far slower still"
            );
        }
        let style = ProgressStyle::with_template(
            "{wide_bar} {percent:>3}% {elapsed_precise}, {left} left",
        )?
        .with_key(
            "left",
            |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
                let done = f64::from(state.fraction());
                let left =
                    (done > 0.0).then(|| HumanDuration(state.elapsed().mul_f64(1.0 / done - 1.0)));
                write!(out, "{}", left.map_or("?".into(), |left| left.to_string())).ok();
            },
        );
        let bar = ProgressBar::new(total).with_style(style);
        bar.enable_steady_tick(std::time::Duration::from_secs(1));

        let (next, workers) = (AtomicUsize::new(0), self.jobs.min(tasks.len()));
        let work = |worker: usize| -> Result<()> {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads((self.jobs + worker) / workers)
                .build()?;
            while let Some(task) = tasks.get(next.fetch_add(1, Relaxed)) {
                let (data, splits) = &loaded[&task.entry.name];
                let progress = Progress { bar: &bar, milliseconds_left: milliseconds(task).into() };
                let place =
                    format!("{} {} split {}", task.entry.name, name(&task.config), task.split);
                let save = |rows: Vec<Row>| self.store.add(&rows);
                pool.install(|| {
                    methods::run(task, data, &splits[task.split], self.settings, &progress, save)
                })
                .inspect_err(|_| next.store(tasks.len(), Relaxed))
                .with_context(|| place.clone())?;
                progress.advance(f64::INFINITY);
                if bar.is_hidden() {
                    let share = bar.position().max(1) as f64 / total.max(1) as f64;
                    let left = HumanDuration(bar.elapsed().mul_f64((1.0 / share - 1.0).max(0.0)));
                    eprintln!("{place} saved: {:.0}%, {left} left", 100.0 * share);
                }
            }
            Ok(())
        };
        let outcome = std::thread::scope(|scope| {
            let handles: Vec<_> =
                (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
            handles.into_iter().try_for_each(|handle| {
                handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        bar.finish_and_clear();
        outcome
    }
}
