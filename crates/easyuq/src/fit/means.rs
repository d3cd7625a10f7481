//! The means of all forecasts in one window, for about the cost of listing a few of them.

use super::surface::{Rise, Surface};

/// The rises that cover one position, as a bit each.
struct Covering(Vec<u64>);

impl Covering {
    /// Adds or removes a rise, and returns whether it was added, and its neighbours in the set.
    fn toggle(&mut self, entry: usize) -> (bool, Option<usize>, Option<usize>) {
        let (words, at, bit) = (&mut self.0, entry / 64, 1_u64 << (entry % 64));
        words[at] ^= bit;
        let masked = |word: usize, own: u64| {
            (word, if word == at { words[word] & own } else { words[word] })
        };
        let before = (0..=at).rev().map(|word| masked(word, bit - 1)).find(|found| found.1 != 0);
        let after =
            (at..words.len()).map(|word| masked(word, !(bit - 1) << 1)).find(|found| found.1 != 0);
        (
            words[at] & bit != 0,
            before.map(|(word, bits)| 64 * word + bits.ilog2() as usize),
            after.map(|(word, bits)| 64 * word + bits.trailing_zeros() as usize),
        )
    }
}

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
        (Covering(vec![0; rises.len().div_ceil(64)]), events.iter().peekable(), 0.0);
    let mean = |position: u32| {
        while let Some(&(_, entry)) = events.next_if(|event| event.0 == position) {
            let (is_added, before, after) = covering.toggle(entry as usize);
            let mass =
                rises[entry as usize].value - before.map_or(0.0, |before| rises[before].value);
            let change = mass * (outcome(entry as usize) - after.map_or(centre, outcome));
            sum += if is_added { change } else { -change };
        }
        (centre + sum).clamp(lowest, highest)
    };
    Some((own.start..=own.end).map(mean).collect())
}
