//! Calibration in plain words.

use easyuq_table::chance::is_below_chance;
use easyuq_table::text::{percent, some_of};

pub const CALIBRATED: &str = "The forecasts look well calibrated.";
const FEWEST_CASES: usize = 30;
/// A share is off only if it misses by this much, however many the cases.
const TOLERANCE: f64 = 0.03;

/// What is wrong with each group that fails beyond chance, worst first, from its name and PIT values.
pub fn failing_groups(groups: &[(String, &[f64])]) -> Vec<(String, String)> {
    let checks = [(0.05..=0.95, 0.9, "in the central 90%"), (0.0..=0.5, 0.5, "below the median")];
    let fault = |(name, pit): &(String, &[f64])| {
        checks.iter().find_map(|(range, expected, words)| {
            let hits = pit.iter().filter(|&&pit| range.contains(&pit)).count();
            let (rows, comparisons) = (pit.len(), 2 * groups.len() * checks.len());
            let miss = (hits as f64 / rows as f64 - expected).abs();
            let is_off = is_below_chance(hits, rows, *expected, comparisons)
                || is_below_chance(rows - hits, rows, 1.0 - expected, comparisons);
            (is_off && miss > TOLERANCE)
                .then(|| (miss, name.clone(), format!("{hits} of {rows} outcomes {words}")))
        })
    };
    let mut faults: Vec<_> = groups.iter().filter_map(fault).collect();
    faults.sort_by(|a, b| b.0.total_cmp(&a.0));
    faults.into_iter().map(|fault| (fault.1, fault.2)).collect()
}

/// A headline and the evidence for it, from randomised PIT values and the [`failing_groups`].
///
/// Overall, a share counts as off if it misses by three points and by three standard errors.
pub fn verdict(pit: &[f64], failing: &[(String, String)]) -> (String, String) {
    let count = pit.len();
    let names = some_of(failing.iter().map(|group| group.0.clone()), 5);
    let faults = some_of(failing.iter().map(|(name, fault)| format!("{name} has {fault}")), 10);
    let by_group =
        if failing.is_empty() { String::new() } else { format!(" Beyond chance, {faults}.") };
    if count < FEWEST_CASES {
        return (
            "Too few cases to judge calibration.".into(),
            format!("There are {count}, and it takes at least {FEWEST_CASES}.{by_group}"),
        );
    }
    let share = |from: f64, to: f64| {
        pit.iter().filter(|pit| (from..=to).contains(pit)).count() as f64 / count as f64
    };
    let miss = |found: f64, expected: f64| {
        let tolerance = (3.0 * (expected * (1.0 - expected) / count as f64).sqrt()).max(TOLERANCE);
        ((found - expected).abs() > tolerance).then_some(found > expected)
    };
    let (wide, narrow, low) = (share(0.05, 0.95), share(0.25, 0.75), share(0.0, 0.5));
    let bias = miss(low, 0.5).map(|is_over| if is_over { "too high" } else { "too low" });
    let spread = miss(wide, 0.9)
        .or(miss(narrow, 0.5))
        .map(|is_over| if is_over { "too wide" } else { "too narrow" });
    let headline = match (bias, spread) {
        (None, None) if failing.is_empty() => CALIBRATED.into(),
        (None, None) => format!("The forecasts are miscalibrated in {names}, though not overall."),
        (Some(bias), None) => format!("The forecasts are miscalibrated: they run {bias}."),
        (None, Some(spread)) => {
            format!("The forecasts are miscalibrated: their intervals are {spread}.")
        }
        (Some(bias), Some(spread)) => format!(
            "The forecasts are miscalibrated: they run {bias}, and their intervals are {spread}."
        ),
    };
    let evidence = format!(
        "{} of outcomes fell in the central 90% of their forecast, {} in the central 50%, and {} below the median.{by_group}",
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
            verdict(&(0..1000).map(|at| map(f64::from(at) / 1e3)).collect::<Vec<_>>(), &[]).0
        };
        assert!(headline(|pit| pit).contains("well calibrated"));
        assert!(headline(|pit| 0.2 + 0.6 * pit).ends_with("are too wide."));
        assert!(headline(|pit| (1.4 * pit - 0.2).clamp(0.0, 1.0)).ends_with("are too narrow."));
        assert!(headline(f64::sqrt).contains("run too low"));
        assert!(verdict(&[0.5; 5], &[]).0.starts_with("Too few"));
    }
}
