//! Running tasks on all cores, and resuming from saved results.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result, bail};

use crate::data::splits::{self, Split};
use crate::data::{Dataset, Source};
use crate::protocol::plan::Task;
use crate::protocol::{Settings, name};
use crate::results::{Key, Row, Store, read_folder};
use crate::running::methods;
use crate::running::progress::Progress;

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
                let (data, mut splits) =
                    (Dataset::load(entry, &self.source)?, splits::standard(entry));
                if self.settings.without_copies {
                    let share = 100.0 * splits::drop_copies(&data, &mut splits);
                    eprintln!(
                        "{}: leaving out the {share:.1}% of test rows that have a copy",
                        entry.name
                    );
                }
                loaded.insert(entry.name.clone(), (data, splits));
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
        let (mut pending, mut outdated) = (Vec::new(), 0);
        for task in tasks {
            let (dataset, config) = (&task.entry.name, task.config);
            if let Some(row) =
                saved.values().find(|row| row.dataset == *dataset && row.config == config)
                && row.digest_and_revision().0
                    != methods::fingerprint(&loaded[dataset].0, config, &self.settings)?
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
                    if same { ", but other data, test rows, grid or code" } else { "" },
                );
            }
            outdated +=
                keys(task).filter(|key| saved.get(key).is_some_and(Row::is_outdated)).count();
            let missing = keys(task).filter(|key| saved.get(key).is_none_or(Row::is_outdated));
            let methods: Vec<_> = missing.map(|key| key.2).collect();
            if !methods.is_empty() {
                pending.push(Task { methods, ..task.clone() });
            }
        }
        if outdated > 0 {
            eprintln!(
                "{outdated} saved results are from before their method changed, and will be replaced"
            );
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
        let progress = Progress::start(tasks, self.settings.engine, self.jobs)?;
        let (next, workers) = (AtomicUsize::new(0), self.jobs.min(tasks.len()));
        let work = |worker: usize| -> Result<()> {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads((self.jobs + worker) / workers)
                .build()?;
            while let Some(task) = tasks.get(next.fetch_add(1, Relaxed)) {
                let (data, splits) = &loaded[&task.entry.name];
                let share = progress.task(task);
                let save = |rows: Vec<Row>| self.store.add(&rows);
                pool.install(|| {
                    methods::run(task, data, &splits[task.split], self.settings, &share, save)
                })
                .inspect_err(|_| next.store(tasks.len(), Relaxed))
                .with_context(|| task.to_string())?;
                share.finish();
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let handles: Vec<_> =
                (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
            handles.into_iter().try_for_each(|handle| {
                handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    }
}
