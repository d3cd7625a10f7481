//! Several columns widen a forecast as far as their spread tells the size of its error.

use easyuq::{BlendConfig, Predictive, Rows, seeded_rng};
use rand::RngExt;
use rayon::prelude::*;
use rstest::rstest;

use crate::Mean;
use crate::world::noise;

/// The coverage of the fifth with the largest spread, and the CRPS over that of a fit to the columns' mean.
fn trial(members: usize, is_telling: bool, seed: u64) -> [f64; 2] {
    let rng = &mut seeded_rng(seed);
    let row = |_| {
        let (centre, spread) = (rng.random_range(0.0..20.0), (0.7 * noise(rng)).exp());
        let member = |at: usize| {
            centre + spread * if members == 3 { 1.645 * (at as f64 - 1.0) } else { noise(rng) }
        };
        let outputs: Vec<f64> = (0..members).map(member).collect();
        (outputs, centre + noise(rng) * if is_telling { spread } else { 2.0 }, spread)
    };
    let mut new: Vec<(Vec<f64>, f64, f64)> = (0..500).map(row).collect();
    let past = new.split_off(200);
    let (outputs, outcomes): (Vec<Vec<f64>>, Vec<f64>) =
        past.into_iter().map(|row| (row.0, row.1)).unzip();
    let mean = |row: &Vec<f64>| row.iter().sum::<f64>() / members as f64;
    let all = BlendConfig::new()
        .fit_rows(&Rows::of_vectors(&outputs.concat(), members, &outcomes).unwrap())
        .unwrap();
    let one = BlendConfig::new()
        .fit_rows(&Rows::new(&outputs.iter().map(mean).collect::<Vec<_>>(), &outcomes).unwrap())
        .unwrap();
    new.sort_by(|a, b| b.2.total_cmp(&a.2));
    let forecast = |row: &(Vec<f64>, f64, f64)| all.predict_from::<f32>(&row.0, &[]).unwrap();
    let covered =
        new[..40].iter().filter(|row| forecast(row).interval(0.9).unwrap().contains(row.1)).count();
    let own: f64 = new.iter().map(|row| forecast(row).crps(row.1).unwrap()).sum();
    [
        covered as f64 / 40.0,
        own / new
            .iter()
            .map(|row| one.predict(mean(&row.0)).unwrap().crps(row.1).unwrap())
            .sum::<f64>(),
    ]
}

#[rstest]
fn the_widest_fifth_is_covered_and_a_useless_spread_costs_nothing(
    #[values(3, 10, 50)] members: usize,
) {
    let [telling, useless] = [true, false].map(|is_telling| {
        (0..24).into_par_iter().map(|seed| trial(members, is_telling, seed)).collect::<Vec<_>>()
    });
    let (coverage, gain, loss) = (
        Mean::of(telling.iter().map(|each| each[0])),
        Mean::of(telling.iter().map(|each| each[1])),
        Mean::of(useless.iter().map(|each| each[1])),
    );
    assert!(
        coverage.value + 2.0 * coverage.error > 0.86 && gain.value + 3.0 * gain.error < 1.0,
        "{coverage:?} {gain:?}"
    );
    assert!(loss.value - 2.0 * loss.error < 1.003, "{loss:?}");
}

/// With more rows than cross-validation scores, and errors so uneven that its choice of rows matters. Each member
/// has noise of its own, so none is truly better than their mean, which starts with half of the weight.
#[test]
fn no_member_wins_by_the_luck_of_the_rows_that_are_scored() {
    let weight_of_mean = |seed: u64| {
        let rng = &mut seeded_rng(seed);
        let row = |_| {
            let size = (1.5 * noise(rng)).exp();
            [(); 21].map(|()| size * (0.4 * noise(rng)).exp())
        };
        let rows: Vec<[f64; 21]> = (0..3000).map(row).collect();
        let outputs: Vec<f64> = rows.iter().flat_map(|row| &row[1..]).copied().collect();
        let rows = Rows::of_vectors(&outputs, 20, &Vec::from_iter(rows.iter().map(|row| row[0])));
        BlendConfig::new().fit_rows(&rows.unwrap()).unwrap().column_weights().unwrap()[20]
    };
    assert!((0..6).map(weight_of_mean).all(|weight| weight >= 0.5));
}
