//! A scenario's total covers, whether its parts' errors go together or not.

use std::collections::BTreeMap;

use easyuq::{Predictive, seeded_rng};
use easyuq_table::{Backtest, Columns, Finding, Method, Model, Prediction, Recipe, Sample, Series};
use rand::{Rng, RngExt};
use rayon::prelude::*;
use rstest::rstest;

use crate::Mean;
use crate::world::noise;

const PARTS: usize = 10;

/// Each part's output and outcome. In a walk, each part's error includes those before it.
fn scenario(is_walk: bool, rng: &mut impl Rng) -> [[f64; 2]; PARTS] {
    let mut error = 0.0;
    [(); PARTS].map(|()| {
        error = f64::from(is_walk) * error + noise(rng);
        let output = rng.random_range(0.0..10.0);
        [output, output + error]
    })
}

/// With `has_gaps`, each part is absent from a fifth of the scenarios.
fn groups(is_walk: bool, count: usize, has_gaps: bool, seed: u64) -> BTreeMap<String, Sample> {
    let rng = &mut seeded_rng(seed);
    let all: Vec<_> = (0..count).map(|_| scenario(is_walk, rng)).collect();
    let group = |part: usize| {
        let own: Vec<usize> = (0..count).filter(|_| !has_gaps || rng.random_bool(0.8)).collect();
        let [outputs, outcomes] =
            [0, 1].map(|side| own.iter().map(|&at| all[at][part][side]).collect());
        let sample = Sample::new(outputs, 1, outcomes)
            .unwrap()
            .with_times(own.iter().map(|&at| at as f64).collect())
            .unwrap();
        (
            part.to_string(),
            sample.with_scenarios(own.iter().map(|&at| at as u64 + 1).collect()).unwrap(),
        )
    };
    (0..PARTS).map(group).collect()
}

fn fit(is_online: bool, groups: BTreeMap<String, Sample>) -> (Model, Vec<Finding>) {
    let (mut recipe, columns) = (
        Recipe::new(Method::Blend),
        Columns { forecasts: vec!["x".into()], by: vec!["part".into()], ..Columns::default() },
    );
    recipe.is_online = is_online;
    Model::fit(recipe, columns, groups, &()).unwrap()
}

fn parts<'a>(model: &'a Model, outputs: &[f64]) -> Vec<(&'a str, Prediction)> {
    model
        .groups()
        .iter()
        .zip(outputs)
        .map(|(group, &output)| {
            (&*group.key, model.fitted(group).unwrap().predict(&[output]).unwrap())
        })
        .collect()
}

/// The true total is normal, so its coverage is known exactly.
#[rstest]
fn a_total_covers_and_is_not_too_wide(
    #[values(false, true)] is_walk: bool,
    #[values((false, false), (false, true), (true, false))] options: (bool, bool),
) {
    let deviation =
        if is_walk { (1..=PARTS).map(|steps| (steps * steps) as f64).sum() } else { PARTS as f64 }
            .sqrt();
    let truth = easyuq::distribution::Gaussian::new(5.0 * PARTS as f64, deviation).unwrap();
    let trial = |seed| {
        let model = fit(options.0, groups(is_walk, 200, options.1, seed)).0;
        let found = model.total(&parts(&model, &[5.0; PARTS])).unwrap().interval(0.9).unwrap();
        [
            truth.cdf(found.upper).unwrap() - truth.cdf(found.lower).unwrap(),
            found.width() / truth.interval(0.9).unwrap().width(),
        ]
    };
    let all: Vec<[f64; 2]> = (0..12).into_par_iter().map(trial).collect();
    let [coverage, width] = [0, 1].map(|at| Mean::of(all.iter().map(|each| each[at])));
    assert!(
        (coverage.value - 0.9).abs() < 0.03 + coverage.error && width.value < 1.1 + width.error,
        "{coverage:?} {width:?}"
    );
}

#[test]
fn joint_samples_keep_each_rows_distribution_and_add_up_to_the_total() {
    let model = fit(false, groups(true, 200, false, 0)).0;
    let (parts, count) = (parts(&model, &[5.0; 6]), 4000);
    let share = |values: &[f64], of: &Prediction| {
        values.iter().filter(|&&value| of.interval(0.8).unwrap().contains(value)).count() as f64
            / count as f64
    };
    let samples: Vec<Vec<f64>> =
        parts.iter().map(|(key, own)| model.samples((key, own), 7, count, 1).unwrap()).collect();
    let sums: Vec<f64> = (0..count).map(|draw| samples.iter().map(|own| own[draw]).sum()).collect();
    // The standard errors are 0.006, and with the total's own draws 0.011.
    assert!(
        (share(&samples[5], &parts[5].1) - 0.8).abs() < 0.02
            && (share(&sums, &model.total(&parts).unwrap()) - 0.8).abs() < 0.035
    );
    assert!(model.total(&[parts[0].clone(), parts[0].clone()]).is_err());
    assert!(
        fit(false, groups(true, 12, false, 0))
            .1
            .contains(&Finding::FewScenarios { scenarios: 12, parts: PARTS })
    );
}

#[rstest]
fn a_backtests_total_is_that_of_a_fit_to_the_scenarios_before(
    #[values(false, true)] is_online: bool,
) {
    let all = groups(true, 41, false, 3);
    let times: Vec<f64> = (0..41).map(f64::from).collect();
    let series: Vec<Series> =
        all.iter().map(|(key, own)| Series::new(key.clone(), &times, own).unwrap()).collect();
    let mut backtest = Backtest::new(vec![Recipe::new(Method::Blend)]);
    (backtest.recipes[0].is_online, backtest.is_total, backtest.from) =
        (is_online, true, Some(40.0));
    let model =
        fit(is_online, all.iter().map(|(key, own)| (key.clone(), own.select(0..40))).collect()).0;
    let total = model
        .total(&parts(&model, &all.values().map(|own| own.outputs(40)[0]).collect::<Vec<_>>()))
        .unwrap();
    let [record] = &backtest.run(&series, &()).unwrap().records[..] else {
        panic!("one scenario is due")
    };
    assert_eq!(
        (record.interval, record.outcome),
        (total.interval(0.9).unwrap(), all.values().map(|own| own.outcomes()[40]).sum())
    );
}
