//! The forecasts at one distance from the last known outcome: the experts' weights, and each tail's stretch.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::constants::*;
use super::expert::{self, Expert, Opinion, Start};
use super::histogram::Histogram;
use super::regression::dot;
use super::traces::View;
use crate::blend::{Draft, LEVELS, Quantiles, SIZE, median};

/// A stretch stays between e to the first and to the second. The second only keeps numbers finite.
const LOG_STRETCH: (f64, f64) = (-1.0, 30.0);
/// No forecast of the mix outweighs another by more than e to this, so that each can come back.
const LOG_ODDS: f64 = 5.0;

/// What a lane's forecasts follow at one moment.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Rule {
    experts: [expert::Rule; 2],
    /// That of the second expert's errors. The first keeps the plain blend's.
    shape: Quantiles,
    /// The logarithm of the weight of each expert and of the brief blend, over that of the plain blend.
    odds: [f64; 3],
    /// The logarithm of the stretch of the lower and of the upper tail.
    stretches: [f64; 2],
    /// What is added to the log odds of each point mass.
    mass: f64,
    /// How many times have taught it.
    pub times: u32,
}

/// The parts of one row's forecast.
pub(super) struct Advice {
    pub opinions: [Opinion; 2],
    quantiles: [Quantiles; 3],
    mix: Quantiles,
}

/// What one row teaches.
pub(super) struct Lesson {
    pub advice: Advice,
    pub outcome: f64,
    pub weight: f64,
    /// Whether the outcome was in the lower and in the upper tail, unless it was on a point mass.
    pub misses: Option<[f64; 2]>,
    /// Whether it was on a point mass, less the probability of that.
    pub surprise: f64,
    /// A wild row counts as a miss, and teaches nothing else.
    pub is_wild: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Lane {
    /// The largest distance that it was taught, in ticks.
    pub distance: i64,
    experts: [Expert; 2],
    shape: Histogram,
    /// The fading mean size of the experts' gains, and the fading mean weight of a time.
    gain: f64,
    weight: f64,
    /// The rule after each recent time, for rows that were issued then.
    rules: VecDeque<(f64, Rule)>,
}

impl Rule {
    pub fn advice(&self, start: Start, view: &View, [plain, brief]: [Quantiles; 2]) -> Advice {
        let opinions = [0, 1].map(|at| self.experts[at].opinion(at, start, view));
        let own = plain.map(|value| (value - start.centre) / start.unit);
        let (first, second) = (opinions[0].quantiles(&own), opinions[1].quantiles(&self.shape));
        // The first expert counts in the plain blend's unit, which a refit can change a thousandfold.
        let room = ROOM * start.unit.max(opinions[1].scale);
        let first = std::array::from_fn(|at| {
            first[at].max(plain[at].min(second[at]) - room).min(plain[at].max(second[at]) + room)
        });
        let quantiles = [first, second, brief];
        let odds = self.odds.map(libm::exp);
        let mix = std::array::from_fn(|at| {
            plain[at]
                + dot(&odds, &quantiles.each_ref().map(|own| own[at] - plain[at]))
                    / (1.0 + odds.iter().sum::<f64>())
        });
        Advice { opinions, quantiles, mix }
    }

    /// Moves the plain forecast by a share `trust` of the way to the advice. Quantiles stay in order.
    pub fn apply(&self, advice: &Advice, trust: f64, draft: &mut Draft) {
        let (centre, stretches) = (median(&advice.mix), self.stretches.map(libm::exp));
        for (at, plain) in draft.quantiles.iter_mut().enumerate() {
            *plain +=
                trust * (centre + stretches[2 * at / SIZE] * (advice.mix[at] - centre) - *plain);
        }
        let (total, factor) = (
            draft.masses.iter().map(|mass| mass.1).sum::<f64>().min(1.0),
            libm::exp(trust * self.mass),
        );
        draft.masses.iter_mut().for_each(|mass| mass.1 *= factor / (1.0 - total + factor * total));
    }
}

impl Advice {
    /// How fast the CRPS falls as the mix moves towards each expert.
    fn gains(&self, outcome: f64) -> [f64; 3] {
        let slope = |at: usize| {
            LEVELS.masses[at] * (f64::from(outcome < self.mix[at]) - LEVELS.middles[at])
        };
        self.quantiles
            .each_ref()
            .map(|own| (0..SIZE).map(|at| slope(at) * (self.mix[at] - own[at])).sum())
    }
}

impl Lane {
    /// Distances share a lane if they are within about half of each other.
    pub fn number(distance: i64) -> i64 {
        if distance < 5 {
            distance
        } else {
            1 + (libm::log(distance as f64) / libm::log(1.45)) as i64
        }
    }

    /// The rule as it was once `time` was known.
    pub fn rule(&self, time: f64) -> Option<&Rule> {
        self.rules.iter().rfind(|rule| rule.0 <= time).map(|rule| &rule.1)
    }

    /// Drops the rules that no row needs if it knew `time`.
    pub fn forget_before(&mut self, time: f64) {
        self.rules.drain(..self.rules.partition_point(|rule| rule.0 <= time).saturating_sub(1));
    }

    /// Learns from the rows of one time, whose errors span so many times `overlap`.
    pub fn learn(&mut self, time: f64, lessons: &[Lesson], overlap: f64) {
        let mut rule = self.rule(time).cloned().unwrap_or_default();
        rule.times = rule.times.saturating_add(1);
        let (total, pace) = (
            lessons.iter().map(|each| each.weight).sum::<f64>(),
            f64::from(rule.times).recip().max(1.0 - FADING[3]),
        );
        self.weight += pace * (total - self.weight);
        // A heavy time counts for more, but cannot undo all before it.
        let share = (total / self.weight).min(4.0) / total;
        self.experts.iter_mut().for_each(|expert| expert.fade(KEPT));
        self.shape.fade(KEPT);
        let (step, mut gains) = (STEP / overlap.sqrt(), [0.0; 3]);
        for Lesson { advice, outcome, weight, misses, surprise, is_wild } in lessons {
            let weight = weight * share;
            rule.mass += MASS_STEP / overlap * weight * surprise;
            let Some(misses) = misses else { continue };
            for (stretch, miss) in rule.stretches.iter_mut().zip(misses) {
                *stretch += step * weight * (miss - TAIL);
            }
            if *is_wild {
                continue;
            }
            self.shape.add(advice.opinions[1].residual(*outcome), weight);
            gains
                .iter_mut()
                .zip(advice.gains(*outcome))
                .for_each(|(sum, gain)| *sum += weight * gain);
            for (expert, opinion) in self.experts.iter_mut().zip(&advice.opinions) {
                expert.learn(opinion, *outcome, weight);
            }
        }
        // The mix gains nothing by moving towards itself, which gives the plain blend's gain.
        let odds = rule.odds.map(libm::exp);
        let plain = -dot(&odds, &gains);
        let size = gains
            .iter()
            .zip(odds)
            .fold(plain, |size, (gain, odds)| libm::hypot(size, gain * odds.sqrt()));
        self.gain += pace * (size / (1.0 + odds.iter().sum::<f64>()).sqrt() - self.gain);
        let usual = |gain: f64| (gain / self.gain).clamp(-2.0 * LOG_ODDS, 2.0 * LOG_ODDS);
        for (odds, gain) in rule.odds.iter_mut().zip(gains).filter(|_| size > 0.0) {
            *odds = KEPT * *odds + STEP / overlap * (usual(gain) - usual(plain));
        }
        let least = rule.odds.into_iter().fold(0.0, f64::max) - LOG_ODDS;
        rule.odds = rule.odds.map(|odds| odds.max(least) - least.max(0.0));
        rule.stretches = rule.stretches.map(|log| log.clamp(LOG_STRETCH.0, LOG_STRETCH.1));
        rule.experts = self.experts.each_ref().map(|expert| expert.rule(overlap));
        (rule.shape, rule.mass) = (self.shape.quantiles(), KEPT * rule.mass);
        self.rules.push_back((time, rule));
    }
}
