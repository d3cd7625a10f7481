//! Setting rows aside for a guarantee, by their positions and cases alone.

use std::collections::BTreeMap;

use rand::seq::{IndexedRandom, SliceRandom};

use crate::base::seeded_rng;
use crate::input::Store;

/// About this share is held out, but at most so many, which support 99.9%. More would only slow each forecast.
const HELD_OUT: (f64, usize) = (0.4, 1999);

/// The rows to fit, of which at least the `fewest` remain, and one random row of each case that is held out.
pub(super) fn split(rows: &Store, fewest: usize) -> [Vec<usize>; 2] {
    let (mut cases, mut places, rng) =
        (Vec::<Vec<usize>>::new(), BTreeMap::new(), &mut seeded_rng(0));
    for row in 0..rows.rows() {
        let place =
            rows.cases.get(row).map_or(row, |case| *places.entry(case).or_insert(cases.len()));
        cases.resize(cases.len().max(place + 1), Vec::new());
        cases[place].push(row);
    }
    cases.shuffle(rng);
    // If one more than the held-out cases is a multiple of 20, the ends of a 90% interval fall on ranks.
    let wanted = 20 * (HELD_OUT.0 * cases.len() as f64 / 20.0).round().max(1.0) as usize - 1;
    let mut count =
        if wanted + fewest <= cases.len() { wanted.min(HELD_OUT.1) } else { cases.len() / 2 };
    while count > 0 && cases[count..].iter().map(Vec::len).sum::<usize>() < fewest {
        count -= 1;
    }
    let mut fitted = cases[count..].concat();
    fitted.sort_unstable();
    [fitted, cases[..count].iter().filter_map(|case| case.choose(rng)).copied().collect()]
}
