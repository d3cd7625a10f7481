//! Kernel searches against literal criteria.

use easyuq::{
    Branch, Criterion, Discrete, EasyUq, EasyUqConfig, Forecaster, Kernel, KernelChoice,
    KernelSearch, OutcomeKind, Predictive, silverman_bandwidth,
};
use rstest::rstest;

use crate::support::{close, gamma, linear, on_threads};

fn mean_score(cases: &[(Discrete, f64)], kernel: Kernel, criterion: Criterion) -> f64 {
    let score = |(atoms, y): &(Discrete, f64)| match (atoms.clone().smooth(kernel), criterion) {
        (forecast, Criterion::LogScore) => forecast.log_score(*y).unwrap().unwrap(),
        (forecast, Criterion::Crps) => forecast.crps(*y).unwrap(),
    };
    cases.iter().map(score).sum::<f64>() / cases.len() as f64
}

fn assert_minimises(
    choice: &KernelChoice,
    cases: &[(Discrete, f64)],
    criterion: Criterion,
    step: f64,
) {
    for trial in choice.trials() {
        close(trial.score, mean_score(cases, trial.kernel, criterion), 1e-10);
        for factor in [1.0 - step, 1.0 + step] {
            assert!(
                mean_score(cases, trial.kernel.scaled(factor).unwrap(), criterion) > trial.score
            );
        }
    }
}

fn without(column: &[f64], row: usize) -> Vec<f64> {
    [&column[..row], &column[row + 1..]].concat()
}

fn one_fit_case(fit: &EasyUq, x: &[f64], y: &[f64], row: usize) -> (Discrete, f64) {
    let forecast = fit.predict(x[row]).unwrap();
    let (values, masses): (Vec<f64>, Vec<f64>) =
        forecast.atoms().filter(|atom| atom.0 != y[row]).unzip();
    let refit = |_| EasyUq::fit(&without(x, row), &without(y, row))?.predict(x[row]);
    (Discrete::new(&values, &masses).or_else(refit).unwrap(), y[row])
}

#[rstest]
#[case(3000, Criterion::LogScore, 1e-4)]
#[case(120, Criterion::Crps, 0.02)]
fn one_fit_minimises_its_criterion(
    #[case] rows: usize,
    #[case] criterion: Criterion,
    #[case] step: f64,
) {
    let (x, y) = gamma(rows, 1);
    let fit = EasyUq::fit(&x, &y).unwrap();
    let cases: Vec<_> = (0..rows).map(|row| one_fit_case(&fit, &x, &y, row)).collect();
    let choice = KernelSearch::new().with_criterion(criterion).one_fit(&fit).unwrap();
    assert_minimises(&choice, &cases, criterion, step);
}

#[rstest]
#[case::skewed(gamma(50_000, 2))]
#[case::normal(linear(50_000, 0.0..10.0, 1.0, 2))]
#[case::rounded({ let (x, y) = gamma(50_000, 3); (x, y.iter().map(|y| (y * 5.0).round()).collect()) })]
#[case::outliers({ let (x, mut y) = linear(50_000, 0.0..10.0, 1.0, 4); y[7] = 90.0; y[99] = -60.0; (x, y) })]
fn the_sampled_search_is_close_to_the_exact_optimum(#[case] data: (Vec<f64>, Vec<f64>)) {
    let (x, y) = data;
    let fit = EasyUq::fit(&x, &y).unwrap();
    let sampled = KernelSearch::new().one_fit(&fit).unwrap();
    let exact = KernelSearch::new().with_exact_rows(usize::MAX).one_fit(&fit).unwrap();
    let score =
        |row| mean_score(&[one_fit_case(&fit, &x, &y, row)], sampled.kernel(), Criterion::LogScore);
    let loss = (0..x.len()).map(score).sum::<f64>() / 50_000.0 - exact.score();
    println!("loss {loss:.6}");
    assert!((-1e-9..0.002).contains(&loss), "{loss}");
}

#[test]
fn rows_that_are_certain_of_themselves_are_forecast_by_the_fit_without_them() {
    for seed in 0..20 {
        let (x, y) = linear(25, 0.0..100.0, 1.0, seed);
        let fit = EasyUq::fit(&x, &y).unwrap();
        let cases: Vec<_> = (0..25).map(|row| one_fit_case(&fit, &x, &y, row)).collect();
        let choice = KernelSearch::new().one_fit(&fit).unwrap();
        assert_minimises(&choice, &cases, Criterion::LogScore, 1e-3);
    }
}

#[rstest]
fn short_accurate_series_cover(#[values(12, 25, 60)] rows: usize) {
    let coverage = |seed: u64| {
        let ((x, y), (new_x, new_y)) =
            (linear(rows, 0.0..100.0, 1.0, seed), linear(50, 0.0..100.0, 1.0, !seed));
        let fit = EasyUq::fit(&x, &y).unwrap().smooth().unwrap();
        fit.evaluate(&new_x, &new_y, 0.9).unwrap().coverage().share / 100.0
    };
    let mean: f64 = (0..100).map(coverage).sum();
    println!("{rows} rows cover {mean:.3}");
    assert!(mean >= 0.8, "{mean}");
}

/// In each series neighbouring outcomes are 1 apart, and so should be the bandwidth, roughly.
#[rstest]
#[case::exact(40, |row| (row, row))]
#[case::sampled(20_000, |row| (row, row))]
#[case::every_row_twice(40, |row| (row / 2, row / 2))]
#[case::rounded(200, |row| (row, row / 8))]
#[case::rounded_and_sampled(20_000, |row| (row, row / 8))]
fn no_search_collapses_on_a_perfect_series(#[case] rows: u32, #[case] pair: fn(u32) -> (u32, u32)) {
    let (x, y): (Vec<u32>, Vec<u32>) = (0..rows).map(pair).unzip();
    let (fit, search) = (EasyUq::fit(&x, &y).unwrap(), KernelSearch::new());
    let mut choices = vec![search.one_fit(&fit), search.moderated(&fit, &x, &y)];
    if rows < 1000 {
        choices.push(search.leave_one_out(&fit));
        choices.push(search.with_criterion(Criterion::Crps).one_fit(&fit));
    }
    for (index, choice) in choices.into_iter().enumerate() {
        let bandwidth = choice.unwrap().kernel().bandwidth();
        assert!(bandwidth > 0.1, "search {index}: {bandwidth}");
    }
}

#[test]
fn searches_do_not_depend_on_the_thread_count() {
    for rows in [2000, 30_000] {
        let (x, y) = gamma(rows, 5);
        let fit = EasyUq::fit(&x, &y).unwrap();
        let search = || KernelSearch::new().one_fit(&fit).unwrap();
        assert_eq!(on_threads(1, search), on_threads(3, search));
    }
}

#[test]
fn one_fit_counts_weights_as_repeats() {
    let (x, y) = gamma(90, 6);
    let weights: Vec<f64> = (0..90).map(|row| f64::from(1 + u8::from(row < 30))).collect();
    let weighted = EasyUqConfig::new().fit_weighted(&x, &y, &weights).unwrap();
    let repeated = EasyUq::fit(&[&x[..], &x[..30]].concat(), &[&y[..], &y[..30]].concat()).unwrap();
    let bandwidth = |fit| KernelSearch::new().one_fit(fit).unwrap().kernel().bandwidth();
    close(bandwidth(&weighted), bandwidth(&repeated), 1e-5);
}

#[test]
fn leave_one_out_refits_without_each_row() {
    let (x, y) = gamma(60, 7);
    let case = |row| {
        (
            EasyUq::fit(&without(&x, row), &without(&y, row)).unwrap().predict(x[row]).unwrap(),
            y[row],
        )
    };
    let choice = KernelSearch::new().leave_one_out(&EasyUq::fit(&x, &y).unwrap()).unwrap();
    assert_minimises(&choice, &(0..60).map(case).collect::<Vec<_>>(), Criterion::LogScore, 1e-4);
}

#[test]
fn moderated_search_takes_each_branch() {
    let ((x, y), (new_x, new_y)) = (gamma(2500, 8), gamma(400, 9));
    let (fit, search) = (EasyUq::fit(&x, &y).unwrap(), KernelSearch::new());
    let choice = search.moderated(&fit, &new_x, &new_y).unwrap();
    assert_eq!((choice.branch(), choice.trials().len()), (Branch::Full, 7));
    let cases: Vec<_> =
        new_x.iter().zip(&new_y).map(|(&x, &y)| (fit.predict(x).unwrap(), y)).collect();
    assert_minimises(&choice, &cases, Criterion::LogScore, 1e-4);

    let mut y: Vec<f64> = y.iter().map(|y| (y / 10.0).round()).collect();
    let fit = EasyUq::fit(&x, &y).unwrap();
    let choice = search.moderated(&fit, &x, &y).unwrap();
    assert_eq!(choice.branch(), Branch::Silverman);
    assert_eq!(choice.kernel(), Kernel::gaussian(silverman_bandwidth(&y).unwrap()).unwrap());
    y[0] = -1.0;
    let choice = search.moderated(&fit, &x, &y).unwrap();
    assert_eq!((choice.branch(), choice.trials().len()), (Branch::Gaussian, 1));
}

#[test]
fn silvermans_rule_uses_the_smaller_spread() {
    let factor = 0.9 * 5_f64.powf(-0.2);
    close(silverman_bandwidth(&[9.0, 1.0, 2.0, 3.0, 50.0]).unwrap(), factor * 7.0 / 1.349, 1e-14);
    close(silverman_bandwidth(&[0.0, 0.0, 0.0, 0.0, 5.0]).unwrap(), factor * 5_f64.sqrt(), 1e-14);
}

#[test]
fn outcomes_are_classified() {
    let y = gamma(2000, 10).1;
    let kind = |map: fn(f64) -> f64| {
        OutcomeKind::of(&y.iter().map(|&y| map(y)).collect::<Vec<_>>()).unwrap()
    };
    assert_eq!(kind(|y| y), OutcomeKind::Continuous);
    assert_eq!(kind(|y| (y * 10.0).round().max(y)), OutcomeKind::Continuous);
    assert_eq!(kind(|y| y.min(5.0).round()), OutcomeKind::Discrete { distinct: 6 });
    assert!(matches!(kind(|y| (y - 8.0).max(0.0)), OutcomeKind::PointMass { value: 0.0, .. }));
}

#[rstest::rstest]
fn a_rough_search_comes_close_to_the_exact_one(#[values(30, 300, 1500)] rows: usize) {
    let (x, y) = crate::support::gamma(rows, 3);
    let fit = EasyUq::fit(&x, &y).unwrap();
    let [rough, exact] =
        [KernelSearch::rough(), KernelSearch::new()].map(|search| search.one_fit(&fit).unwrap());
    for (rough, exact) in rough.trials().iter().zip(exact.trials()) {
        let ratio = rough.kernel.bandwidth() / exact.kernel.bandwidth();
        assert!(
            (ratio - 1.0).abs() < 0.04 && (rough.score - exact.score).abs() < 0.005,
            "{rough:?}, {exact:?}"
        );
    }
}
