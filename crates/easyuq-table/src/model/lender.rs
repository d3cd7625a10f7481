//! Rows that a group borrows from the others, if it has too few for a blend of its own.
//!
//! Groups differ in the bias and in the spread of their errors. The lent rows are changed to the borrower's, as
//! far as its few rows tell them.

use easyuq::diagnostics::OutcomeKind;
use easyuq::{Blend, Predictive, Smoothing, Store, derive_seed, evenly_spaced};

use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::Recipe;
use crate::sample::Sample;

/// More rows would hardly help a group, and each borrower stores them.
const MOST_ROWS: usize = 240;
/// With very many borrowers, each gets fewer rows: so many in all, but at least a quarter of the most.
const ROWS_IN_ALL: usize = 1_000_000;
/// So large a share of groups may be unlike all that were seen, with a spread up to e to this above or below theirs.
const UNLIKE: (f64, f64) = (0.05, 5.0);

/// A group's rows, with their errors from one blend of all groups.
struct Errors {
    sample: Sample,
    errors: Vec<f64>,
    /// How many equally weighted rows they are worth.
    size: f64,
    bias: f64,
    /// The weighted variance of the errors about their mean, in widths of that blend's forecasts.
    variance: f64,
}

/// Evenly spaced rows of evenly spaced groups.
pub(super) struct Lender {
    recipe: Recipe,
    common: Fitted,
    is_continuous: bool,
    groups: Vec<Errors>,
    /// The variance of errors within a group, and that of the groups' own biases.
    within: f64,
    between: f64,
    /// The mean and the variance over the groups of the logarithm of their spread.
    log_spread: [f64; 2],
}

/// The rows of several groups as one.
///
/// Lent rows are few and far apart, so their cases and times say nothing, and they are too few for features.
fn joined<'a>(samples: impl Iterator<Item = &'a Sample>) -> Result<Sample> {
    let mut all = Store::default();
    for sample in samples {
        let Store { columns, outputs, outcomes, weights, .. } = sample.0.clone();
        all.append(Store { columns, outputs, outcomes, weights, ..Store::default() })?;
    }
    Ok(Sample(all))
}

/// The median of some values, each with its weight.
fn median(values: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut values: Vec<(f64, f64)> = values.collect();
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let half = values.iter().map(|value| value.1).sum::<f64>() / 2.0;
    let middle = |values: &mut dyn Iterator<Item = &(f64, f64)>| {
        let mut passed = values.scan(0.0, |sum, &(value, weight)| {
            *sum += weight;
            Some((value, *sum))
        });
        passed.find(|&(_, sum)| sum >= half * (1.0 - 1e-9)).map_or(0.0, |found| found.0)
    };
    middle(&mut values.iter()).midpoint(middle(&mut values.iter().rev()))
}

/// A variance from weighted values around zero, which wild ones do not move.
fn variance(values: impl Iterator<Item = (f64, f64)>) -> f64 {
    (1.48 * median(values.map(|(value, weight)| (value.abs(), weight)))).powi(2)
}

/// A fit to the rows of all groups, without the biases that the large ones have from a `first` one. The median of that
/// would jump between groups that lie far apart.
fn without_biases(recipe: Recipe, first: &Fitted, groups: &[Sample]) -> Result<Fitted> {
    let moved = |sample: &Sample| {
        let error = |row: usize| {
            Ok((
                sample.outcomes[row] - first.predict(sample.outputs(row))?.mean(),
                sample.weight(row),
            ))
        };
        let errors = (0..sample.rows())
            .filter(|_| !Lender::is_needed_by(sample))
            .map(error)
            .collect::<Result<Vec<_>>>()?;
        let bias = median(errors.into_iter());
        Ok(Sample(Store {
            outcomes: sample.outcomes.iter().map(|outcome| outcome - bias).collect(),
            ..sample.0.clone()
        }))
    };
    let unbounded = Recipe { bounds: Recipe::new(recipe.method).bounds, ..recipe };
    Fitted::new(unbounded, &joined(groups.iter().map(moved).collect::<Result<Vec<_>>>()?.iter())?)
}

impl Errors {
    fn new(common: &Fitted, sample: Sample) -> Result<Self> {
        let (mut errors, mut units) = (Vec::new(), Vec::new());
        for row in 0..sample.rows() {
            let forecast = common.predict(sample.outputs(row))?;
            errors.push(sample.outcomes[row] - forecast.quantile(0.5)?);
            units.push(forecast.interval(0.9)?.width());
        }
        // A forecast that is sure of one value has no width.
        let least = units.iter().sum::<f64>() / units.len() as f64 / 10.0;
        units.iter_mut().for_each(|unit| *unit = unit.max(least).max(f64::MIN_POSITIVE));
        let total: f64 = (0..sample.rows()).map(|row| sample.weight(row)).sum();
        let mean = |of: &dyn Fn(usize) -> f64| {
            (0..sample.rows()).map(|row| sample.weight(row) / total * of(row)).sum::<f64>()
        };
        let (size, centre) =
            (mean(&|row| sample.weight(row) / total).recip(), mean(&|row| errors[row]));
        let variance =
            mean(&|row| ((errors[row] - centre) / units[row]).powi(2)) * size / (size - 1.0);
        let bias =
            median(errors.iter().enumerate().map(|(row, &error)| (error, sample.weight(row))));
        Ok(Self { sample, errors, size, bias, variance })
    }

    /// The logarithm of its spread and the variance of that by chance, if its rows show one.
    fn log_spread(&self) -> Option<[f64; 2]> {
        let noise = 0.5 / (self.size - 1.0);
        let log = self.variance.ln() / 2.0 + noise;
        (self.size > 1.5 && log.is_finite()).then_some([log, noise])
    }
}

impl Lender {
    pub fn is_needed_by(sample: &Sample) -> bool {
        sample.rows() < Blend::FEWEST_ROWS
    }

    /// It never reads more than so many groups.
    pub const MOST_GROUPS: usize = MOST_ROWS / 4;

    /// For so many `borrowers`. It is `None` if there are none, or all groups together cannot be fitted.
    pub fn new(recipe: Recipe, samples: &[&Sample], borrowers: usize) -> Option<Self> {
        let smoothing = if recipe.has_guarantee { Smoothing::Off } else { recipe.smoothing };
        let recipe =
            Recipe { smoothing, has_guarantee: false, is_online: false, window: None, ..recipe };
        let most = ROWS_IN_ALL.checked_div(borrowers)?.clamp(MOST_ROWS / 4, MOST_ROWS);
        let lenders: Vec<&Sample> =
            samples.iter().copied().step_by((4 * samples.len()).div_ceil(most)).collect();
        let large = lenders.iter().filter(|sample| !Self::is_needed_by(sample)).count();
        let each = ((most - 4 * (lenders.len() - large).min(most / 4)) / large.max(1)).max(4);
        let some = |sample: &&Sample| {
            let order = sample.sorted_rows();
            sample.select(evenly_spaced(order.len(), each).map(|at| order[at]))
        };
        let lent: Vec<Sample> = lenders.iter().map(some).collect();
        let first = Fitted::new(recipe, &joined(lent.iter()).ok()?).ok()?;
        let is_continuous = first.outcome_kind() == Some(OutcomeKind::Continuous);
        let common = if is_continuous && large > 1 {
            without_biases(recipe, &first, &lent).ok()?
        } else {
            first
        };
        let groups: Vec<Errors> = lent
            .into_iter()
            .map(|sample| Errors::new(&common, sample).ok())
            .collect::<Option<_>>()?;
        let steps = groups.iter().flat_map(|Errors { sample, errors, .. }| {
            let weight = |row| sample.weight(row).min(sample.weight(row - 1));
            (1..errors.len()).map(move |row| (errors[row] - errors[row - 1], weight(row)))
        });
        let within = variance(steps) / 2.0;
        let by_chance = median(groups.iter().map(|group| (within / group.size, 1.0)));
        let between = variance(groups.iter().map(|group| (group.bias, 1.0))) - by_chance;
        let logs = || groups.iter().filter_map(Errors::log_spread);
        let centre = median(logs().map(|[log, noise]| (log, noise.recip())));
        let scatter = variance(logs().map(|[log, noise]| (log - centre, noise.recip())))
            - median(logs().map(|[_, noise]| (noise, noise.recip())));
        let log_spread = [centre, scatter.max(0.0)];
        Some(Self {
            recipe,
            common,
            is_continuous,
            groups,
            within,
            between: between.max(0.0),
            log_spread,
        })
    }

    /// So many equally likely factors by which a group's spread exceeds the usual one, given its rows.
    fn spreads(&self, own: &Errors, count: usize) -> Vec<f64> {
        const STEPS: i32 = 100;
        let ([centre, scatter], step) = (self.log_spread, UNLIKE.1 / f64::from(STEPS));
        let (scatter, has_spread) = (scatter.max(step * step), own.log_spread().is_some());
        let chance = |at: i32| {
            let log = step * f64::from(at);
            let like =
                (-log * log / (2.0 * scatter)).exp() / (std::f64::consts::TAU * scatter).sqrt();
            let prior = (1.0 - UNLIKE.0) * like + UNLIKE.0 / (2.0 * UNLIKE.1);
            let ratio = (own.variance / (2.0 * (centre + log)).exp()).min(1e100);
            let fit = if has_spread { (own.size - 1.0) / 2.0 * (ratio.ln() - ratio) } else { 0.0 };
            (log, prior.ln() + fit)
        };
        let mut all: Vec<(f64, f64)> = (-STEPS..=STEPS).map(chance).collect();
        let (best, mut total) = (all.iter().map(|each| each.1).fold(f64::MIN, f64::max), 0.0);
        for each in &mut all {
            total += (each.1 - best).exp();
            each.1 = total;
        }
        let quantile = |at: usize| {
            let level = (at as f64 + 0.5) / count as f64;
            all[all.partition_point(|each| each.1 < level * total).min(all.len() - 1)].0.exp()
        };
        (0..count).map(quantile).collect()
    }

    /// A blend of the lent rows, each moved from its group's bias and spread to those of `own`.
    ///
    /// A lent row's bias is judged from as few rows as the borrower's is, and it gets one of the spreads that
    /// the borrower may have. So the errors which remain are like the borrower's next.
    pub fn fit(&self, sample: &Sample) -> Result<Fitted> {
        let own = Errors::new(&self.common, sample.clone())?;
        let mut lent = joined(self.groups.iter().map(|group| &group.sample))?;
        let spreads = self.spreads(&own, lent.rows());
        let noise = self.within * spreads[spreads.len() / 2].powi(2) / own.size;
        // A group that is far from all others shows that biases can be that large.
        let between = self.between.max(own.bias * own.bias - 9.0 * noise);
        let trust =
            Some(between / (between + noise)).filter(|trust| trust.is_finite()).unwrap_or(0.0);
        let mut values = [&lent.outcomes[..], &sample.outcomes].concat();
        values.sort_unstable_by(f64::total_cmp);
        let rows = self
            .groups
            .iter()
            .flat_map(|group| (0..group.errors.len()).map(move |row| (group, row)));
        for (at, (group, row)) in rows.enumerate() {
            let ([centre, scatter], size) = (self.log_spread, group.errors.len());
            let log = group.log_spread().map_or(0.0, |[log, noise]| {
                // A group that is far from all others is as far as it seems.
                let scatter = scatter.max((log - centre).powi(2) - 9.0 * noise);
                (log - centre) * scatter / (scatter + noise)
            });
            let others = (own.size.round() as usize).min(size - 1);
            let others = (1..=others).map(|step| (row + step * size / (others + 1)) % size);
            let theirs = median(others.map(|row| (group.errors[row], group.sample.weight(row))));
            let factor = spreads[derive_seed(0, at as u64) as usize % spreads.len()] / log.exp();
            let error = trust * own.bias + factor * (group.errors[row] - trust * theirs);
            let moved = lent.outcomes[at] - group.errors[row] + error;
            let moved = if self.is_continuous { moved } else { nearest(&values, moved) };
            lent.0.outcomes[at] = moved.clamp(self.recipe.bounds.lower, self.recipe.bounds.upper);
        }
        Ok(Fitted::new(self.recipe, &lent)?.on_behalf_of(sample))
    }
}

/// The nearest of some ascending values.
fn nearest(values: &[f64], value: f64) -> f64 {
    let next = values.partition_point(|&known| known < value).min(values.len() - 1);
    let before = values[next.saturating_sub(1)];
    if value - before < values[next] - value { before } else { values[next] }
}
