//! Rows that mislead a guess, on both sides of where it might flip.

use std::collections::BTreeMap;

use easyuq::{Features, Interval, Predictive};
use easyuq_table::{Backtest, Columns, Finding, Fitted, Method, Model, Recipe, Sample, Series};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::Poisson;
use rayon::prelude::*;
use rstest::rstest;

use crate::Mean;
use crate::said::scores;
use crate::world::noise;

type Random = rand_pcg::Pcg64Mcg;

fn sample(pairs: impl IntoIterator<Item = (f64, f64)>) -> Sample {
    let (outputs, outcomes) = pairs.into_iter().unzip();
    Sample::new(outputs, 1, outcomes).unwrap()
}

fn drawn<R: Rng>(
    count: usize,
    range: std::ops::Range<f64>,
    rng: &mut R,
    mut outcome: impl FnMut(usize, f64, &mut R) -> f64,
) -> Sample {
    sample((0..count).map(|row| {
        let output = rng.random_range(range.clone());
        (output, outcome(row, output, rng))
    }))
}

fn poisson(mean: f64, rng: &mut impl Rng) -> f64 {
    rng.sample(Poisson::new(mean).unwrap())
}

fn in_order(sample: Sample) -> Sample {
    let times = (0..sample.rows()).map(|row| row as f64).collect();
    sample.with_times(times).unwrap()
}

fn fit(sample: &Sample) -> Fitted {
    Fitted::new(Recipe::new(Method::Blend), sample).unwrap()
}

fn interval(fitted: &Fitted, output: f64) -> Interval {
    fitted.predict(&[output]).unwrap().interval(0.9).unwrap()
}

fn scored(fitted: &Fitted, new: &Sample) -> [f64; 2] {
    let forecasts: Vec<_> =
        (0..new.rows()).map(|row| fitted.predict_row(new, row).unwrap()).collect();
    scores(&forecasts, new.outcomes().iter().copied())
}

/// The means of some scores over so many seeds.
fn means<const N: usize>(seeds: u64, trial: impl Fn(&mut Random) -> [f64; N] + Sync) -> [f64; N] {
    let all: Vec<_> =
        (0..seeds).into_par_iter().map(|seed| trial(&mut Random::seed_from_u64(seed))).collect();
    std::array::from_fn(|at| Mean::of(all.iter().map(|one| one[at])).value)
}

#[rstest]
fn outcomes_that_were_forecast_unequally_often_are_no_grades(
    #[values(true, false)] are_cases: bool,
) {
    let [coverage, far] = means(100, |rng| {
        let (mut pairs, mut years) = (Vec::new(), Vec::new());
        for year in 0..17 {
            let signal = 1.5 + 1.3 * noise(rng);
            let outcome = (100.0 * (signal + 0.6 * noise(rng))).round() / 100.0;
            pairs.extend((0..12 + 2 * year).map(|_| (signal + 0.3 * noise(rng), outcome)));
            years.resize(pairs.len(), year);
        }
        let fitted = fit(&match are_cases {
            true => sample(pairs).with_cases(years).unwrap(),
            false => {
                sample(pairs).with_times(years.iter().map(|&year| year as f64).collect()).unwrap()
            }
        });
        let new = sample((0..100).map(|_| {
            let signal = 1.5 + 1.3 * noise(rng);
            (signal + 0.3 * noise(rng), signal + 0.6 * noise(rng))
        }));
        let far = interval(&fitted, -6.4);
        assert!(far.width() > 0.0 && fitted.blend().unwrap().is_smooth(), "{far:?}");
        [scored(&fitted, &new)[0], far.contains(-6.4).into()]
    });
    assert!(coverage > 0.86 && far > 0.86, "{coverage} {far}");
}

#[rstest]
fn whole_degrees_go_below_zero(
    #[values(10.0, 4.0)] coldest: f64,
    #[values(-8.0, -3.0)] output: f64,
) {
    let [coverage] = means(40, |rng| {
        let degrees = |_, output: f64, rng: &mut Random| (output + 1.5 * noise(rng)).round();
        let fitted = fit(&drawn(300, coldest..coldest + 10.0, rng, degrees));
        [scored(&fitted, &drawn(50, output..output + 0.5, rng, degrees))[0]]
    });
    assert!(coverage > 0.86, "{coverage}");
}

#[test]
fn a_few_counts_on_the_top_value_make_no_end() {
    let [coverage, least] = means(200, |rng| {
        let count = |_, output: f64, rng: &mut Random| poisson(output, rng);
        let fitted = fit(&drawn(20, 2.0..5.0, rng, count));
        let passes = interval(&fitted, 30.0).upper > 15.0;
        [scored(&fitted, &drawn(30, 30.0..30.1, rng, count))[0], passes.into()]
    });
    assert!(coverage > 0.86 && least > 0.97, "{coverage} {least}");
}

#[test]
fn a_cap_holds_near_the_rows_and_gives_way_beyond_them_unless_it_is_a_bound() {
    let rng = &mut Random::seed_from_u64(0);
    for step in [1.0, 1e-6] {
        let capped = drawn(500, 0.0..11.0, rng, |_, output, rng| {
            (((output + noise(rng)) / step).round() * step).min(10.0)
        });
        let fitted = fit(&capped);
        assert_eq!(fitted.predict(&[11.0]).unwrap().quantile(0.999).unwrap(), 10.0);
        assert!(interval(&fitted, 30.0).contains(30.0), "{:?}", interval(&fitted, 30.0));
        let mut bounded = Recipe::new(Method::Blend);
        bounded.bounds.upper = 10.0;
        assert_eq!(interval(&Fitted::new(bounded, &capped).unwrap(), 30.0).upper, 10.0);
    }
}

#[rstest]
fn quantiles_of_sparse_counts_are_whole(#[values(30, 60, 200)] rows: usize) {
    for seed in 0..100 {
        let rng = &mut Random::seed_from_u64(seed);
        let sales = drawn(rows, 0.02..0.35, rng, |row, mean, rng| match row {
            0 => 1.0,
            _ => poisson(mean, rng) * if seed % 2 == 0 { 1.0 } else { 1.0 + poisson(0.7, rng) },
        });
        let fitted = fit(&in_order(sales));
        for (output, level) in
            [0.05, 0.2, 0.9, 5.0].into_iter().flat_map(|at| [(at, 0.95), (at, 0.99)])
        {
            let quantile = fitted.predict(&[output]).unwrap().quantile(level).unwrap();
            assert!(quantile >= 0.0 && quantile.fract() == 0.0, "seed {seed}: {quantile}");
        }
    }
}

#[test]
fn rows_with_one_output_are_no_copies() {
    let rng = &mut Random::seed_from_u64(0);
    let [past, new] = [3000, 2000].map(|rows| {
        let means: Vec<f64> = (0..rows).map(|_| rng.random_range(1.0..25.0)).collect();
        let features = Features::default().with_numbers("mean", means.clone()).unwrap();
        sample(means.iter().map(|&mean| (12.0, poisson(mean, rng))))
            .with_features(features)
            .unwrap()
    });
    // The true distributions have the CRPS 1.93, with a standard error of 0.035 in so many rows.
    let [coverage, crps] = scored(&fit(&past), &new);
    assert!(coverage > 0.86 && crps < 2.1, "{coverage} {crps}");
    let plain = fit(&past.with_features(Features::default()).unwrap());
    assert_eq!(plain.blend().unwrap().validation().cases, 1000);
}

/// A flag on some `share` of the rows adds `effect` to the outcome, or else closes the shop.
#[rstest]
#[case(0.05, Some(300.0))]
#[case(0.015, Some(300.0))]
#[case(0.1, Some(300.0))]
#[case(0.05, Some(30.0))]
#[case(0.05, Some(8.0))]
#[case(0.05, None)]
fn rows_that_a_feature_flags_are_not_wild(#[case] share: f64, #[case] effect: Option<f64>) {
    let [flagged, others, crps] = means(8, |rng| {
        let mut rows = |count: usize, share: f64| {
            let flags: Vec<bool> = (0..count).map(|_| rng.random_bool(share)).collect();
            let features =
                Features::default().with_numbers("flag", flags.iter().map(|&flag| u8::from(flag)));
            let features = features.unwrap().with_numbers("noise", (0..count).map(|_| noise(rng)));
            let outcome = |row: usize, output: f64, rng: &mut Random| match (flags[row], effect) {
                (true, None) => 0.0,
                (flag, _) => output + noise(rng) + effect.filter(|_| flag).unwrap_or(0.0),
            };
            drawn(count, 100.0..110.0, rng, outcome).with_features(features.unwrap()).unwrap()
        };
        let fitted = fit(&rows(1000, share));
        let [others, crps] = scored(&fitted, &rows(200, 0.0));
        [scored(&fitted, &rows(200, 1.0))[0], others, crps]
    });
    // Without the flagged rows the CRPS would be 0.564.
    assert!(flagged > 0.8 && others > 0.86 && crps < 0.65, "{flagged} {others} {crps}");
}

#[rstest]
fn a_jump_in_the_latest_rows_is_followed(
    #[values(15, 50, 200)] since: usize,
    #[values(300.0, -10.0)] jump: f64,
) {
    let [coverage] = means(30, |rng| {
        let outcome = |row: usize, output: f64, rng: &mut Random| {
            output + noise(rng) + if row >= 1000 - since { jump } else { 0.0 }
        };
        let past = in_order(drawn(1000, 0.0..10.0, rng, outcome));
        let fitted = fit(&past);
        assert!(fitted.findings(&past).iter().any(|each| each.to_string().contains("jump")));
        [scored(&fitted, &drawn(100, 0.0..10.0, rng, |_, output, rng| outcome(1000, output, rng)))
            [0]]
    });
    assert!(coverage > 0.86, "{coverage}");
}

#[test]
fn a_code_in_the_latest_rows_is_still_wild() {
    let outcome = |row: usize, output: f64, rng: &mut Random| match row {
        980.. => -999.0,
        _ => output + noise(rng),
    };
    let past = in_order(drawn(1000, 0.0..10.0, &mut Random::seed_from_u64(0), outcome));
    let fitted = fit(&past);
    assert!(matches!(&fitted.findings(&past)[..], [Finding::Wild { rows }] if rows.len() == 20));
    assert!(interval(&fitted, 5.0).contains(5.0));
}

/// The tiny group's fit, among eight groups of 60 rows whose errors are N(0, 1).
fn borrower(own: Sample, others: impl Fn(&mut Random) -> Sample, rng: &mut Random) -> Model {
    let mut groups: BTreeMap<String, Sample> =
        (1..9).map(|at| (at.to_string(), others(rng))).collect();
    groups.insert("0".into(), own);
    let columns =
        Columns { forecasts: vec!["x".into()], by: vec!["g".into()], ..Columns::default() };
    Model::fit(Recipe::new(Method::Blend), columns, groups, &()).unwrap().0
}

#[rstest]
fn a_tiny_group_keeps_its_own_spread(
    #[values(3, 4, 5)] rows: usize,
    #[values(1.0, 10.0)] spread: f64,
) {
    let [coverage] = means(150, |rng| {
        let some = |count, spread: f64, rng: &mut Random| {
            drawn(count, 0.0..20.0, rng, |_, output, rng| output + spread * noise(rng))
        };
        let model = borrower(some(rows, spread, rng), |rng| some(60, 1.0, rng), rng);
        [scored(model.fitted(&model.groups()[0]).unwrap(), &some(40, spread, rng))[0]]
    });
    assert!(coverage > if spread > 1.0 { 0.7 } else { 0.86 }, "{coverage}");
}

#[test]
fn a_tiny_group_borrows_rows_with_their_weights() {
    let [crps] = means(30, |rng| {
        // Every other row is stale: it is far off, and has next to no weight.
        let some = |count: usize, rng: &mut Random| {
            let outcome = |row: usize, output: f64, rng: &mut Random| {
                output + noise(rng) * [1.0, 8.0][row % 2]
            };
            let weights = (0..count).map(|row| [1.0, 1e-4][row % 2]).collect();
            drawn(count, 0.0..20.0, rng, outcome).with_weights(weights).unwrap()
        };
        let model = borrower(some(4, rng), |rng| some(60, rng), rng);
        let new = drawn(100, 0.0..20.0, rng, |_, output, rng| output + noise(rng));
        [scored(model.fitted(&model.groups()[0]).unwrap(), &new)[1]]
    });
    // The truth has the CRPS 0.564, and all rows alike would give 0.9.
    assert!(crps < 0.65, "{crps}");
}

#[test]
fn a_gap_says_that_errors_overlap_as_times_of_issue_do() {
    let (rng, mut level) = (&mut Random::seed_from_u64(0), 0.0);
    let walk: Vec<f64> = (0..314)
        .map(|_| {
            level += noise(rng);
            level
        })
        .collect();
    let (rows, days) =
        (sample(walk.iter().copied().zip(walk[14..].iter().copied())), (0..300).map(f64::from));
    let intervals = |rows: Sample, gap: usize| {
        let mut backtest = Backtest::new(vec![Recipe::new(Method::Blend)]);
        (backtest.gap, backtest.from, backtest.refit) = (gap, Some(200.0), 10);
        let series = Series::new(String::new(), &days.clone().collect::<Vec<_>>(), &rows).unwrap();
        backtest
            .run(&[series], &())
            .unwrap()
            .records
            .iter()
            .map(|each| each.interval)
            .collect::<Vec<_>>()
    };
    let issued = rows.clone().with_issued(days.clone().map(|day| day - 14.0).collect()).unwrap();
    assert_eq!(intervals(rows, 13), intervals(issued, 0));
}
