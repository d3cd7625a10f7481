//! The model that is updated.

use super::constants::WINDOW;
use super::memory::{Memory, Recent};
use super::plains::Plains;
use super::window::{self, Updated};
use crate::base::{Error, Result, check};
use crate::blend::{Blend, BlendConfig, Warning};
use crate::distribution::Forecast;
use crate::input::{Rows, Smoothing, Store};
use crate::joint::History;

/// A [`Blend`] that keeps learning. It is for rows in order of time, and has nothing to tune.
///
/// It refits on a window of the latest rows, follows recent errors in centre and width, finds a period by itself, and
/// holds each tail of the 90% interval to its 5%. It is a function of the rows that it has been given: one fit to all
/// of them equals any sequence of fit, save, load and update in order of time.
///
/// ```
/// use easyuq::{BlendConfig, Predictive, Rows};
///
/// // From day 150 on, the model's outputs are 20 too low.
/// let output = |day: u32| f64::from(day * 37 % 101);
/// let outcome = |day: u32| output(day) + f64::from(day * day).sin() + if day < 150 { 0.0 } else { 20.0 };
/// let rows = |days: std::ops::Range<u32>| {
///     let (outputs, outcomes): (Vec<f64>, Vec<f64>) = days.clone().map(|day| (output(day), outcome(day))).unzip();
///     Rows::new(&outputs, &outcomes)?.with_times(&days.collect::<Vec<_>>())
/// };
/// let mut model = BlendConfig::new().fit_online(&rows(0..100)?, None)?;
/// model.update(&rows(100..200)?)?;
/// assert!(model.predict(50.0, 200.0)?.interval(0.9)?.contains(70.0));
/// # Ok::<(), easyuq::Error>(())
/// ```
///
/// # Guarantee
/// Each tail's stretch rises after a miss and falls after a hit, and has no limit that matters above. So if no
/// outcome is more than e^B times as far out as its tail's unstretched end, then over T times at one lead L, each tail
/// is missed in at most 5% + 30 √L (B + 2) / T + L / T of them, whatever the sequence. That is an average
/// over time, not a promise for any one day. With point masses it holds for the outcomes beside them, and it needs
/// that outcomes keep to any lattice and ends that the window showed.
#[derive(Debug, Clone)]
pub struct Online {
    pub(super) config: BlendConfig,
    /// The window's number of times, if the user chose it.
    pub(super) length: Option<usize>,
    pub(super) window: Store,
    /// Whether rows have left the window.
    pub(super) has_moved: bool,
    pub(super) plains: Plains,
    /// Whether an earlier time has changed since the last one came.
    pub(super) is_stale: bool,
    /// What forecasts until it has rows enough for a blend of its own.
    pub(super) stand_in: Option<Blend>,
    /// The memory before the last time, which more rows may still join, and after it.
    pub(super) before: Memory,
    pub(super) memory: Memory,
    pub(super) warnings: Vec<Warning>,
}

impl BlendConfig {
    /// Fits a model that can be [updated](Online::update), to rows with [times](Rows::with_times).
    ///
    /// It refits on the latest `window` distinct times. By default those are 1,000, or fewer if they hold 10,000 rows.
    /// If outcomes are known only some times after their forecast's issue, say so with [`Rows::with_horizon`].
    ///
    /// # Errors
    /// No times, a guarantee, or as [`Self::fit_rows`].
    pub fn fit_online(&self, rows: &Rows, window: Option<usize>) -> Result<Online> {
        let mut online = Online::new(*self, window, rows.gap)?;
        online.update(rows)?;
        if online.blend().is_err() {
            self.fit_rows(&Rows::checked(online.window.clone())?)?;
        }
        Ok(online)
    }
}

impl Online {
    /// One without rows, which cannot forecast yet.
    #[doc(hidden)]
    pub fn new(config: BlendConfig, length: Option<usize>, gap: usize) -> Result<Self> {
        check::that("the window", 0.0, length != Some(0), "at least 1")?;
        if config.has_guarantee {
            return Err(Error::Unsupported {
                method: "a guarantee",
                needed: "exchangeable rows, and those of an online model are not",
            });
        }
        let (window, [before, memory]) = (Store { gap, ..Store::default() }, Default::default());
        let (plains, warnings) = Default::default();
        Ok(Self {
            config,
            length,
            window,
            has_moved: false,
            plains,
            is_stale: false,
            stand_in: None,
            before,
            memory,
            warnings,
        })
    }

    /// Learns from more rows, in any order. They have the columns that those of the fit had.
    ///
    /// Rows that it has seen change nothing, so an update can be repeated. A row is one that it has seen if its time,
    /// its outputs, its case and its features are the same. Another outcome then replaces the old one.
    ///
    /// # Errors
    /// Other columns than in the fit, or an outcome beyond the bounds. The model is then as it was.
    pub fn update(&mut self, given: &Rows) -> Result<Updated> {
        if given.times.is_empty() {
            return Err(Error::Unsupported {
                method: "an online model",
                needed: "a time for each row",
            });
        }
        self.config.check(given)?;
        let cutoffs = (0..given.rows()).filter_map(|row| given.cutoff(row)).collect();
        let mut rows =
            Store { cutoffs, numbers: Vec::new(), gap: self.window.gap, ..(**given).clone() };
        if self.window.rows() > 0 {
            rows.features = rows.features.like(&self.window.features)?;
            self.window.select(0..1).append(rows.select(0..1))?;
        }
        rows.features = rows.features.compacted();
        let mut order = window::order(&rows);
        order.retain(|&row| rows.weight(row) > 0.0);
        let (first, last) =
            (self.window.times.first().filter(|_| self.has_moved), self.last_time());
        let expired =
            order.partition_point(|&row| first.is_some_and(|&first| rows.times[row] < first));
        let (old, new) = order[expired..]
            .split_at(order[expired..].partition_point(|&row| last >= Some(rows.times[row])));
        let mut counts = Updated { expired, learned: new.len(), ..Updated::default() };
        if !old.is_empty() {
            let (window, more, changed) =
                window::merged(&self.window, rows.select(old.iter().copied()))?;
            counts = counts + more;
            if changed.is_some() {
                (self.window, self.is_stale) = (window, self.is_stale || changed < last);
                last.into_iter().for_each(|last| self.plains.undo(last));
                self.memory = self.before.clone();
                self.close();
            }
        }
        for time in new.chunk_by(|&a, &b| rows.times[a] == rows.times[b]) {
            if time.last() == new.last() {
                self.before.clone_from(&self.memory);
            }
            self.open(rows.select(time.iter().copied()))?;
            self.close();
        }
        self.window.features = self.window.features.compacted();
        self.warnings =
            self.blend().map(|blend| among(blend.warnings(), given)).unwrap_or_default();
        Ok(counts)
    }

    /// Makes room for the rows of a new time, and adds them.
    fn open(&mut self, rows: Store) -> Result<()> {
        self.is_stale = false;
        self.plains.forget_before(self.memory.horizon());
        let first = window::first_kept(
            &self.window,
            self.length.map_or(WINDOW, |times| (times, usize::MAX)),
        );
        if first > 0 {
            (self.window, self.has_moved) = (self.window.select(first..self.window.rows()), true);
        }
        self.window.append(rows)
    }

    /// Lets the memory learn from the last time.
    pub(super) fn remember(&mut self) {
        let (window, last) = (&self.window, self.last_time());
        let rows =
            window.select(window.times.partition_point(|&time| Some(time) < last)..window.rows());
        self.memory.learn(&rows, &self.plains);
    }

    /// Learns from the last time, and refits if that is due.
    fn close(&mut self) {
        self.remember();
        // No correction helps once outcomes have left the values that a discrete blend knows.
        let is_lost = self.memory.is_lost() && self.blend().is_ok_and(|blend| !blend.is_smooth());
        self.plains.refit(&self.config, &self.window, self.memory.reach, self.is_stale || is_lost);
        self.stand_in.take_if(|_| self.plains.now()[0].is_some());
    }

    /// The predictive distribution for an output at a `time`. It changes nothing.
    ///
    /// The further that is beyond what the model was taught to look ahead, the nearer the forecast is to that of the
    /// plain [blend](Self::blend). For a time that is not after the [last](Self::last_time), it is that.
    ///
    /// # Errors
    /// As [`Blend::predict`], or the time is not finite.
    pub fn predict(&self, output: f64, time: f64) -> Result<Forecast> {
        self.predict_from::<f32>(&[output], &[], Some(time))
    }

    /// The same for any number of outputs, with features that are [aligned](crate::Features::aligned) to those of
    /// [`Self::blend`]. Without a time it is for the next one.
    ///
    /// # Errors
    /// As [`Blend::predict_from`], or the time is not finite.
    pub fn predict_from<T: Copy + Into<f64>>(
        &self,
        outputs: &[f64],
        features: &[T],
        time: Option<f64>,
    ) -> Result<Forecast> {
        self.blend()?.censored(self.predict_uncensored(outputs, features, time)?)
    }

    /// The same, but a smooth forecast may pass the bounds.
    #[doc(hidden)]
    pub fn predict_uncensored<T: Copy + Into<f64>>(
        &self,
        outputs: &[f64],
        features: &[T],
        time: Option<f64>,
    ) -> Result<Forecast> {
        time.map(|time| check::finite("time", time)).transpose()?;
        let blend = self.blend()?;
        let mut draft = blend.draft(outputs, features)?.stretched();
        self.memory.correct((blend, self.plains.now()[1]), outputs, time, &mut draft)?;
        draft.forecast()
    }

    /// The plain blend of the latest rows, which knows nothing of recent errors. It is what an export holds.
    ///
    /// # Errors
    /// None for a model from [`BlendConfig::fit_online`].
    pub fn blend(&self) -> Result<&Blend> {
        let blend = self.plains.now()[0].or(self.stand_in.as_ref());
        blend.ok_or(Error::Unsupported {
            method: "an online model",
            needed: "at least 5 rows in its window",
        })
    }

    /// The latest time that it has an outcome for.
    pub fn last_time(&self) -> Option<f64> {
        self.window.times.last().copied()
    }

    /// How it fared at each of the latest 100 times, in order.
    pub fn recent(
        &self,
    ) -> impl ExactSizeIterator<Item = Recent> + DoubleEndedIterator + Clone + '_ {
        self.memory.recent.iter().copied()
    }

    /// What the blend noticed, as of the last update. A wild row is named if it was among that update's rows.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Its smoothing, and the times in its window if the user chose them.
    #[doc(hidden)]
    pub fn settings(&self) -> (Smoothing, Option<usize>) {
        (self.config.smoothing, self.length)
    }

    /// The rows that it refits to.
    #[doc(hidden)]
    pub fn window(&self) -> &Store {
        &self.window
    }

    /// Where the outcomes of the latest scenarios fell in their forecasts.
    #[doc(hidden)]
    pub fn history(&self) -> &History {
        &self.memory.history
    }

    /// The place for a blend of borrowed rows, while it has none of its own.
    #[doc(hidden)]
    pub fn stand_in(&mut self) -> Option<&mut Option<Blend>> {
        self.plains.now()[0].is_none().then_some(&mut self.stand_in)
    }
}

/// A blend's warnings, with its wild rows found among those that were `given`.
fn among(warnings: &[Warning], given: &Store) -> Vec<Warning> {
    let placed = |&warning: &Warning| match warning {
        Warning::WildRow { output, outcome, .. } => {
            let is_it = |&row: &usize| {
                given.outcomes[row] == outcome
                    && (given.columns > 1 || given.outputs[row] == output)
            };
            (0..given.rows()).rfind(is_it).map(|row| Warning::WildRow { row, output, outcome })
        }
        other => Some(other),
    };
    warnings.iter().filter_map(placed).collect()
}
