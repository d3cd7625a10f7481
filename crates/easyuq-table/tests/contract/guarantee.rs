//! With a guarantee, no bound falls short of its level, however unkind the rows.

use easyuq::{BlendConfig, Predictive, Rows, seeded_rng};
use easyuq_table::{Finding, Method, Model, Recipe};
use rand::RngExt;
use rayon::prelude::*;
use rstest::rstest;

use crate::Mean;
use crate::said::{Feature, Said};
use crate::world::{Kind, Row, noise};

const LEVELS: [f64; 4] = [0.55, 0.8, 0.9, 0.95];

/// At each level: whether the interval, the lower bound and the upper bound hold the outcome.
fn holds(forecast: &impl Predictive, outcome: f64) -> [f64; 12] {
    let each = LEVELS.map(|level| {
        [
            forecast.interval(level).unwrap().contains(outcome),
            forecast.quantile(1.0 - level).unwrap() <= outcome,
            outcome <= forecast.quantile(level).unwrap(),
        ]
    });
    std::array::from_fn(|at| each[at / 3][at % 3].into())
}

/// 3.5 standard errors leave a chance of one in twenty that any of some 200 true claims is rejected.
fn check(draws: u64, draw: impl Fn(u64) -> Vec<[f64; 12]> + Sync) -> f64 {
    let mean = |rows: Vec<[f64; 12]>| {
        std::array::from_fn(|at| rows.iter().map(|row| row[at]).sum::<f64>() / rows.len() as f64)
    };
    let all: Vec<[f64; 12]> = (0..draws).into_par_iter().map(|seed| mean(draw(seed))).collect();
    for at in 0..12 {
        let Mean { value, error } = Mean::of(all.iter().map(|each| each[at]));
        assert!(
            value + 3.5 * error >= LEVELS[at / 3],
            "bound {} at {}: {value} ± {error}",
            at % 3,
            LEVELS[at / 3]
        );
    }
    Mean::of(all.iter().map(|each| each[6])).value
}

fn recipe() -> Recipe {
    let mut recipe = Recipe::new(Method::Blend);
    recipe.has_guarantee = true;
    recipe
}

/// Each makes an outcome from an output and two normal numbers.
#[rstest]
#[case::cauchy(|x, [a, b]: [f64; 2]| x + a / b, true)]
#[case::skewed(|x, [a, _]: [f64; 2]| x * (1.5 * a).exp(), true)]
#[case::wild(|x, [a, b]: [f64; 2]| if b > 1.4 { 9999.0 + a } else { x + a }, true)]
#[case::counts(|x: f64, [a, _]: [f64; 2]| (0.3 * x * a.exp()).floor(), false)]
#[case::rare(|_, [a, _]: [f64; 2]| f64::from(a > 1.3), false)]
fn every_bound_holds(
    #[case] outcome: fn(f64, [f64; 2]) -> f64,
    #[case] is_continuous: bool,
    #[values(24, 100)] rows: usize,
) {
    let coverage = check(1000, |seed| {
        let rng = &mut seeded_rng(seed);
        let outputs: Vec<f64> = (0..rows + 20).map(|_| rng.random_range(1..40).into()).collect();
        let outcomes: Vec<f64> =
            outputs.iter().map(|&output| outcome(output, [noise(rng), noise(rng)])).collect();
        let blend = BlendConfig::new()
            .with_guarantee(true)
            .fit_rows(&Rows::new(&outputs[..rows], &outcomes[..rows]).unwrap())
            .unwrap();
        (rows..rows + 20)
            .map(|row| holds(&blend.predict(outputs[row]).unwrap(), outcomes[row]))
            .collect()
    });
    // Wide intervals would pass the check too.
    assert!(!is_continuous || coverage < 0.94, "{coverage}");
}

#[rstest]
#[case(Kind::Independent, Said { feature: Feature::Category, groups: true, columns: true, ..Said::default() })]
#[case(Kind::Patients, Said { feature: Feature::CaseLabel, cases: true, ..Said::default() })]
#[case(Kind::Repeats, Said { feature: Feature::Useful, cases: true, ..Said::default() })]
#[case(Kind::Zeros, Said { feature: Feature::Useful, ..Said::default() })]
#[ignore = "takes some seconds each"]
fn contract_of_the_guarantee_holds_with_other_options(#[case] kind: Kind, #[case] said: Said) {
    check(300, |seed| {
        let [past, new] = kind.draw(seed, 50);
        let model = Model::fit(recipe(), said.names(), said.samples(&past), &()).unwrap().0;
        said.predict(&model, &new)
            .iter()
            .zip(&new)
            .map(|(forecast, row)| holds(forecast, row.outcome))
            .collect()
    });
}

#[test]
fn what_would_break_it_is_refused_and_a_borrower_is_unbounded() {
    let ([mut past, new], said) =
        (Kind::Independent.draw(0, 1), Said { groups: true, ..Said::default() });
    for said in [Said { times: true, ..said }, Said { weights: true, ..said }] {
        assert!(
            Model::fit(recipe(), said.names(), said.samples(&past), &())
                .unwrap_err()
                .to_string()
                .contains("exchangeable")
        );
    }
    past[..4].iter_mut().for_each(|row| row.group = 2);
    let (model, findings) = Model::fit(recipe(), said.names(), said.samples(&past), &()).unwrap();
    assert!(findings.contains(&Finding::Unsupported { groups: vec!["2".into()] }));
    let [own, borrowed] =
        [0, 2].map(|group| said.predict(&model, &[Row { group, ..new[0] }]).remove(0));
    let highest = model.guarantee().unwrap().highest_level();
    let widths = [own.interval(highest), own.interval(highest + 1e-3), borrowed.interval(0.5)]
        .map(|each| each.unwrap().width());
    assert_eq!(widths.map(f64::is_finite), [true, false, false]);
}
