//! A set of small numbers that finds a member's neighbours quickly.

/// A bit for each number, and above those one for each word that is not empty.
pub(crate) struct Bits {
    words: Vec<u64>,
    summary: Vec<u64>,
}

fn first_from(words: &[u64], from: usize) -> Option<usize> {
    let masked =
        |at: usize| if at == from / 64 { words[at] & u64::MAX << (from % 64) } else { words[at] };
    (from / 64..words.len())
        .find(|&at| masked(at) != 0)
        .map(|at| 64 * at + masked(at).trailing_zeros() as usize)
}

fn last_before(words: &[u64], end: usize) -> Option<usize> {
    let masked =
        |at: usize| if at == end / 64 { words[at] & !(u64::MAX << (end % 64)) } else { words[at] };
    (0..=end / 64).rfind(|&at| masked(at) != 0).map(|at| 64 * at + masked(at).ilog2() as usize)
}

impl Bits {
    /// An empty set for numbers up to `largest`.
    pub fn new(largest: usize) -> Self {
        Self { words: vec![0; largest / 64 + 2], summary: vec![0; largest / 4096 + 2] }
    }

    pub fn contains(&self, number: usize) -> bool {
        self.words[number / 64] >> (number % 64) & 1 == 1
    }

    pub fn set(&mut self, number: usize, is_member: bool) {
        let put = |word: &mut u64, at: usize, bit: bool| {
            *word = *word & !(1 << (at % 64)) | u64::from(bit) << (at % 64)
        };
        put(&mut self.words[number / 64], number, is_member);
        put(&mut self.summary[number / 4096], number / 64, self.words[number / 64] != 0);
    }

    /// The least member above `number`.
    pub fn after(&self, number: usize) -> Option<usize> {
        let (from, word) = (number + 1, (number + 1) / 64);
        first_from(&self.words[..=word], from)
            .or_else(|| first_from(&self.words, 64 * first_from(&self.summary, word + 1)?))
    }

    /// The greatest member below `number`.
    pub fn before(&self, number: usize) -> Option<usize> {
        let word = number / 64;
        let near = last_before(&self.words[word..], number % 64).map(|bit| 64 * word + bit);
        near.or_else(|| {
            last_before(&self.summary, word)
                .map(|word| 64 * word + self.words[word].ilog2() as usize)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_an_ordered_set() {
        let (mut bits, mut set) = (Bits::new(9000), std::collections::BTreeSet::new());
        for step in 0..4000 {
            let [number, asked] =
                [0, 1].map(|stream| crate::base::derive_seed(stream, step) as usize % 9001);
            let number = if step % 3 == 0 {
                set.range(number..).next().copied().unwrap_or(number)
            } else {
                number
            };
            bits.set(number, !bits.contains(number));
            assert!(set.insert(number) || set.remove(&number));
            for asked in [asked, number] {
                assert_eq!(bits.after(asked), set.range(asked + 1..).next().copied());
                assert_eq!(bits.before(asked), set.range(..asked).next_back().copied());
            }
        }
    }
}
