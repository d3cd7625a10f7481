//! Calibration in plain words.

use crate::format::percent;

const FEWEST_CASES: usize = 30;

/// A headline and the evidence for it, from randomised PIT values.
///
/// A share counts as off if it misses by three points and by three standard errors.
pub fn verdict(pit: &[f64]) -> (String, String) {
    let count = pit.len();
    if count < FEWEST_CASES {
        return (
            "Too few cases to judge calibration.".into(),
            format!("There are {count}, and it takes at least {FEWEST_CASES}."),
        );
    }
    let share = |from: f64, to: f64| {
        pit.iter().filter(|pit| (from..=to).contains(pit)).count() as f64 / count as f64
    };
    let miss = |found: f64, expected: f64| {
        let tolerance = (3.0 * (expected * (1.0 - expected) / count as f64).sqrt()).max(0.03);
        ((found - expected).abs() > tolerance).then_some(found > expected)
    };
    let (wide, narrow, low) = (share(0.05, 0.95), share(0.25, 0.75), share(0.0, 0.5));
    let bias = miss(low, 0.5).map(|is_over| if is_over { "too high" } else { "too low" });
    let spread = miss(wide, 0.9)
        .or(miss(narrow, 0.5))
        .map(|is_over| if is_over { "too wide" } else { "too narrow" });
    let headline = match (bias, spread) {
        (None, None) => "The forecasts look well calibrated.".into(),
        (Some(bias), None) => format!("The forecasts are miscalibrated: they run {bias}."),
        (None, Some(spread)) => {
            format!("The forecasts are miscalibrated: their intervals are {spread}.")
        }
        (Some(bias), Some(spread)) => format!(
            "The forecasts are miscalibrated: they run {bias}, and their intervals are {spread}."
        ),
    };
    let evidence = format!(
        "{} of outcomes fell in the central 90% of their forecast, {} in the central 50%, and {} below the median. \
         An outcome that has a probability of its own, such as no rain, is shared out at random.",
        percent(wide),
        percent(narrow),
        percent(low)
    );
    (headline, evidence)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_is_named() {
        let headline = |map: fn(f64) -> f64| {
            verdict(&(0..1000).map(|at| map(f64::from(at) / 1e3)).collect::<Vec<_>>()).0
        };
        assert!(headline(|pit| pit).contains("well calibrated"));
        assert!(headline(|pit| 0.2 + 0.6 * pit).ends_with("are too wide."));
        assert!(headline(|pit| (1.4 * pit - 0.2).clamp(0.0, 1.0)).ends_with("are too narrow."));
        assert!(headline(f64::sqrt).contains("run too low"));
        assert!(verdict(&[0.5; 5]).0.starts_with("Too few"));
    }
}
