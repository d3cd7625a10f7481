//! Tiny groups, pools and comparisons of the blend.

use std::collections::BTreeMap;

use easyuq::{Predictive, seeded_rng};
use easyuq_table::{
    Backtest, Columns, Comparison, Finding, Fitted, Method, Model, Recipe, Sample, Series,
};
use rand::{Rng, RngExt};
use rstest::rstest;

fn noise(rng: &mut impl Rng) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}

/// Outcomes are the signal plus `bias` plus N(0, 1). Each column is the signal with its own noise.
fn sample(rows: usize, noises: &[f64], bias: f64, rng: &mut impl Rng) -> Sample {
    let (mut forecasts, mut outcomes) = (Vec::new(), Vec::new());
    for _ in 0..rows {
        let signal: f64 = rng.random_range(0.0..20.0);
        forecasts.extend(noises.iter().map(|size| signal + size * noise(rng)));
        outcomes.push(signal + bias + noise(rng));
    }
    Sample::new(forecasts, noises.len(), outcomes).unwrap()
}

/// The coverage of 90% intervals, and the CRPS.
fn scores(fitted: &Fitted, new: &Sample) -> [f64; 2] {
    let case = |row: usize| {
        let (prediction, outcome) =
            (fitted.predict(new.forecasts(row)).unwrap(), new.outcomes()[row]);
        [
            prediction.interval(0.9).unwrap().contains(outcome).into(),
            prediction.crps(outcome).unwrap(),
        ]
    };
    means((0..new.rows()).map(case).collect())
}

fn means(all: Vec<[f64; 2]>) -> [f64; 2] {
    [0, 1].map(|at| all.iter().map(|one| one[at]).sum::<f64>() / all.len() as f64)
}

/// A right forecast has the CRPS 0.564 times the group's spread. A bias that is judged from three rows adds a third
/// to the variance, or 15% to the CRPS. A spread that is judged from them costs about as much again. The limits add
/// two standard errors of these 200 groups, which are 2% of the CRPS and 1.5 points of coverage.
#[rstest]
#[case::alike(0.0, 1.0, 0.564 * 1.06)]
#[case::far_apart(10.0, 1.0, 0.564 * 1.15 * 1.1)]
#[case::unlike_in_spread(0.0, 2.0, 0.564 * 1.15 * 1.1)]
fn a_tiny_group_borrows_from_the_others(
    #[case] spread: f64,
    #[case] factor: f64,
    #[case] most: f64,
) {
    let (rng, mut all) = (&mut seeded_rng(0), Vec::new());
    for _ in 0..40 {
        let biases = [(); 10].map(|()| spread * noise(rng));
        let sizes = [(); 10].map(|()| factor.powf(noise(rng)));
        let mut draw = |at: usize, rows: usize| {
            let outputs: Vec<f64> = (0..rows).map(|_| rng.random_range(0.0..20.0)).collect();
            let outcomes =
                outputs.iter().map(|output| output + biases[at] + sizes[at] * noise(rng)).collect();
            Sample::new(outputs, 1, outcomes).unwrap()
        };
        let group = |(at, rows): (usize, usize)| (at.to_string(), draw(at, rows));
        let groups: BTreeMap<_, _> =
            [3, 4, 3, 4, 3, 80, 80, 80, 80, 80].into_iter().enumerate().map(group).collect();
        let columns =
            Columns { forecasts: vec!["x".into()], by: vec!["site".into()], ..Columns::default() };
        let (model, findings) =
            Model::fit(Recipe::new(Method::Blend), columns, groups, &()).unwrap();
        assert!(matches!(&findings[0], Finding::Borrowed { groups } if groups.len() == 5));
        for (at, group) in model.groups()[..5].iter().enumerate() {
            let [coverage, crps] = scores(model.fitted(group).unwrap(), &draw(at, 30));
            all.push([coverage, crps / sizes[at]]);
        }
    }
    let [coverage, crps] = means(all);
    assert!((0.87..0.93).contains(&coverage) && crps < most, "{coverage} {crps}");
}

#[test]
fn a_pool_of_columns_covers_as_it_should_and_beats_each() {
    let rng = &mut seeded_rng(1);
    let mut trial = |noises: &[f64]| {
        let one = |_| {
            let fitted =
                Fitted::new(Recipe::new(Method::Blend), &sample(200, noises, 0.0, rng)).unwrap();
            scores(&fitted, &sample(100, noises, 0.0, rng))
        };
        means((0..80).map(one).collect())
    };
    let ([coverage, crps], alone) = (trial(&[1.5; 4]), trial(&[1.5])[1]);
    assert!((0.88..0.925).contains(&coverage) && crps < 0.8 * alone, "{coverage} {crps} {alone}");
}

#[test]
fn tied_outputs_do_not_win_a_pool() {
    let rng = &mut seeded_rng(2);
    let rows = sample(5000, &[0.0], 0.0, rng);
    let both =
        (0..5000).map(|row| rows.forecasts(row)[0]).flat_map(|x| [x, (x / 4.0).round() * 4.0]);
    let pool = Fitted::new(
        Recipe::new(Method::Blend),
        &Sample::new(both.collect(), 2, rows.outcomes().into()).unwrap(),
    );
    assert!(pool.unwrap().pool_weights().is_some_and(|weights| weights[1] < 0.01));
}

#[test]
fn a_pool_of_windows_learns_its_width_as_errors_shrink() {
    let (rng, days) = (&mut seeded_rng(3), (0..2500).map(f64::from).collect::<Vec<_>>());
    let outputs: Vec<f64> = days.iter().map(|_| rng.random_range(0.0..20.0)).collect();
    let outcomes = days
        .iter()
        .zip(&outputs)
        .map(|(day, x)| x + (2.0 - day / 400.0).exp() * noise(rng))
        .collect();
    let series =
        Series::new(String::new(), &days, &Sample::new(outputs, 1, outcomes).unwrap()).unwrap();
    let mut backtest = Backtest::new(vec![Recipe::new(Method::Blend)]);
    backtest.windows = vec![14, 56, 300];
    let coverage = backtest.run(&[series], &()).unwrap().standings(None)[0].coverage;
    assert!((0.88..0.925).contains(&coverage), "{coverage}");
}

#[test]
fn a_comparison_is_not_flattered_by_copies_and_names_wild_rows() {
    let once = sample(100, &[0.0], 0.0, &mut seeded_rng(4));
    let compare = |sample: Sample| {
        let times: Vec<f64> = (0..sample.rows()).map(|row| row as f64).collect();
        Comparison::new(&[Series::new(String::new(), &times, &sample).unwrap()], &()).unwrap()
    };
    let [alone, thrice] = [100, 300]
        .map(|rows| compare(once.select((0..rows).map(|row| row % 100))).overall[0].crps.unwrap());
    assert!((thrice / alone - 1.0).abs() < 1e-6, "{alone} {thrice}");
    let (outputs, mut outcomes): (Vec<f64>, Vec<f64>) =
        (0..100).map(|row| (once.forecasts(row)[0], once.outcomes()[row])).unzip();
    outcomes[42] = -999.0;
    let expected = Finding::Wild { rows: vec![(42, outputs[42], -999.0)] };
    assert_eq!(compare(Sample::new(outputs, 1, outcomes).unwrap()).findings, [expected]);
}

#[test]
fn the_released_name_still_makes_a_recipe_for_each_method() {
    let (recipe, methods) = (Recipe::new(Method::Easyuq), [Method::Blend, Method::Cp]);
    assert_eq!(recipe.for_methods(&methods, false, "--").unwrap(), methods.map(Recipe::new));
    assert!(
        recipe
            .for_methods(&methods, true, "--")
            .unwrap_err()
            .to_string()
            .starts_with("--weight and")
    );
}
