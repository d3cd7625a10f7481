//! The report's charts. No text from the user's files goes into them.

use easyuq::diagnostics::{Evaluation, Profile};
use easyuq::distribution::Discrete;
use easyuq::{Forecast, Interval, Predictive};
use easyuq_table::chance::sampling_range;
use easyuq_table::text::rounded;
use easyuq_table::{Case, Model, ScoredGroup};

use crate::chart::{Chart, GREY, Style};
use crate::error::Result;

const MOST_DOTS: usize = 600;
const CURVE_POINTS: u32 = 150;

fn grid(from: f64, to: f64) -> impl DoubleEndedIterator<Item = f64> + Clone {
    let share = |step: u32| f64::from(step) / f64::from(CURVE_POINTS);
    (0..=CURVE_POINTS).map(move |step| from * (1.0 - share(step)) + to * share(step))
}

fn forecasts(cases: &[Case]) -> Result<Discrete> {
    Ok(Discrete::ensemble(&cases.iter().map(|case| case.forecast).collect::<Vec<_>>())?)
}

pub fn bands(model: &Model, ScoredGroup { group, cases, .. }: &ScoredGroup) -> Result<Chart> {
    let range = forecasts(cases)?.interval(1.0)?;
    let quantiles = |forecast: f64| {
        let distribution = model.fitted(group)?.predict(&[forecast])?;
        let quantiles = [0.05, 0.25, 0.5, 0.75, 0.95].map(|level| distribution.quantile(level));
        Ok((forecast, quantiles.into_iter().collect::<easyuq::Result<Vec<f64>>>()?))
    };
    let curves = grid(range.lower, range.upper).map(quantiles).collect::<Result<Vec<_>>>()?;
    let curve = |index: usize| {
        curves.iter().map(move |(forecast, quantiles)| (*forecast, quantiles[index]))
    };
    let mut chart = Chart::new("Quantile bands", "Forecast", "Outcome");
    chart.add(Style::Area(0.18), 0, "90%", curve(0).chain(curve(4).rev()));
    chart.add(Style::Area(0.35), 0, "50%", curve(1).chain(curve(3).rev()));
    let dots = cases.iter().step_by(cases.len().div_ceil(MOST_DOTS));
    chart.add(Style::Dots(2), GREY, "", dots.map(|case| (case.forecast, case.score.outcome)));
    chart.add(Style::Line, 0, "Median", curve(2));
    Ok(chart)
}

/// The CDFs for a low, a middle and a high forecast, and their densities.
pub fn examples(
    model: &Model,
    ScoredGroup { group, cases, sample, .. }: &ScoredGroup,
) -> Result<[Chart; 2]> {
    let all = forecasts(cases)?;
    let mut chosen = vec![all.quantile(0.1)?, all.quantile(0.5)?, all.quantile(0.9)?];
    chosen.dedup();
    let (fitted, rows) = (
        model.fitted(group)?,
        chosen.iter().filter_map(|&forecast| cases.iter().find(|case| case.forecast == forecast)),
    );
    let distributions =
        rows.map(|case| Ok(fitted.predict_row(sample, case.row)?)).collect::<Result<Vec<_>>>()?;
    let ends = distributions.iter().flat_map(|each| [0.005, 0.995].map(|at| each.quantile(at)));
    let mut ends = ends.collect::<easyuq::Result<Vec<f64>>>()?;
    // Under a guarantee, few rows leave the tails unbounded. The outcomes then set the axis.
    if ends.iter().any(|end| end.is_infinite()) {
        ends.retain(|end| end.is_finite());
        ends.extend(cases.iter().map(|case| case.score.outcome));
    }
    let Interval { lower: low, upper: high } = Discrete::ensemble(&ends)?.interval(1.0)?;
    let margin = if high > low { 0.03 * high - 0.03 * low } else { 1.0 };
    let (low, high) = (low - margin, high + margin);

    let mut cdfs =
        Chart::new("Example CDFs", "Outcome", "Probability of at most this").y_range(0.0, 1.02);
    let (title, label) = if group.is_smooth {
        ("Example densities", "Density")
    } else {
        ("Example probabilities", "Probability")
    };
    let mut densities = Chart::new(title, "Outcome", label);
    for (colour, (forecast, distribution)) in chosen.iter().zip(&distributions).enumerate() {
        let label = format!("Forecast {}", rounded(*forecast));
        let trace = |at: &dyn Fn(f64) -> easyuq::Result<f64>| {
            grid(low, high).map(|outcome| Ok((outcome, at(outcome)?))).collect::<Result<Vec<_>>>()
        };
        cdfs.add(Style::Line, colour, &label, trace(&|outcome| distribution.cdf(outcome))?);
        if let Forecast::Discrete(atoms) = distribution.uncensored() {
            let clamp = |value: f64| value.max(model.bounds.lower).min(model.bounds.upper);
            let mut atoms: Vec<(f64, f64)> =
                atoms.atoms().map(|(value, mass)| (clamp(value), mass)).collect();
            atoms.dedup_by(|later, earlier| {
                (later.0 == earlier.0).then(|| earlier.1 += later.1).is_some()
            });
            atoms.retain(|atom| (low..=high).contains(&atom.0));
            atoms.sort_by(|a, b| b.1.total_cmp(&a.1));
            let stride = if atoms.len() > 300 { atoms.len() / 150 } else { 1 };
            densities.add(Style::Dots(3), colour, &label, atoms.into_iter().step_by(stride));
        } else {
            let inside = |outcome: f64| f64::from(model.bounds.contains(outcome));
            let density = |outcome| {
                Ok(inside(outcome)
                    * distribution.uncensored().density(outcome)?.unwrap_or_default())
            };
            densities.add(Style::Line, colour, &label, trace(&density)?);
        }
    }
    Ok([cdfs, densities])
}

/// Adds the grey band from `low` to `high` at each place.
fn add_chance(chart: &mut Chart, band: &[(f64, [f64; 2])]) {
    let side = |side: usize| band.iter().map(move |(at, range)| (*at, range[side]));
    chart.add(Style::Area(0.2), GREY, "95% sampling band", side(0).chain(side(1).rev()));
}

pub fn pit_histogram(evaluation: &Evaluation) -> Result<Chart> {
    let bins = if evaluation.cases().len() < 2000 { 10 } else { 20 };
    let heights: Vec<f64> =
        evaluation.pit_histogram(bins, 0)?.iter().map(|share| share * bins as f64).collect();
    let chance = sampling_range(evaluation.cases().len(), 1.0 / bins as f64)
        .map(|share| share * bins as f64);
    let top = heights.iter().copied().fold(chance[1].max(1.5), f64::max);
    let mut chart =
        Chart::new("PIT histogram", "Forecast CDF at the outcome", "Relative frequency")
            .y_range(0.0, 1.05 * top);
    for (bin, &height) in heights.iter().enumerate() {
        let [left, right] = [0.04, 0.96].map(|offset| (bin as f64 + offset) / bins as f64);
        chart.add(
            Style::Area(0.6),
            0,
            "",
            [(left, 0.0), (left, height), (right, height), (right, 0.0)],
        );
    }
    add_chance(&mut chart, &[(0.0, chance), (1.0, chance)]);
    chart.add(Style::Dashed, GREY, "", [(0.0, 1.0), (1.0, 1.0)]);
    Ok(chart)
}

pub fn reliability(evaluation: &Evaluation) -> Result<Chart> {
    let levels = (1..20).map(|step| evaluation.quantile_reliability(f64::from(step) / 20.0));
    let levels = levels.collect::<easyuq::Result<Vec<_>>>()?;
    let mut chart =
        Chart::new("Quantile reliability", "Level of the quantile", "Share of outcomes below it");
    let chance = |level: f64| (level, sampling_range(evaluation.cases().len(), level));
    add_chance(
        &mut chart,
        &(0..=40).map(|step| chance(f64::from(step) / 40.0)).collect::<Vec<_>>(),
    );
    chart.add(Style::Dashed, GREY, "", [(0.0, 0.0), (1.0, 1.0)]);
    if levels.iter().any(|level| level.at_or_below > level.below) {
        chart.add(
            Style::Line,
            1,
            "At or below",
            levels.iter().map(|level| (level.level, level.at_or_below)),
        );
    }
    chart.add(Style::Line, 0, "Below", levels.iter().map(|level| (level.level, level.below)));
    Ok(chart)
}

/// Coverage in some parts of the cases, each given by its ends along the axis, its cases and its share.
fn coverage_in(title: &str, axis: &str, parts: &[([f64; 2], usize, f64)], level: f64) -> Chart {
    let chance = |cases: usize| sampling_range(cases, level).map(|share| 100.0 * share);
    let lowest =
        parts.iter().map(|part| part.2.min(chance(part.1)[0] / 100.0)).fold(level, f64::min);
    let mut chart = Chart::new(title, axis, "Outcomes in the interval, %")
        .y_range((100.0 * lowest - 15.0).max(-2.0), 102.0);
    let band = parts.iter().flat_map(|&(ends, cases, _)| ends.map(|end| (end, chance(cases))));
    add_chance(&mut chart, &band.collect::<Vec<_>>());
    let ends = [parts[0].0[0], parts[parts.len() - 1].0[1]];
    chart.add(Style::Dashed, GREY, "", ends.map(|end| (end, 100.0 * level)));
    for &(ends, _, share) in parts {
        chart.add(Style::Line, 0, "", ends.map(|end| (end, 100.0 * share)));
        chart.add(Style::Dots(4), 0, "", [(ends[0].midpoint(ends[1]), 100.0 * share)]);
    }
    chart
}

pub fn coverage(evaluation: &Evaluation, forecasts: &[f64], level: f64) -> Result<Chart> {
    let ranges = evaluation.coverage_by_output(forecasts, (forecasts.len() / 50).clamp(1, 8))?;
    let parts = ranges.iter().map(|range| {
        ([range.outputs.lower, range.outputs.upper], range.coverage.cases, range.coverage.share)
    });
    Ok(coverage_in("Coverage by forecast range", "Forecast", &parts.collect::<Vec<_>>(), level))
}

/// Coverage along a feature, and the caption that names its numbered parts.
pub fn profile(Profile { feature, regions, .. }: &Profile, level: f64) -> (Chart, String) {
    let numbered = || regions.iter().zip(1..);
    let parts = numbered().map(|(region, at)| {
        ([-0.5, 0.5].map(|side| f64::from(at) + side), region.rows, region.coverage)
    });
    let prefix = format!("'{feature}' is ");
    let names = numbered()
        .map(|(region, at)| format!("{at}: {}", region.description.trim_start_matches(&prefix)));
    let caption = format!("Where {prefix}… {}.", names.collect::<Vec<_>>().join("; "));
    (
        coverage_in(
            "Coverage by feature",
            "Part, as listed below",
            &parts.collect::<Vec<_>>(),
            level,
        ),
        caption,
    )
}
