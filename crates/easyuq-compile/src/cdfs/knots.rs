//! Placing the knots of one fit where its forecasts change most.

use std::collections::BinaryHeap;
use std::rc::Rc;

use easyuq::{Forecast, Predictive, Result};

use super::segment::{Knot, Pair};
use super::table::{Column, Segment};
use crate::fit::{Fit, narrowed};

/// The fewest entries of a segment, and the most for steps and for ramps. Steps are ragged along the
/// output, so they gain more from further segments.
pub(super) const FEWEST_ENTRIES: usize = 12;
const MOST_STEPS: usize = 40;
const MOST_RAMPS: usize = 56;
/// Knots start out this many ranges of the output beyond each end. Small tables have the first two.
const BEYOND: [f64; 10] = [1.0, 1024.0, 0.25, 2.0, 3.0, 5.0, 10.0, 32.0, 100.0, 320.0];
/// The share of new cases expected in a segment within one range of the ends, and in one further out.
const SHARES_BEYOND: [f64; 2] = [0.005, 0.001];

/// A segment that could be split at `probe`.
struct Candidate {
    ends: [Rc<Knot>; 2],
    /// The share of new cases expected in it.
    share: f64,
    probe: Option<Rc<Knot>>,
}

impl Fit<'_> {
    fn knot(&self, output: f64) -> Result<Rc<Knot>> {
        Ok(Rc::new(Knot::new(output, self.predict(output, &[])?, self.outcomes)?))
    }

    fn between(&self, from: f64, to: f64) -> &[f64] {
        let rest =
            &self.outputs[self.outputs.partition_point(|&output| narrowed(output) <= from)..];
        &rest[..rest.partition_point(|&output| narrowed(output) < to)]
    }

    /// The segment, and how much a knot within it would help. `share` counts if it has no rows.
    fn candidate(&self, ends: [Rc<Knot>; 2], share: f64) -> Result<(f64, Candidate)> {
        let [from, to] = ends.each_ref().map(|knot| knot.output);
        let (inside, all) = (self.between(from, to), &self.outputs);
        let edge = from.midpoint(to).clamp(all[0], all[all.len() - 1]);
        let (near, far) = ((from - edge).abs(), (to - edge).abs());
        let (middle, share) = match inside.get(inside.len() / 2) {
            Some(&middle) => (middle, (inside.len() + 1) as f64 / (all.len() + 1) as f64),
            None if (from..=to).contains(&edge) || near.max(far) > 1e4 * near.min(far) => {
                (from.midpoint(to), share)
            }
            None => (edge + (near * far).sqrt().copysign(from - edge), share),
        };
        let middle = Some(narrowed(middle)).filter(|&middle| from < middle && middle < to);
        let probe = middle.map(|middle| self.knot(middle)).transpose()?;
        let gaps = probe.as_ref().map(|probe| Pair(&ends[0], &ends[1]).gaps(probe)).transpose()?;
        // One probe may miss what lies beside it, the more so the more the ends differ.
        let gain = gaps.map_or(0.0, |[error, change]| {
            error + if inside.is_empty() { 0.0 } else { 0.2 * change }
        });
        Ok((if gain > 2e-3 { share * gain } else { 0.0 }, Candidate { ends, share, probe }))
    }

    fn spaced(&self, count: usize) -> impl Iterator<Item = f64> {
        (0..=count).map(move |step| narrowed(self.outputs[step * (self.outputs.len() - 1) / count]))
    }

    /// How many entries its segments should have, within `bytes`.
    pub(super) fn entries(&self, bytes: usize) -> Result<usize> {
        let (mut most, fineness) = (0, (bytes / super::USUAL_BYTES).isqrt().max(1));
        for output in self.spaced(32) {
            most = most.max(match self.predict(output, &[])? {
                Forecast::Discrete(atoms) => {
                    (MOST_STEPS * fineness).min(2 * atoms.values().len() + 1)
                }
                _ => MOST_RAMPS,
            });
        }
        Ok(most.min((bytes / 30).isqrt()).max(FEWEST_ENTRIES))
    }

    /// Splits the worst segment again and again, until all are good or `bytes` are spent.
    pub(super) fn compile(&self, entries: usize, bytes: usize) -> Result<Column> {
        let most = bytes / Segment::bytes(entries);
        let mut places: Vec<f64> = self.spaced((most / 8).clamp(1, 32)).collect();
        let (first, last) = (places[0], places[places.len() - 1]);
        let range = if last > first { last - first } else { first.abs().max(1.0) };
        places.extend(
            BEYOND
                .iter()
                .take((most / 24).max(2))
                .flat_map(|far| [first - far * range, last + far * range])
                .map(narrowed),
        );
        places.sort_by(f64::total_cmp);
        places.dedup();
        let knots = places.iter().map(|&output| self.knot(output)).collect::<Result<Vec<_>>>()?;

        let gap = 1.0 / (self.outputs.len() + 1) as f64;
        let (mut candidates, mut worst) = (Vec::new(), BinaryHeap::new());
        let mut new: Vec<([Rc<Knot>; 2], f64)> = (knots.windows(2))
            .map(|ends| {
                let excess = (first - ends[0].output).max(ends[1].output - last);
                let share = if excess <= 0.0 {
                    gap
                } else {
                    SHARES_BEYOND[usize::from(excess > 1.5 * range)]
                };
                ([ends[0].clone(), ends[1].clone()], share)
            })
            .collect();
        loop {
            for (ends, share) in new.drain(..) {
                let (gain, candidate) = self.candidate(ends, share)?;
                // The bits of positive numbers sort as they do.
                worst.push((gain.to_bits(), candidates.len()));
                candidates.push(Some(candidate));
            }
            let Some(&(1.., index)) = worst.peek().filter(|_| worst.len() < most) else { break };
            let Some(Candidate { ends: [from, to], share, probe: Some(probe) }) =
                candidates[index].take()
            else {
                break;
            };
            worst.pop();
            let share =
                if self.between(from.output, to.output).is_empty() { share / 2.0 } else { gap };
            new.extend([([from, probe.clone()], share), ([probe, to], share)]);
        }
        let segment =
            |Candidate { ends, .. }: &Candidate| Pair(&ends[0], &ends[1]).segment(entries);
        let mut segments = candidates.iter().flatten().map(segment).collect::<Result<Vec<_>>>()?;
        segments.sort_by(|a, b| a.start.total_cmp(&b.start));
        let (is_smooth, ends) = match &knots[0].forecast {
            Forecast::Discrete(_) => (false, [f64::MIN, f64::MAX]),
            smooth => (true, [smooth.quantile(0.0)?, smooth.quantile(1.0)?]),
        };
        Ok(Column {
            is_smooth,
            bounds: ends.map(|end| (end as f32).clamp(f32::MIN, f32::MAX)),
            segments,
        })
    }
}
