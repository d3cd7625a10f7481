//! Rows that a group borrows from the others, if it has too few for a blend of its own.

use easyuq::diagnostics::OutcomeKind;
use easyuq::{Blend, Predictive};

use crate::error::Result;
use crate::fitted::Fitted;
use crate::recipe::Recipe;
use crate::sample::Sample;

/// More rows would hardly help a group, and each borrower stores them.
const MOST_ROWS: usize = 240;
/// With very many borrowers, each gets fewer rows: so many in all, but at least a quarter of the most.
const ROWS_IN_ALL: usize = 1_000_000;

/// Evenly spaced rows of evenly spaced groups, with their errors from one blend of them all.
pub(super) struct Lender {
    recipe: Recipe,
    common: Fitted,
    groups: Vec<(Sample, Vec<f64>)>,
    /// The variance of errors within a group, and that of the groups' own biases.
    within: f64,
    between: f64,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    let count = values.len();
    if count == 0 { 0.0 } else { values[(count - 1) / 2].midpoint(values[count / 2]) }
}

/// A variance from values around zero, which wild ones do not move.
fn variance(values: impl Iterator<Item = f64>) -> f64 {
    (1.48 * median(values.map(f64::abs))).powi(2)
}

fn errors(common: &Fitted, sample: &Sample) -> Result<Vec<f64>> {
    let error =
        |row: usize| Ok(sample.outcomes[row] - common.predict(sample.outputs(row))?.quantile(0.5)?);
    (0..sample.rows()).map(error).collect()
}

impl Lender {
    pub fn is_needed_by(sample: &Sample) -> bool {
        sample.rows() < Blend::FEWEST_ROWS
    }

    /// It is `None` if no group needs it, or all together cannot be fitted.
    pub fn new(recipe: Recipe, samples: &[&Sample]) -> Option<Self> {
        let borrowers = samples.iter().filter(|sample| Self::is_needed_by(sample)).count();
        let most = ROWS_IN_ALL.checked_div(borrowers)?.clamp(MOST_ROWS / 4, MOST_ROWS);
        let lenders: Vec<&Sample> =
            samples.iter().copied().step_by((4 * samples.len()).div_ceil(most)).collect();
        let large = lenders.iter().filter(|sample| !Self::is_needed_by(sample)).count();
        let each = ((most - 4 * (lenders.len() - large).min(most / 4)) / large.max(1)).max(4);
        let some = |sample: &&Sample| {
            let order = sample.sorted_rows();
            let count = each.min(order.len());
            sample.select((0..count).map(|at| order[(2 * at + 1) * order.len() / (2 * count)]))
        };
        let lent: Vec<Sample> = lenders.iter().map(some).collect();
        let common = Fitted::new(recipe, &Sample::joined(lent.iter())).ok()?;
        let with_errors =
            |sample: Sample| errors(&common, &sample).ok().map(|errors| (sample, errors));
        let groups: Vec<(Sample, Vec<f64>)> =
            lent.into_iter().map(with_errors).collect::<Option<_>>()?;
        let pairs = groups.iter().flat_map(|group| group.1.windows(2));
        let within = variance(pairs.map(|pair| pair[1] - pair[0])) / 2.0;
        let by_chance = median(groups.iter().map(|group| within / group.1.len() as f64));
        let between =
            variance(groups.iter().map(|group| median(group.1.iter().copied()))) - by_chance;
        Some(Self { recipe, common, groups, within, between: between.max(0.0) })
    }

    /// A blend of the lent rows, each moved from its group's bias to that of `own`.
    ///
    /// A lent row's bias is judged from as few rows as the borrower's is, so that the errors which
    /// remain are like the borrower's next.
    pub fn fit(&self, own: &Sample) -> Result<Fitted> {
        let (count, bias) = (own.rows(), median(errors(&self.common, own)?.into_iter()));
        let noise = self.within / count as f64;
        // A group that is far from all others shows that biases can be that large.
        let between = self.between.max(bias * bias - 9.0 * noise);
        let can_move = self.common.outcome_kind() == Some(OutcomeKind::Continuous);
        let trust = Some(between / (between + noise))
            .filter(|trust| can_move && trust.is_finite())
            .unwrap_or(0.0);
        let moved = |(sample, errors): &(Sample, Vec<f64>)| {
            let (mut sample, size) = (sample.clone(), errors.len());
            let others = count.min(size - 1);
            for (row, outcome) in sample.outcomes.iter_mut().enumerate() {
                let theirs = median(
                    (1..=others).map(|step| errors[(row + step * size / (others + 1)) % size]),
                );
                *outcome = (*outcome + trust * (bias - theirs))
                    .clamp(self.recipe.bounds.lower, self.recipe.bounds.upper);
            }
            sample
        };
        let lent: Vec<Sample> = self.groups.iter().map(moved).collect();
        Ok(Fitted::new(self.recipe, &Sample::joined(lent.iter()))?.on_behalf_of(own))
    }
}
