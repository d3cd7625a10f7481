//! Seeds and generators whose streams are the same on every platform.

use rand::{Rng, SeedableRng};

/// The generator behind every seeded result (PCG-64 MCG).
pub fn seeded_rng(seed: u64) -> impl Rng + Clone + Send + Sync + 'static {
    rand_pcg::Pcg64Mcg::seed_from_u64(seed)
}

/// The seed of the `index`-th independent stream under `seed` (SplitMix64).
///
/// Giving each case or model its own stream keeps results the same at any thread count.
#[inline]
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    let mut z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}
