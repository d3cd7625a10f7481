//! Backtests against their definition.

use easyuq::{EasyUq, Predictive, Smoothing};
use easyuq_table::{Backtest, Error, Method, Progress, Recipe, Record, Sample, Series};
use rand::RngExt;
use rstest::rstest;

/// Two rows at each time. From time 150 on, errors are `jump` times as large.
fn rows(count: usize, jump: f64) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let mut rng = easyuq::seeded_rng(0);
    let row = |row: usize| {
        let x = rng.random_range(0.0..10.0);
        (
            (row / 2) as f64,
            x,
            x + rng.sample::<f64, _>(rand_distr::StandardNormal)
                * if row < 300 { 1.0 } else { jump },
        )
    };
    (0..count).map(row).collect()
}

fn records(backtest: &Backtest, (times, x, y): &(Vec<f64>, Vec<f64>, Vec<f64>)) -> Vec<Record> {
    let series =
        Series::new(String::new(), times, &Sample::new(x.clone(), 1, y.clone()).unwrap()).unwrap();
    backtest.run(&[series], &()).unwrap().records
}

#[rstest]
fn no_forecast_changes_when_later_outcomes_do(
    #[values(vec![], vec![9], vec![4, 15])] windows: Vec<usize>,
    #[values((0, 1), (3, 4))] timing: (usize, usize),
) {
    let mut backtest =
        Backtest::new(Method::ALL.iter().map(|method| Recipe::new(method.0)).collect());
    (backtest.windows, (backtest.gap, backtest.refit), backtest.adaptation) =
        (windows, timing, Some(0.1));
    backtest.query.intervals = vec![0.6];
    let mut data = rows(70, 1.0);
    let before = records(&backtest, &data);
    data.2[50..].iter_mut().for_each(|outcome| *outcome = 100.0 - *outcome);
    let after = records(&backtest, &data);
    let forecasts = |all: &[Record], is_early: bool| {
        let picked =
            all.iter().filter(|record| (record.time <= (25 + timing.0) as f64) == is_early);
        picked.map(|record| (record.row, record.method, record.values.clone())).collect::<Vec<_>>()
    };
    assert!(
        forecasts(&before, true).len() > 50 && forecasts(&before, true) == forecasts(&after, true)
    );
    assert_ne!(forecasts(&before, false), forecasts(&after, false));
}

#[test]
fn scores_are_those_of_a_literal_loop() {
    let (mut recipe, data) = (Recipe::new(Method::Easyuq), rows(80, 1.0));
    recipe.smoothing = Smoothing::Off;
    let mut backtest = Backtest::new(vec![recipe]);
    (backtest.windows, backtest.gap, backtest.refit, backtest.query.cdf) =
        (vec![6, 12], 2, 3, vec![5.0]);
    let found = records(&backtest, &data);
    assert_eq!(found.len(), 2 * (40 - 14));
    for record in found {
        let end = 2 * (14 + (record.time as usize - 14) / 3 * 3 - 2);
        let parts = [12, 24].map(|rows| {
            EasyUq::fit(&data.1[end - rows..end], &data.2[end - rows..end])
                .unwrap()
                .predict(data.1[record.row])
                .unwrap()
        });
        let (pool, outcome) = (easyuq::Mixture::equal(parts.into()).unwrap(), data.2[record.row]);
        assert!(
            (record.crps - pool.crps(outcome).unwrap()).abs() < 1e-12
                && (record.values[1] - pool.cdf(5.0).unwrap()).abs() < 1e-12
        );
    }
}

#[test]
fn adaptation_restores_coverage_after_a_jump() {
    let (mut backtest, data) =
        (Backtest::new(vec![Recipe::new(Method::Gaussian)]), rows(2000, 5.0));
    let coverage = |backtest: &Backtest| {
        let all = records(backtest, &data);
        all.iter().filter(|record| record.interval.contains(record.outcome)).count() as f64
            / all.len() as f64
    };
    (backtest.refit, backtest.gap) = (1000, 2);
    assert!(coverage(&backtest) < 0.4);
    backtest.adaptation = Some(0.05);
    // Gibbs and Candès bound the error by about 1 / (rate × times).
    assert!((coverage(&backtest) - 0.9).abs() < 0.02);
}

#[test]
fn progress_can_stop_it() {
    struct Impatient;
    impl Progress for Impatient {
        fn advance(&self) -> bool {
            false
        }
    }
    let (times, x, y) = rows(100, 1.0);
    let series = Series::new("a".into(), &times, &Sample::new(x, 1, y).unwrap()).unwrap();
    assert_eq!(
        Backtest::new(vec![Recipe::new(Method::Cp)]).run(&[series], &Impatient).unwrap_err(),
        Error::Interrupted
    );
}

#[test]
fn adaptation_does_not_wind_up_on_a_point_mass() {
    let (times, mut x, mut y) = rows(5000, 1.0);
    x[..4000].fill(-9.0);
    y[..4000].fill(-9.0);
    let mut backtest = Backtest::new(vec![Recipe::new(Method::Cp)]);
    (backtest.windows, backtest.adaptation) = (vec![30], Some(0.01));
    let wet: Vec<Record> = records(&backtest, &(times, x, y))
        .into_iter()
        .filter(|record| record.row >= 4000)
        .collect();
    // The first few have only dry times to learn from. The standard error is 0.01.
    let covered = wet.iter().filter(|record| record.interval.contains(record.outcome)).count();
    assert!((860..940).contains(&covered), "{covered}");
}
