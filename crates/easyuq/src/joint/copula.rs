//! Joint samples from marginal distributions and a template of ranks.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use crate::base::{Error, Result, check, seeded_rng};
use crate::distribution::Predictive;

pub(crate) fn check_rows<R: AsRef<[f64]>>(
    name: &'static str,
    rows: &[R],
    columns: usize,
) -> Result<()> {
    if rows.is_empty() {
        return Err(Error::Empty { name });
    }
    rows.iter().enumerate().try_for_each(|(index, row)| {
        check::length("a row", row.as_ref().len(), columns)
            .and_then(|()| check::values(name, row.as_ref()))
            .map_err(|error| error.in_case(index))
    })
}

/// Cuts each margin into equally likely strata, takes the quantile at `offset` within each, and
/// hands those to the rows of `template` in their rank order.
fn reorder<D: Predictive>(
    margins: &[D],
    template: &[&[f64]],
    rng: &mut impl Rng,
    mut offset: impl FnMut() -> f64,
) -> Result<Vec<Vec<f64>>> {
    let mut samples = vec![Vec::with_capacity(margins.len()); template.len()];
    let mut order: Vec<usize> = (0..template.len()).collect();
    for (column, margin) in margins.iter().enumerate() {
        // Shuffling before a stable sort breaks ties at random.
        order.shuffle(rng);
        order.sort_by(|&a, &b| (template[a][column] + 0.0).total_cmp(&(template[b][column] + 0.0)));
        for (rank, &row) in order.iter().enumerate() {
            samples[row].push(margin.drawn_at((rank as f64 + offset()) / template.len() as f64)?);
        }
    }
    Ok(samples)
}

/// Ensemble copula coupling: one joint sample per member of a raw ensemble, ranked as it is.
///
/// Each of the m members has one value per margin. A margin's samples are its quantiles at the
/// levels (i − ½) / m. `seed` breaks ties.
///
/// # Errors
/// No members, a member of the wrong length, or a value that is not finite.
pub fn ensemble_copula_coupling<D: Predictive, R: AsRef<[f64]>>(
    margins: &[D],
    members: &[R],
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    check_rows("members", members, margins.len())?;
    let template: Vec<&[f64]> = members.iter().map(AsRef::as_ref).collect();
    reorder(margins, &template, &mut seeded_rng(seed), || 0.5)
}

/// The Schaake shuffle: `count` joint samples, ranked as rows drawn at random from `history` are.
///
/// Each margin is sampled once from each of `count` equally likely strata. Rows of the history
/// repeat only if `count` exceeds their number. A single sample has no ranks, so no dependence.
///
/// # Errors
/// No history, a row of the wrong length, or a value that is not finite.
pub fn schaake_shuffle<D: Predictive, R: AsRef<[f64]>>(
    margins: &[D],
    history: &[R],
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    check_rows("rows of history", history, margins.len())?;
    let mut rng = seeded_rng(seed);
    let drawn =
        rand::seq::index::sample(&mut rng, history.len(), count.min(history.len())).into_vec();
    let template: Vec<&[f64]> =
        drawn.iter().cycle().take(count).map(|&row| history[row].as_ref()).collect();
    let mut offsets = seeded_rng(rng.next_u64());
    reorder(margins, &template, &mut rng, || offsets.random_range(1e-6..1.0 - 1e-6))
}
