//! All that a model remembers of its errors, and how one more time adds to it.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::constants::*;
use super::expert::Start;
use super::lane::{Lane, Lesson, Rule};
use super::periods;
use super::plains::Plains;
use super::traces::{Errors, Trace, View};
use crate::base::Result;
use crate::blend::{Blend, Draft, LEVELS, Quantiles, median};
use crate::distribution::{Forecast, Predictive};
use crate::input::Store;
use crate::joint::History;

/// The periods are looked for anew after so many ticks.
const TICKS_PER_SEARCH: i64 = 48;

/// How the forecasts for one of the latest times fared. Each was made before its outcome was known.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recent {
    /// The number of rows.
    pub rows: usize,
    /// The share of outcomes in their 90% interval.
    pub coverage: f64,
    /// The mean CRPS, before smoothing.
    pub crps: f64,
    /// How many times the errors span.
    pub horizon: usize,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    traces: Vec<Trace>,
    /// The usual distance between two times.
    step: f64,
    periods: [i64; 2],
    /// By [`Lane::number`].
    lanes: BTreeMap<i64, Lane>,
    /// The most times that a row's error has spanned.
    pub reach: usize,
    pub recent: VecDeque<Recent>,
    pub history: History,
}

fn start(blend: &Blend, outputs: &[f64], draft: &Draft) -> Result<Start> {
    let centre = median(&draft.quantiles);
    let unit: f64 = draft
        .quantiles
        .iter()
        .zip(LEVELS.masses)
        .map(|(value, mass)| mass * (value - centre).abs())
        .sum();
    let unit = unit.max(draft.step() / 10.0).max(f64::EPSILON * centre.abs()).max(1e-290);
    Ok(Start { centre, unit, output: blend.oriented(outputs)?[0] })
}

/// The quantiles of the plain forecast, and those of a `brief` blend unless they leave out a point mass that it lacks.
fn both(draft: &Draft, brief: Option<&Blend>, outputs: &[f64]) -> [Quantiles; 2] {
    let is_alike =
        |own: &Draft| own.masses.iter().all(|own| draft.masses.iter().any(|mass| mass.0 == own.0));
    let own = brief.and_then(|blend| blend.draft::<f32>(outputs, &[]).ok()).filter(is_alike);
    [draft.quantiles, own.map_or(draft.quantiles, |own| own.stretched().quantiles)]
}

/// The probability below an outcome, and up to it.
fn levels(forecast: &Forecast, outcome: f64) -> Result<[f64; 2]> {
    let up_to = forecast.cdf(outcome)?;
    Ok([
        if let Forecast::Smooth(_) = forecast { up_to } else { forecast.cdf_below(outcome)? },
        up_to,
    ])
}

/// Whether an outcome lies in the lower tail, and in the upper. One on an atom is shared out evenly over it.
fn misses([below, up_to]: [f64; 2]) -> [f64; 2] {
    [TAIL - below, up_to - 1.0 + TAIL]
        .map(|inside| (inside / (up_to - below).max(1e-12)).clamp(0.0, 1.0))
}

impl Memory {
    /// The ticks from the last trace to a later time.
    fn ticks_to(&self, time: f64) -> i64 {
        let ticks = self
            .traces
            .last()
            .filter(|_| self.step > 0.0)
            .map_or(1.0, |last| (time - last.time) / self.step);
        (ticks.round() as i64).clamp(1, 1 << 40)
    }

    /// The earliest time that a row yet to come is expected to have known last.
    pub fn horizon(&self) -> f64 {
        self.traces.len().checked_sub(self.reach + 1).map_or(f64::MIN, |at| self.traces[at].time)
    }

    /// Whether a run of misses has just become too long for chance, or twice that, and so on.
    pub fn is_lost(&self) -> bool {
        let run = self.recent.iter().rev().take_while(|time| time.coverage < 0.5).count();
        let least = Blend::FEWEST_ROWS * self.reach.max(1);
        run.is_multiple_of(least) && (run / least).is_power_of_two() && run < RECENT
    }

    /// Corrects the plain forecast for a `time` after the last, or for the nearest that it was taught to forecast.
    pub fn correct(
        &self,
        (blend, brief): (&Blend, Option<&Blend>),
        outputs: &[f64],
        time: Option<f64>,
        draft: &mut Draft,
    ) -> Result<()> {
        let Some(last) = self.traces.last().filter(|last| time.is_none_or(|time| time > last.time))
        else {
            return Ok(());
        };
        let rules =
            || self.lanes.values().filter_map(|lane| Some((lane.distance, lane.rule(last.time)?)));
        let nearest = || {
            rules()
                .min_by_key(|(distance, rule)| (maturity(rule) < 1.0, *distance))
                .map_or(1, |lane| lane.0)
        };
        let distance = time.map_or_else(nearest, |time| self.ticks_to(time));
        // A lane for a longer distance is only too cautious, but one for a shorter must give way.
        let fit = |&(taught, rule): &(i64, &Rule)| {
            let ratio = if Lane::number(taught) == Lane::number(distance) {
                1.0
            } else {
                taught as f64 / distance as f64
            };
            [maturity(rule) * ratio.min(ratio.recip()), maturity(rule) * ratio.min(1.0)]
        };
        let best = rules().max_by(|a, b| fit(a)[0].total_cmp(&fit(b)[0]));
        if let Some((lane, view)) =
            best.zip(View::new(&self.traces, last.tick + distance, self.periods))
        {
            let mut corrected = draft.clone();
            lane.1.apply(
                &lane.1.advice(start(blend, outputs, draft)?, &view, both(draft, brief, outputs)),
                fit(&lane)[1],
                &mut corrected,
            );
            if corrected.quantiles.iter().all(|value| value.abs() < f64::MAX / 1e3) {
                *draft = corrected;
            }
        }
        Ok(())
    }

    /// Learns from the `rows` of one later time.
    pub fn learn(&mut self, rows: &Store, plains: &Plains) {
        let time = rows.times[0];
        let tick =
            self.traces.last().map_or(0, |last| last.tick.saturating_add(self.ticks_to(time)));
        let known = |row: usize| {
            let passed = rows.cutoff(row).map_or(self.traces.len(), |cutoff| {
                self.traces.partition_point(|trace| trace.time <= cutoff)
            });
            passed.saturating_sub(rows.gap)
        };
        let mut order: Vec<(usize, usize)> =
            (0..rows.rows()).map(|row| (known(row), row)).collect();
        order.sort_unstable();
        self.reach = self.reach.max(self.traces.len() + 1 - order[0].0);
        let mut taught = Taught::default();
        for own in order.chunk_by(|a, b| a.0 == b.0) {
            let own_rows = rows.select(own.iter().map(|each| each.1));
            // A row that cannot be forecast teaches nothing, but still counts in the next fit.
            _ = self.replay(&own_rows, own[0].0, tick, plains, &mut taught);
        }
        let Taught { lessons, errors, mut recent, levels, far } = taught;
        for (number, (distance, overlap, lessons)) in lessons {
            let lane = self.lanes.entry(number).or_default();
            lane.distance = lane.distance.max(distance);
            lane.learn(time, &lessons, overlap as f64);
        }
        if let Some(recent) = &mut recent {
            (recent.coverage, recent.crps) =
                (recent.coverage / recent.rows as f64, recent.crps / recent.rows as f64);
        }
        self.recent.extend(recent);
        self.recent.drain(..self.recent.len().saturating_sub(RECENT));
        levels.into_iter().for_each(|(scenario, level)| self.history.push(scenario, level));
        // The median outcome is no wild one, if a time has several.
        let mut outcomes = rows.outcomes.clone();
        let outcome = *outcomes.select_nth_unstable_by(rows.rows() / 2, f64::total_cmp).1;
        let is_far = 2 * far > rows.rows();
        let outcome = self.calm().filter(|_| is_far).map_or(outcome, |last| last.outcome);
        let errors = Errors::mean(errors.into_iter()).filter(|mean| {
            (mean.signed.iter().chain(&mean.sizes).sum::<f64>() + mean.unit).is_finite()
        });
        self.add(Trace { time, tick, outcome, errors, is_far });
    }

    /// The last trace, unless it was far off. A far row after a calm time is wild, and after a far one it is a break.
    fn calm(&self) -> Option<&Trace> {
        self.traces.last().filter(|last| !last.is_far)
    }

    fn add(&mut self, trace: Trace) {
        let is_due = self
            .traces
            .last()
            .is_some_and(|last| last.tick / TICKS_PER_SEARCH < trace.tick / TICKS_PER_SEARCH);
        self.traces.push(trace);
        self.traces.drain(..self.traces.len().saturating_sub(WINDOW.0));
        let mut steps: Vec<f64> =
            self.traces.windows(2).rev().take(31).map(|pair| pair[1].time - pair[0].time).collect();
        steps.sort_unstable_by(f64::total_cmp);
        self.step = steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        if is_due {
            self.periods = periods::find(&self.traces);
        }
        let horizon = self.horizon();
        self.lanes.values_mut().for_each(|lane| lane.forget_before(horizon));
    }

    /// Forecasts some rows as they were when only so many traces were `known`.
    fn replay(
        &self,
        rows: &Store,
        known: usize,
        tick: i64,
        plains: &Plains,
        taught: &mut Taught,
    ) -> Result<()> {
        let Some(last) = self.traces[..known].last() else { return Ok(()) };
        let [Some(blend), brief] = plains.at(last.time) else { return Ok(()) };
        let (distance, overlap, fresh) =
            (tick - last.tick, self.traces.len() + 1 - known, Rule::default());
        let rule = self
            .lanes
            .get(&Lane::number(distance))
            .and_then(|lane| lane.rule(last.time))
            .unwrap_or(&fresh);
        let (view, features) = (
            View::new(&self.traces[..known], tick, self.periods),
            rows.features.aligned(blend.features())?,
        );
        for row in 0..rows.rows() {
            let (outcome, weight) = (rows.outcomes[row], rows.weight(row));
            let mut draft = blend.draft(rows.outputs(row), features.row(row))?.stretched();
            let (start, is_on_mass) = (
                start(blend, rows.outputs(row), &draft)?,
                draft.masses.iter().any(|mass| mass.0 == outcome),
            );
            let advice = view
                .as_ref()
                .map(|view| rule.advice(start, view, both(&draft, brief, rows.outputs(row))));
            advice.iter().for_each(|advice| rule.apply(advice, maturity(rule), &mut draft));
            let forecast = draft.forecast()?;
            let crps = if let Forecast::Smooth(smooth) = &forecast {
                smooth.discrete().crps(outcome)?
            } else {
                forecast.crps(outcome)?
            };
            let whole = levels(&blend.censored(forecast)?, outcome)?;
            let recent = taught.recent.get_or_insert(Recent {
                rows: 0,
                coverage: 0.0,
                crps: 0.0,
                horizon: overlap,
            });
            recent.rows += 1;
            recent.coverage += f64::from(whole[1] >= TAIL && whole[0] < 1.0 - TAIL);
            recent.crps += crps;
            taught.levels.extend(
                rows.scenarios.get(row).map(|&scenario| (scenario, whole[0].midpoint(whole[1]))),
            );

            let Some(advice) = advice else {
                taught.errors.extend((!is_on_mass).then(|| (start.first_errors(outcome), weight)));
                continue;
            };
            let [a, b] = advice.opinions.each_ref().map(|opinion| opinion.errors(outcome));
            if !(a[0] + b[0]).is_finite() {
                continue;
            }
            let is_far = !is_on_mass
                && view.as_ref().is_some_and(|view| view.is_far(outcome - start.centre));
            let is_wild = is_far && self.calm().is_some();
            taught.far += usize::from(is_far);
            taught.errors.extend((!is_on_mass && !is_wild).then_some((
                Errors { signed: [a[0], b[0]], sizes: [a[1], b[1]], unit: start.unit },
                weight,
            )));
            // The tails that a stretch can move are those of the outcomes beside the point masses.
            let masses = std::mem::take(&mut draft.masses);
            let rest = if masses.is_empty() || is_on_mass {
                whole
            } else {
                levels(&draft.forecast()?, outcome)?
            };
            let surprise = f64::from(is_on_mass) - masses.iter().map(|mass| mass.1).sum::<f64>();
            let lane = taught.lessons.entry(Lane::number(distance)).or_insert((
                distance,
                overlap,
                Vec::new(),
            ));
            lane.2.push(Lesson {
                advice,
                outcome,
                weight,
                misses: (!is_on_mass).then(|| misses(rest)),
                surprise,
                is_wild,
            });
        }
        Ok(())
    }

    /// Whether a file's contents can be used without a panic.
    pub fn is_sound(&self) -> bool {
        self.traces.is_sorted_by(|a, b| a.tick < b.tick && a.time < b.time)
            && self.traces.iter().all(|trace| (0..1 << 62).contains(&trace.tick))
            && self.periods.iter().all(|period| (0..1 << 20).contains(period))
            && self.lanes.values().all(|lane| (1..1 << 62).contains(&lane.distance))
            && self.reach <= WINDOW.0 + 1
    }
}

fn maturity(rule: &Rule) -> f64 {
    (f64::from(rule.times) / MATURE).min(1.0)
}

/// What the rows of one time have shown.
#[derive(Default)]
struct Taught {
    /// For each lane: its distance, how many times its errors span, and its rows.
    lessons: BTreeMap<i64, (i64, usize, Vec<Lesson>)>,
    errors: Vec<(Errors, f64)>,
    /// With sums for means.
    recent: Option<Recent>,
    /// Each row's scenario, and its outcome's level.
    levels: Vec<(u64, f64)>,
    /// How many rows were far from their forecasts.
    far: usize,
}
