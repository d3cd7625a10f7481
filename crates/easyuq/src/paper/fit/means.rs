//! The means of all forecasts in one window, for about the cost of listing a few of them.

use super::surface::{Rise, Surface};
use crate::base::bits::Bits;

/// The mean at each of the window's positions and at the next, updated as rises begin and end.
///
/// It is `None` if an outlier that comes and goes would leave too much rounding behind.
pub(super) fn of_window(surface: &Surface, window: usize, outcomes: &[f64]) -> Option<Vec<f64>> {
    let (rises, own): (Vec<Rise>, _) =
        (surface.listed(window).copied().collect(), surface.positions(window));
    let outcome = |entry: usize| outcomes[rises[entry].threshold as usize];
    let [lowest, low, centre, high, highest] =
        [0, 1, 2, 3, 4].map(|quarter| outcome(quarter * (rises.len() - 1) / 4));
    if highest - lowest > (1e3 * (high - low)).min(1e300) {
        return None;
    }
    let events = rises
        .iter()
        .zip(0..)
        .flat_map(|(rise, entry)| [(rise.start.max(own.start), entry), (rise.end, entry)]);
    let mut events: Vec<(u32, u32)> = events.filter(|event| event.0 <= own.end).collect();
    events.sort_unstable_by_key(|event| u64::from(event.0) << 32 | u64::from(event.1));
    let (mut covering, mut events, mut sum) =
        (Bits::new(rises.len()), events.iter().peekable(), 0.0);
    let mean = |position: u32| {
        while let Some(&(_, entry)) = events.next_if(|event| event.0 == position) {
            let entry = entry as usize;
            let (is_added, before, after) =
                (!covering.contains(entry), covering.before(entry), covering.after(entry));
            covering.set(entry, is_added);
            let mass = rises[entry].value - before.map_or(0.0, |before| rises[before].value);
            let change = mass * (outcome(entry) - after.map_or(centre, outcome));
            sum += if is_added { change } else { -change };
        }
        (centre + sum).clamp(lowest, highest)
    };
    Some((own.start..=own.end).map(mean).collect())
}
