//! Finding the cycles of a series.

use super::constants::WINDOW;
use super::traces::Trace;

/// A longer period would not repeat often enough within the memory. Days of a year still fit.
const LONGEST: usize = 370;
/// A period must stand out by so many standard errors, since hundreds are tried.
const CHANCE: f64 = 5.0;

/// The change of some value from each tick to the next, or 0 where that is not known. Large ones are drawn in.
fn changes(traces: &[Trace], value: impl Fn(&Trace) -> Option<f64>) -> Vec<f32> {
    let (last, mut all) = (traces.last().map_or(0, |trace| trace.tick), vec![0.0; WINDOW.0]);
    for pair in traces.windows(2).filter(|pair| pair[1].tick - pair[0].tick == 1) {
        if let (Some(slot), Some(from), Some(to)) =
            (all.get_mut((last - pair[1].tick) as usize), value(&pair[0]), value(&pair[1]))
        {
            *slot = to - from;
        }
    }
    let count = all.iter().rposition(|&change| change != 0.0).map_or(0, |last| last + 1);
    let limit = 3.0 * all.iter().map(|change| change.abs() / count as f64).sum::<f64>();
    all[..count].iter().map(|change| (change / limit).clamp(-1.0, 1.0) as f32).collect()
}

fn dot(left: &[f32], right: &[f32]) -> f64 {
    let pairs = left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0);
    pairs
        .fold([0.0; 8], |sums: [f32; 8], (a, b)| std::array::from_fn(|at| sums[at] + a[at] * b[at]))
        .iter()
        .sum::<f32>()
        .into()
}

/// The lag at which changes repeat most clearly, if that is beyond chance; or 0.
fn period(changes: &[f32], strength: impl Fn(usize, f64) -> f64) -> i64 {
    let chance = CHANCE * dot(changes, changes) / (changes.len() as f64).sqrt();
    let lags = (2..=LONGEST.min(changes.len() * 2 / 3))
        .map(|lag| (strength(lag, dot(changes, &changes[lag..])), lag));
    lags.filter(|lag| lag.0 > chance)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |best| best.1 as i64)
}

/// The period of the outcomes, and another of the raw errors or else of their sizes. A forecast that repeats the last
/// cycle gives its errors a negative echo.
pub(super) fn find(traces: &[Trace]) -> [i64; 2] {
    let first = period(&changes(traces, |trace| Some(trace.outcome)), |_, product| product);
    let other = |lag: usize, product: f64| {
        if lag > 3 && lag.abs_diff(first as usize) > 1 { product.abs() } else { 0.0 }
    };
    match period(&changes(traces, |trace| Some(trace.errors?.signed[1])), other) {
        0 => {
            let sizes = changes(traces, |trace| Some(trace.errors?.sizes[1]));
            [first, period(&sizes, |lag, product| other(lag, product.max(0.0)))]
        }
        second => [first, second],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_is_found_despite_missing_days_and_noise_has_no_period() {
        let traces = |size: f64| -> Vec<Trace> {
            let noise =
                |tick: i64| crate::base::derive_seed(0, tick as u64) as f64 / u64::MAX as f64;
            let trace = |tick| Trace {
                time: 0.0,
                tick,
                outcome: noise(tick) + size * f64::from(tick % 7 == 0),
                errors: None,
                is_far: false,
            };
            (0..300).filter(|tick| tick % 23 != 0).map(trace).collect()
        };
        let [weekly, noise] = [2.0, 0.0].map(|size| find(&traces(size))[0]);
        assert!([7, 14].contains(&weekly) && noise == 0, "{weekly} {noise}");
    }
}
