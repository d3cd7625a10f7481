//! Telling a count that is too low from bad luck.

use statrs::distribution::{Binomial, DiscreteCDF};

/// How often a sound model may be called faulty.
const FALSE_ALARMS: f64 = 0.005;

/// Whether so few `hits` in `trials`, each of that `probability`, are beyond chance even as the
/// worst of so many `comparisons`.
pub fn is_below_chance(hits: usize, trials: usize, probability: f64, comparisons: usize) -> bool {
    Binomial::new(probability, trials as u64)
        .is_ok_and(|count| count.cdf(hits as u64) * (comparisons as f64) < FALSE_ALARMS)
}

/// The range in which a share of `trials`, each of that `probability`, falls 95 times in 100.
pub fn sampling_range(trials: usize, probability: f64) -> [f64; 2] {
    let Ok(count) = Binomial::new(probability, trials as u64) else { return [probability; 2] };
    [0.025, 0.975].map(|level| {
        let (mut low, mut high) = (0, trials as u64);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if count.cdf(middle) < level { (middle + 1, high) } else { (low, middle) };
        }
        low as f64 / trials as f64
    })
}
