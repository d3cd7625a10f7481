//! Which points precede which, as a bit for each pair.

use rayon::prelude::*;

use crate::order::precedes;

/// A set of points, as a bit for each.
#[derive(Debug, Clone)]
pub(crate) struct Set(pub Vec<u64>);

impl Set {
    pub fn empty(points: usize) -> Self {
        Self(vec![0; points.div_ceil(64)])
    }

    pub fn contains(&self, point: usize) -> bool {
        self.0.get(point / 64).is_some_and(|word| word >> (point % 64) & 1 == 1)
    }

    pub fn insert(&mut self, point: usize) {
        self.0[point / 64] |= 1 << (point % 64);
    }

    pub fn remove(&mut self, point: usize) {
        self.0[point / 64] &= !(1 << (point % 64));
    }

    pub fn add_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
    }

    /// The greatest common member that is not in a word before `first_word`.
    pub fn last_common(&self, other: &Self, first_word: usize) -> Option<usize> {
        let common = |word: usize| self.0[word] & other.0[word];
        let word =
            (first_word..self.0.len().min(other.0.len())).rfind(|&word| common(word) != 0)?;
        Some(64 * word + common(word).ilog2() as usize)
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(word, &bits)| members(word, bits))
    }
}

/// The points of one word of a set.
pub(crate) fn members(word: usize, bits: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(bits), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(move |rest| 64 * word + rest.trailing_zeros() as usize)
}

/// For each of some distinct, sorted keys, the earlier ones that precede it.
pub(crate) fn predecessors(keys: &[&[f64]]) -> Vec<Set> {
    let of = |point: usize| {
        let mut set = Set::empty(point);
        (0..point)
            .filter(|&earlier| precedes(keys[earlier], keys[point]))
            .for_each(|earlier| set.insert(earlier));
        set
    };
    (0..keys.len()).into_par_iter().with_min_len(256).map(of).collect()
}
