//! Finding a jump in the errors, after which earlier rows no longer tell of later ones.

use super::constants::JUMP;
use super::folds::Clusters;
use super::sample::{Row, order_statistic};
use super::wild::{errors, have_few_outcomes};
use crate::blend::Blend;

/// The first time after the latest jump in the errors of sorted rows, which span `horizon` times each.
///
/// The split that explains most of the errors is a jump if nearly all later errors lie beyond nearly all earlier
/// ones, and far from them. A code that fills the latest rows is none.
pub(super) fn latest(rows: &[Row], horizon: usize) -> Option<f64> {
    let (times, least) = (Clusters::of_times(rows)?, Blend::FEWEST_ROWS.saturating_mul(horizon));
    let (times, errors): (Vec<&[u32]>, _) = (times.iter().collect(), errors(rows).0);
    let of = |places: &[u32]| places.iter().map(|&at| errors[at as usize]).collect::<Vec<f64>>();
    let typical: Vec<f64> = times.iter().map(|own| order_statistic(&mut of(own), 0.5)).collect();
    // The middle of three keeps a step, and loses a single wild value.
    let steady = |at: usize| {
        let first = at.saturating_sub(1).min(typical.len() - 3);
        order_statistic(&mut [0, 1, 2].map(|step| typical[first + step]), 0.5)
    };
    let (count, last) = (times.len() as f64, times.len().checked_sub(least)?);
    let (total, mut sum, mut best) = ((0..times.len()).map(steady).sum::<f64>(), 0.0, (0.0, 0));
    for split in 1..=last {
        sum += steady(split - 1);
        let before = split as f64;
        let explained = (sum - total * before / count).powi(2) / (before * (count - before));
        best = if split >= least && explained > best.0 { (explained, split) } else { best };
    }
    let (earlier, later) = times.split_at(Some(best.1).filter(|&split| split > 0)?);
    let places = later.concat();
    let [mut old, mut new] = [of(&earlier.concat()), of(&places)];
    let [[old_middle, old_spread], [new_middle, new_spread]] = [&mut old, &mut new].map(|errors| {
        let [low, middle, high] = [0.16, 0.5, 0.84].map(|level| order_statistic(errors, level));
        [middle, (high - low) / 2.0]
    });
    let is_beyond = match new_middle > old_middle {
        true => order_statistic(&mut new, 0.1) > order_statistic(&mut old, 0.99),
        false => order_statistic(&mut new, 0.9) < order_statistic(&mut old, 0.01),
    };
    let is_far = (new_middle - old_middle).abs() > JUMP * old_spread.max(new_spread);
    if !is_beyond || !is_far || have_few_outcomes(rows, &places) {
        return None;
    }
    let time = rows[places[0] as usize].time;
    let rest: Vec<Row> = rows.iter().filter(|row| row.time >= time).copied().collect();
    latest(&rest, horizon).or(Some(time))
}

#[cfg(test)]
mod tests {
    use super::super::sample::tests::{noisy, rows_of};

    fn jump(shift: impl Fn(u32) -> f64) -> Option<f64> {
        let mut rows = rows_of(noisy(400).zip(0..).map(|((x, y), time)| (x, y + shift(time))));
        rows.iter_mut().for_each(|row| row.time = row.origin.into());
        super::latest(&rows, 1)
    }

    #[test]
    fn a_lasting_step_is_a_jump_and_a_spell_or_a_trend_is_none() {
        assert_eq!(jump(|time| 50.0 * f64::from(time >= 370)), Some(370.0));
        assert_eq!(
            jump(|time| -9.0 * f64::from(time >= 100) + 1e4 * f64::from(time == 50)),
            Some(100.0)
        );
        assert_eq!(jump(|time| 50.0 * f64::from((300..330).contains(&time))), None);
        assert_eq!(jump(|time| 50.0 * f64::from(time % 100 >= 90)), None);
        assert_eq!(jump(|time| f64::from(time) / 10.0), None);
    }
}
