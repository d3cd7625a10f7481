//! The blend: its calibration and skill in simulation, and its invariants.

use easyuq::diagnostics::CaseScore;
use easyuq::{
    Blend, BlendConfig, Direction, Discrete, EasyUq, Forecaster, Kernel, Predictive, Rows,
    Smoothing, Stored, seeded_rng,
};
use rand::RngExt;
use rstest::rstest;

use crate::support::{close, gamma, linear, on_threads};

type Data = (Vec<f64>, Vec<f64>);

fn normal(rows: usize, seed: u64) -> Data {
    linear(rows, 0.0..10.0, 1.0, seed)
}

fn mapped((x, y): Data, map: impl Fn(f64) -> f64) -> Data {
    (x, y.into_iter().map(map).collect())
}

fn rain(rows: usize, seed: u64) -> Data {
    mapped(gamma(rows, seed), |y| (y - 8.0).max(0.0))
}

fn grades(rows: usize, seed: u64) -> Data {
    mapped(normal(rows, seed), |y| (y / 2.0).round().clamp(1.0, 4.0))
}

fn quantiles(fit: &Blend, output: f64) -> [f64; 5] {
    [0.01, 0.2, 0.45, 0.8, 0.97].map(|level| fit.predict(output).unwrap().quantile(level).unwrap())
}

/// The mean over independent repeats, less and plus two standard errors.
fn plausible(values: Vec<f64>) -> [f64; 2] {
    let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    [-2.0, 2.0].map(|errors| mean + errors * (variance / count).sqrt())
}

/// The [`plausible`] values of the blend's coverage, and of its CRPS over the better of basic EasyUQ's and split conformal's.
fn trial(data: impl Fn(usize, u64) -> Data, rows: usize, repeats: u64) -> ([f64; 2], [f64; 2]) {
    let repeat = |seed: u64| {
        let ((x, y), (new_x, new_y)) = (data(rows, seed), data(100, !seed));
        let blend = Blend::fit(&x, &y).unwrap().evaluate(&new_x, &new_y, 0.9).unwrap();
        let errors = Discrete::ensemble(&easyuq::check::residuals(&x, &y).unwrap()).unwrap();
        let conformal: f64 =
            new_x.iter().zip(&new_y).map(|(x, y)| errors.crps(y - x).unwrap()).sum();
        let easyuq = EasyUq::fit(&x, &y).unwrap().evaluate(&new_x, &new_y, 0.9).unwrap().crps();
        [blend.coverage().share, blend.crps(), easyuq, conformal / new_x.len() as f64]
    };
    let all: Vec<[f64; 4]> = (0..repeats).map(repeat).collect();
    let mean = |at: usize| all.iter().map(|each| each[at]).sum::<f64>() / repeats as f64;
    let rival = if mean(2) < mean(3) { 2 } else { 3 };
    let ratios = all.iter().map(|each| 1.0 + (each[1] - each[rival]) / mean(rival));
    (plausible(all.iter().map(|each| each[0]).collect()), plausible(ratios.collect()))
}

/// It must be within two points of 90%, and where conformal prediction is the true model within 1.5% of that.
#[rstest]
#[case::where_conformal_is_right(normal, false)]
#[case::skewed(gamma, true)]
#[case::in_another_unit(|rows, seed| mapped(normal(rows, seed), |y| 1e4 - 1e-3 * -y), true)]
#[case::curved(|rows, seed| mapped(normal(rows, seed), |y| (y / 2.0).exp()), true)]
fn at_100_rows_it_covers_and_rivals_the_better_head(
    #[case] data: fn(usize, u64) -> Data,
    #[case] wins: bool,
) {
    let (coverage, ratio) = trial(data, 100, 1200);
    assert!(coverage[0] > 0.88 && coverage[1] < 0.92, "{coverage:?}");
    assert!(if wins { ratio[1] < 1.0 } else { ratio[1] < 1.015 }, "{ratio:?}");
}

#[rstest]
fn repeated_outcomes_keep_their_mass_and_their_lattice(
    #[values(rain, grades)] data: fn(usize, u64) -> Data,
) {
    assert!(trial(data, 100, 100).1[1] < 1.0);
    let (x, y) = data(300, 1);
    let fit = Blend::fit(&x, &y).unwrap();
    let lowest = y.iter().copied().fold(f64::MAX, f64::min);
    let forecast = fit.predict(0.5).unwrap();
    assert!(!fit.is_smooth() && forecast.mass(lowest).unwrap() > 0.8);
    assert_eq!(forecast.cdf_below(lowest).unwrap(), 0.0);
    let are_whole = |values: &[f64]| values.iter().all(|value| value.fract() == 0.0);
    assert_eq!(are_whole(&quantiles(&fit, 5.0)), are_whole(&y));
}

#[rstest]
fn five_rows_give_wide_forecasts(#[values(5, 8, 15)] rows: usize) {
    let coverage = trial(normal, rows, 2000).0;
    // In so few rows it must be within about three points of 90%.
    assert!(coverage[0] > 0.87 && coverage[1] < 0.935, "{coverage:?}");
    for y in [[1.0, 2.0, 3.0, 4.0, 5.0], [1.0, 1.0, 2.0, 2.0, 2.0]] {
        let fit = Blend::fit(&[1.0, 2.0, 3.0, 4.0, 5.0], &y).unwrap();
        for output in [-3.0, 1.0, 2.5, 5.0, 40.0] {
            assert!(fit.predict(output).unwrap().interval(0.9).unwrap().width() > 0.5);
        }
    }
}

#[test]
fn beyond_the_range_it_follows_the_trend() {
    let (x, y) = normal(300, 1);
    let fit = Blend::fit(&x, &y).unwrap();
    for output in [-10.0, 20.0] {
        let interval = fit.predict(output).unwrap().interval(0.9).unwrap();
        assert!(
            interval.contains(output) && (3.0..9.0).contains(&interval.width()),
            "{interval:?}"
        );
    }
}

/// The grades are far from zero, where counts would stop.
#[rstest]
fn neither_order_threads_unit_nor_direction_matter(
    #[values(gamma, rain, |rows, seed| mapped(grades(rows, seed), |y| y + 50.0))] data: fn(
        usize,
        u64,
    )
        -> Data,
    #[values(12, 200, 6000)] rows: usize,
) {
    let (x, y) = data(rows, 2);
    let x: Vec<f64> = x.iter().map(|x| (8.0 * x).round() / 8.0).collect();
    let fit = on_threads(1, || Blend::fit(&x, &y)).unwrap();
    let backwards = |column: &[f64]| column.iter().rev().copied().collect::<Vec<_>>();
    let reordered = on_threads(3, || Blend::fit(&backwards(&x), &backwards(&y))).unwrap();
    assert_eq!(fit.to_bytes().unwrap(), reordered.to_bytes().unwrap());
    let negated: Vec<f64> = x.iter().map(|x| -x).collect();
    let falling =
        BlendConfig::new().with_direction(Direction::Decreasing).fit(&negated, &y).unwrap();
    assert_eq!(quantiles(&falling, -3.3), quantiles(&fit, 3.3));
    for (unit, origin) in [(1e-9, 0.0), (1e9, -1e12), (1.8, 54_000.0), (1e200, 0.0), (1e-200, 0.0)]
    {
        let convert = |column: &[f64]| column.iter().map(|v| origin + unit * v).collect::<Vec<_>>();
        let converted = Blend::fit(&convert(&x), &convert(&y)).unwrap();
        for output in [0.4, 3.3, 12.0] {
            let found = quantiles(&converted, origin + unit * output);
            for (found, expected) in found.into_iter().zip(quantiles(&fit, output)) {
                close((found - origin) / unit, expected, 1e-6);
            }
        }
    }
}

#[test]
fn weights_decide_which_rows_count() {
    let ((x, y), (other_x, other_y)) = (normal(200, 3), mapped(normal(200, 4), |y| y + 30.0));
    let (all_x, all_y) = ([&x[..], &other_x].concat(), [&y[..], &other_y].concat());
    let fit = |first: f64, second: f64| {
        BlendConfig::new()
            .fit_weighted(&all_x, &all_y, &[[first; 200], [second; 200]].concat())
            .unwrap()
    };
    assert_eq!(quantiles(&fit(7.0, 0.0), 5.0), quantiles(&Blend::fit(&x, &y).unwrap(), 5.0));
    close(fit(3.0, 1.0).predict(5.0).unwrap().cdf(20.0).unwrap(), 0.75, 0.08);
    close(fit(1e-9, 1.0).predict(5.0).unwrap().mean(), 35.0, 0.02);
}

#[test]
fn it_tells_its_weights_and_what_to_expect() {
    let ((x, y), (new_x, new_y)) = (gamma(1000, 5), gamma(4000, 6));
    let fit = Blend::fit(&x, &y).unwrap();
    let (told, found) = (fit.validation(), fit.evaluate(&new_x, &new_y, 0.9).unwrap());
    // What it tells is a mean over a quarter as many rows, so the difference has √5 times their error. Three such
    // errors are allowed.
    let check = |told: f64, of: fn(&CaseScore) -> f64| {
        let [low, high] = plausible(found.cases().iter().map(of).collect());
        assert!(
            (told - low.midpoint(high)).abs() < 3.0 * 5f64.sqrt() * (high - low) / 4.0,
            "{told} {low} {high}"
        );
    };
    check(told.crps, |case| case.crps);
    check(told.coverage, |case| case.interval.contains(case.outcome).into());
    check(told.log_score.unwrap(), |case| case.log_score.unwrap());
    close(fit.weights().map(|part| part.1).sum(), 1.0, 1e-12);
    assert!(
        fit.weights().all(|(name, weight)| weight >= 0.0 && (name != "conformal" || weight < 0.05))
    );
}

#[test]
fn narrowing_scales_the_width_and_no_more() {
    let (x, y) = gamma(100, 8);
    let [plain, narrow] = [1.0, 0.8].map(|factor| {
        quantiles(&BlendConfig::new().with_narrowing(factor).fit(&x, &y).unwrap(), 5.0)
    });
    close(narrow[4] - narrow[0], 0.8 * (plain[4] - plain[0]), 1e-9);
    assert!(BlendConfig::new().with_narrowing(0.0).fit(&x, &y).is_err());
}

#[test]
fn smoothing_and_bounds_are_as_asked() {
    let (x, y) = rain(100, 7);
    let forecast = |config: BlendConfig| config.fit(&x, &y).unwrap().predict(1.0).unwrap();
    let smooth = BlendConfig::new().with_smoothing(Smoothing::On);
    assert!(forecast(smooth).log_score(1e6).unwrap().unwrap().is_finite());
    let bounded = forecast(smooth.with_bounds(0.0, 500.0));
    assert_eq!((bounded.quantile(0.0).unwrap(), bounded.quantile(1.0).unwrap()), (0.0, 500.0));
    let fixed = Smoothing::Fixed(Kernel::gaussian(100.0).unwrap());
    close(forecast(BlendConfig::new().with_smoothing(fixed)).variance(), 1e4, 0.01);
    let error =
        |config: BlendConfig, y: &[f64]| config.fit(&x[..y.len()], y).unwrap_err().to_string();
    assert!(error(smooth.with_bounds(1.0, 2.0), &y).contains("within the bounds"));
    assert!(error(smooth, &[3.0; 9]).contains("every outcome is 3"));
    assert!(error(smooth, &y[..4]).contains("at least 5 for the blend"));
    assert!(error(smooth, &[1.0, 2.0, f64::NAN, 4.0, 5.0]).contains("outcomes[2]"));
}

#[test]
fn awkward_rows_give_finite_forecasts_that_survive_saving() {
    let pool = [0.0, -0.0, 1.0, 1.0, 2.0, 3.5, -7.0, 1e-300, 1e-12, 1e15, 1e15 + 1.0, -1e100];
    for seed in 0..3000 {
        let mut rng = seeded_rng(seed);
        let rows = rng.random_range(5..40);
        let mut column = || {
            let kinds = rng.random_range(1..=pool.len());
            let jitter = if rng.random() { 0.0 } else { 1.0 };
            let value = |_| pool[rng.random_range(0..kinds)] + jitter * rng.random::<f64>();
            (0..rows).map(value).collect::<Vec<f64>>()
        };
        let (x, y, weights) = (column(), column(), column());
        let weights: Vec<f64> =
            weights.iter().map(|w| if seed % 2 == 0 { 1.0 } else { w.abs() + 1e-200 }).collect();
        let mut given = Rows::new(&x, &y).unwrap().with_weights(&weights).unwrap();
        if seed % 3 == 0 {
            given = given.with_times(&column()).unwrap();
        }
        if seed % 5 == 0 {
            given = given
                .with_cases(&column().iter().map(|label| label.to_bits()).collect::<Vec<_>>())
                .unwrap();
        }
        let fit = BlendConfig::new()
            .fit_rows(&given)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let loaded = Blend::from_bytes(&fit.to_bytes().unwrap()).unwrap();
        assert!(fit.validation().crps.is_finite(), "seed {seed}");
        for output in [x[0], 0.7, -50.0] {
            let forecast = fit.predict(output).unwrap();
            let interval = forecast.interval(0.9).unwrap();
            let values = [forecast.mean(), forecast.crps(y[0]).unwrap(), interval.width()];
            assert!(
                values.iter().all(|value| value.is_finite()) && values[2] >= 0.0,
                "seed {seed}"
            );
            assert_eq!(loaded.predict(output).unwrap(), forecast, "seed {seed}");
        }
    }
}
